"""Run xatlas in another process.

It holds the GIL for as long as it works, cannot be interrupted, and would take the program down
with it if it crashed.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.runtime.array_types import Array
from geomcore.runtime.workers import WorkerDied, ask_worker

_WORKER = Path(__file__).with_name("_xatlas_worker.py")
_TIMEOUT_SECONDS = 120.0


class Flattened(NamedTuple):
    """The charts that xatlas made. Each array has a row for each triangle."""

    #: Its chart, or -1 if xatlas left it out.
    charts: Array
    #: The UVs of its three corners.
    uvs: Array
    #: Whether xatlas took its chart to be flat already.
    planar: Array


def flatten_triangles(positions: Array, triangles: Array) -> Flattened | None:
    """Cut triangles into flat charts. None if xatlas crashed or timed out."""
    request = positions.astype(np.float32), triangles.astype(np.uint32)
    try:
        answer = ask_worker([str(_WORKER)], request, _TIMEOUT_SECONDS)
    except (TimeoutError, WorkerDied):
        return None
    except OSError as error:
        raise MeshloomError(f"the process that unwraps cannot start: {error.strerror}") from None
    if isinstance(answer, str):
        raise MeshloomError(f"unwrapping needs the package xatlas: {answer}")
    return Flattened(*answer)
