"""Dock panels that show the model and its evaluation.

The panels are `spreadsheet`, `outliner`, `histogram`, `timing` and `uv_view`. Their base class, in
`live`, computes their contents in the background, mostly with `_table`, `_outline`, `_distribution`
and `_uv_drawing`, which are free of Qt. `chart` wraps pyqtgraph, and `commands` adds the docks.

May import `model`, `tasks`, `widgets`, `shell.workspace`, `nodes` and `geomcore`; `commands` also
imports the inspector, to dock it.
"""
