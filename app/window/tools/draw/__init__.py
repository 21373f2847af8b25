"""Drawing a face or a spline by clicking its points in the 3D view.

`drawing` has the two tools, and `sketch` their geometry: where a click lands, and a face's
winding.

May import the shared modules of `tools`, `gizmos`, `widgets` and `geomcore`; not `select`.
"""
