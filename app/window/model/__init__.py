"""State that the window's widgets share and observe through signals.

`session` is the open document with its undo history, and `roles` says which of its nodes are shown
and edited. `selection` is the pick: the elements or copies that the user has selected by hand.
`elements` converts a pick between domains.

May import `nodes`, `geomcore` and Qt's QtCore and QtGui; no widgets, and no other package of `app`.
"""
