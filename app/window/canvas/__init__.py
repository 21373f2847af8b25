"""The node canvas: the graph editor, as a `QGraphicsView`.

`view` is the widget, `scene` keeps its items in step with the graph, and the `*_items` modules draw
nodes, wires and annotations. `drags` and `wire_drag` follow the mouse, `editing` has the commands,
and `search_popup` adds a node from the fuzzy matches in `search_entries`. The graph edits
themselves are in `nodes.edits`.

May import `app.window.model`, `app.window.widgets`, `nodes` and `geomcore`. Only `commands`, which
installs the canvas in the window, may import `app.window.shell` and `app.window.tasks`.
"""
