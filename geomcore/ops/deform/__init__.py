"""Operations that move points.

`transform` scales, rotates and translates, and `transform_copies` does so to chosen instances;
`transform_frame` finds the origin and axes with which they follow a selection, and `folds`
warns when a scale takes it past its neighbours;
`tweak` is one step of an Edit node, with the weights of `soft`, the mirror images of `symmetry` and
the rails of `slide`;
`deform` sets positions, displaces, and twists, tapers and bends by the formula in `_warp`;
`smooth` is Laplacian and Taubin smoothing; `shrinkwrap` projects onto another mesh.
May import `ops.offset`, `ops.remesh`, `ops.repair` and the layers below them.
"""
