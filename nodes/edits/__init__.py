"""The edits that the window makes to a graph, as pure functions that return a new graph.

- `wiring`: adding, connecting, inserting, bypassing and deleting nodes. `_cut_selections` has
  what a selection input becomes when its source is deleted.
- `grouping`: turning nodes into a group or a loop.
- `clipboard`: copy, paste and duplicate.
- `names`: renaming nodes and groups, and finding what refers to a name.
- `references`: rewriting the nodes that picks name. `picks`: giving old picks their history.
- `parameters`: adding, renaming and removing parameters, and promoting an input to one.
- `follow`: the inputs that make a Transform follow its pick.
- `tweaks`: collecting moves in a Transform or an Edit node. `append`: adding a node after another.
- `anchors`: the inputs that keep Create Face's new points in place when it is picked again.
- `annotate`: frames, notes and reroutes, and moving what is selected.
- `layout`: node sizes, and column layout. `auto_layout`: laying out a selection again.

May import `nodes` itself, its `evaluation`, `document`, `declare`, `fields` and `picks`, and
`geomcore`; never Qt.
"""
