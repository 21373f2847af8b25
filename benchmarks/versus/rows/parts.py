"""The Parts nodes, which have no rows."""

from __future__ import annotations

from benchmarks.versus.row import Row

ROWS: dict[str, Row] = {}

NO_COUNTERPART = dict.fromkeys(
    ("set_part", "set_parent", "set_pivot", "remove_part", "select_part"),
    "Blender's counterpart of a part is an object, which its nodes cannot make or edit.",
)
