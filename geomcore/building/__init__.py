"""Procedural buildings: rules that turn plain masses into facades and roofs.

- `splits` cuts faces into tiles, by `sizes`, along the frames from `axes`.
- `tags` names faces, and selects them by name or direction.
- `fitting` fits an instance of a module to each tile.
- `roof` raises hip and gable roofs, over the straight skeleton from `skeleton` and `wavefront`.

May import `curves`, `editing`, `ops` and the layers below them, but not `exact` or `io`.
"""
