"""The Read nodes: `attributes` reads and stores a mesh's values; `proximity` queries another mesh.

May import what `nodes.library` may.
"""
