"""Gizmos: the manipulators in the 3D view that set the selected node's inputs.

A gizmo is the whole manipulator, and a handle is one draggable piece of it.

transform_gizmo   the move, rotate and scale gizmos of a Transform node
following         where those stand and point, when the Transform follows its selection
declared          the handles that a node declares with its sockets
placement         where those of them stand that are on the mesh, such as Extrude's arrow
adjust            the modal tool that adds such a node, and sets it by mouse, wheel and keys
curve_gizmos      the gizmos of Arc, Spline and the other curves that need more than that
control_points    a curve's control points and their handles
point_edits       the gestures that add and delete control points
amounts           how that tool turns gestures into the node's inputs
handles           the `Handle` base class, the common kinds of handle, and snapping
node_gizmo        chooses the selected node's gizmo, draws it, and turns drags into edits

May import the shared modules of `tools`, `tasks`, `widgets`, `app.render.camera`, `nodes` and
`geomcore`; not `select` or `draw`.
"""
