"""Gizmos: the manipulators in the 3D view that set the selected node's inputs.

A gizmo is the whole manipulator, and a handle is one draggable piece of it.

transform_gizmo   the move, rotate and scale gizmos of a Transform node
following         where those stand and point, when the Transform follows its selection
placement         where the single arrow of Extrude, Inset, Bevel and the like stands
curve_gizmos      the gizmos of Circle, Arc, Spline and the other nodes that start a curve
control_points    a curve's control points and their handles
point_edits       the gestures that add and delete control points
handles           the `Handle` base class, the common kinds of handle, and snapping
node_gizmo        chooses the selected node's gizmo, draws it, and turns drags into edits

May import the shared modules of `tools`, `tasks`, `widgets`, `app.render.camera`, `nodes` and
`geomcore`; not `select` or `draw`.
"""
