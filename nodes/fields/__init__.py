"""Fields: lazy per-element values, such as a selection or a distance for each face.

- `fields`: the tree of terms that a field is, and `compute`, which evaluates it on a mesh.
- `schedule`: running the steps that compute a field, in chunks and on all cores.
- `functions`: the array operations that terms apply, and the functions of expressions.
- `expressions`: parsing typed text such as `normal.y > 0.5` into a field.
- `index_ranges`: element numbers as text, such as "0-5, 9".

May import `nodes.hashing`, `nodes.walk` and `geomcore`.
"""
