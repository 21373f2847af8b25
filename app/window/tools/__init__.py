"""Modelling with the mouse and keys in the 3D view.

select/     picking points, edges, faces and copies
add/        adding any node for the pick, by Tab, a key or a menu
transform/  moving, rotating, scaling and sliding with the pointer
gizmos/     the handles that nodes declare, and the modal tool that sets them
cut/        the knife and Loop Cut
draw/       drawing a face or a spline by clicking
paint/      the brush that paints weights and colours
ghosts/     meshes that are not part of what is shown, and going to one by a click

`tool` has the protocol of a modal tool. `commands` holds the table of tools, `pointer` routes mouse
events to them, and `modal` runs the one that is active, with `frame_pacer`.
`draft` keeps its edits as one step. They
share a `tool_context`, with its `gesture_queue`, `hit_test`, `instance_hit_test`, `projection` and
`overlay`, and `modal_input` reads a typed number or axis.
`builder` adds the node of a tool such as Extrude, as `tool_nodes` plans it. `mirrors` finds the
planes of the Mirror nodes that follow it, and `symmetric_pick` the pick's mirror image.

May import `model`, `tasks`, `widgets`, `shell.workspace`, `canvas.search_entries`,
`viewport.widget`, `app.render.camera`, `nodes` and `geomcore`.
"""
