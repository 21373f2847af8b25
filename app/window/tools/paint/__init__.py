"""The brush, which paints a weight or a colour into a Paint node.

`brush` is the tool, and `trail` follows the pointer over the surface. `entries` has the commands.

May import what `tools` may.
"""
