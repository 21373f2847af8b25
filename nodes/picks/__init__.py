"""Picks: selections made by hand, which a graph stores by the history of their elements.

While a later pick needs them, a mesh's faces carry names (`geomcore.mesh.history`). A *region* is
the faces of one name, such as `box_1.+Y` or `extrude_1.side`. A pick lists regions, and says where
it lies in those that it takes only a part of.

- `value`: telling a pick from other values, and what history it needs. It is quick to import.
- `names`: what a name holds. `naming` gives names to what a node returns, with `sources` for
  a node that has no rule, and `branches` for faces that reach a node by several ways.
- `regions`: reading a mesh's history. `_borders` finds where regions meet.
- `stored`: a pick as data, and its JSON. `shapes` has the places within regions.
- `describe`: from elements to a pick, with `_cover` for places and `_wording` for names.
- `resolve`: from a pick to elements, with `_entries` for each line and `_places` within it.
- `selection`: a pick as a selection field, which warns when it is in doubt.
- `ordered`: picks of points in order, which Create Face holds. `held` is what it gets of one.
- `paint`: the strokes of the Paint node, which lie at places in regions.
- `surface`: picks of places on the surface, such as a knife's path.
- `by_place`: where a pick lay in space, for when history has no answer.
- `version_1`: the picks of the first release, which have no history. `_copy_matching` helps it.

May import `nodes.declare`, `nodes.fields`, `nodes.hashing`, `nodes.walk` and `geomcore`.
"""
