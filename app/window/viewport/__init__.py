"""The 3D view: showing the model and moving the camera. Picking and gizmos are in `tools`.

`widget` is the OpenGL widget, and `navigation` its orbit, pan and zoom. `text_overlay` and
`axis_indicator` are drawn over it. `commands` and `display_menus` fill the View menu.
`field_view` colours the mesh with the selected field node, as `field_colors` prepares it.
`labels` finds the elements' numbers that are in sight.

May import `tasks`, `widgets`, `app.render`, `nodes` and `geomcore`; `commands`, `field_view` and
`display_menus` also import `model` and `shell.workspace`.
"""
