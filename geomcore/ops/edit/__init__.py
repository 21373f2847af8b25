"""Local changes of connectivity, applied to a whole selection at once.

Adding: `split_edge`, `split_face`, `loop_cut`, `poke`, `bridge` and `rip_edges`. Removing:
`delete`, `dissolve`, `collapse_edge` and `merge_points`. Turning: `flip_edge` and `flip_faces`.
May import `ops.common` and the layers below it.
"""
