"""Operations that write attributes and leave the geometry alone.

`store_attribute` writes any attribute, `set_color` colours, `set_normals` shades smooth or flat,
and `use_material` gives faces a material that exists.

May import `ops.edit` and the layers below it.
"""
