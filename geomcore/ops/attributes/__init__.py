"""Operations that write attributes and leave the geometry alone.

`store_attribute` writes any attribute, `set_color` colours, and `set_normals` shades smooth or
flat. May import `ops.edit` and the layers below it.
"""
