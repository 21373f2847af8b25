"""The Deform nodes: `basic` has those that move points by a rule, and `edit` the Edit node.

May import what `nodes.library` may.
"""
