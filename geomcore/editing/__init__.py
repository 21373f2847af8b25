"""Single edits to a mesh, each at the cost of its neighbourhood: `with mesh.edit() as e:`.

`editor` is the public face, and `views` navigate a mesh or an edit in progress. Both work on a
`store`, a half-edge structure laid over the mesh, which keeps attributes in `values` and undoes
changes with a `journal`. The edits are in `additive` and `destructive`, and `compact` makes the
resulting mesh. `wings` orders the faces round a point, and `consistency` checks a store's links.
`knife` cuts along paths over the surface, and `_face_division` finds the pieces of each face.

May import `ops`, `scene`, `query`, `mesh`, `numeric`, `runtime` and `errors`.
"""
