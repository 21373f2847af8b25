"""The frame around the panels.

`workspace` is the main window's base class, which holds the shared state, the menus and the docks.
`file_commands` has New, Open, Save and Export, and `autosave` crash recovery. `status` is the
status bar, and `role_bar` names the edited, shown and output nodes in the 3D view. `dialogs`,
`export_dialog`, `start_screen` and `shortcut_sheet` are dialogs.

May import `model`, `tasks`, `widgets`, `app.documents`, `app.examples`, `nodes` and `geomcore`;
`workspace` also imports the viewport, canvas and inspector widgets, which it creates.
"""
