"""Small widgets and styling that know nothing of graphs or meshes.

`theme` has the colours, the style sheet and plain-text labels, `common` a drop-down and buttons,
and `hover_focus` makes the keyboard focus follow the pointer.

May import only Qt and qtawesome.
"""
