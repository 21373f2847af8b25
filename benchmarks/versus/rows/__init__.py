"""The rows of the benchmark: a module for each menu category, and `graphs` for whole graphs.

A module's `ROWS` are keyed by the node type that they time, as `extrude` or `extrude/region`. Its
`NO_COUNTERPART` says why a node has no row. A test fails for a node that has neither.
"""

from __future__ import annotations

from importlib import import_module
from pkgutil import iter_modules

from benchmarks.versus.row import Row

ROWS: dict[str, Row] = {}
NO_COUNTERPART: dict[str, str] = {}

for _found in iter_modules(__path__):
    _module = import_module(f"{__name__}.{_found.name}")
    ROWS |= _module.ROWS
    NO_COUNTERPART |= getattr(_module, "NO_COUNTERPART", {})
