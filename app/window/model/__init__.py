"""State that the window's widgets share and observe through signals.

`session` is the open document with its undo history. `selection` is the pick: the points, edges or
faces that the user has selected by hand.

May import `nodes`, `geomcore` and Qt's QtCore and QtGui; no widgets, and no other package of `app`.
"""
