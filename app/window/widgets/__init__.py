"""Small widgets and styling that know nothing of graphs or meshes.

`theme` has the colours, the style sheet and plain-text labels, `common` a drop-down and buttons,
and `hover_focus` makes the keyboard focus follow the pointer. `number_keys` matches the number pad
and the top row to shortcuts, and `key_menu` is a pop-up menu that keeps its keys.

May import only Qt and qtawesome.
"""
