"""The Curves nodes: `primitives` and `text_and_svg` make curves, and `editing` changes them.

May import what `nodes.library` may.
"""
