"""Wavefront propagation: the kernel behind the straight skeleton, which `skeleton` introduces.

The wavefront is an outline whose edges move inward at unit speed, so that time equals distance. Its
vertices move along their bisectors. Until no vertex is left:

1. Predict the next event: an edge shrinks to nothing, or a reflex vertex hits an edge (`events`). A
   kinetic BVH finds the edges that a reflex vertex may hit (`_kinetic_bvh`).
2. Advance the time to that event.
3. Apply three local rules until none holds (`_event_rules`). They relink the wavefront (`_state`),
   and record the skeleton's nodes and arcs.

The rules read only the geometry at that time, and not which event was predicted. So simultaneous
events need no order, and any number may coincide, as they do on right-angled plans.

May import `numeric` and `runtime`.
"""
