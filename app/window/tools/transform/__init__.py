"""Move, rotate, scale and slide with the pointer: the modal tools of G, R and S.

`entries` has their commands, and `options` the settings that outlast a use: snapping, soft
selection and symmetry. `modal_transform` is the tool. It reads a `motion` from the pointer, with
`snapping`, and gives it to one of the `subjects`, which stores it in the graph: `tweaked` is the
subject for a pick, and `whole` for copies or the whole mesh. `slide` reads G G, and `guides` draws.
`last_tweak` finds what a move needs to be merged into the one before.

May import what `app.window.tools` may, its modules, and `gizmos`.
"""
