"""Operations that offset edges or faces by an even distance: `inset`, `solidify` and `wireframe`.

The mitres and the clamping that they share with bevel are in `ops.common`.

May import `ops.extrude` and any other family in a lower layer, and the layers below `ops`.
"""
