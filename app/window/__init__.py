"""The Qt window. `launch` checks the system, `application` starts Qt, `main_window` assembles it.
`preloading` loads kernels and slow modules while it is idle.

model/      the open document with its undo history, and the pick
tasks/      background threads: evaluation, export and the task runner
widgets/    the theme and small shared widgets
shell/      the workspace (menus and docks), file commands, autosave, dialogs, the status bar
viewport/   the 3D view: camera navigation, shading menus, text overlay
tools/      modelling in the 3D view: picking, gizmos, drawing, tools that add nodes
canvas/     the node editor
inspector/  editors for a node's inputs and for the graph's parameters
panels/     the spreadsheet, histogram, timing chart and UV view

May import the rest of `app`, `nodes`, `geomcore` and Qt.
"""
