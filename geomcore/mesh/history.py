"""The hidden attributes that say where each element came from, so that a pick can find it again.

`nodes.picks` writes and reads them, and a mesh has them only while a later pick needs them. They
follow attribute transfer like any others, and must have no effect on anything else.

| Attribute | Domain | Holds |
|---|---|---|
| `NAME` | face | The face's region, as text |
| `CHART` | corner | Where the corner lies in its source's region: `u` and `v` |
| `ACROSS` and a digit | corner | How far across a band of new faces it lies, from 0 to 1 |
| `NUMBER` and a key | face, instance | One more than the number of its copy; 0 if it has none |

An operation has two duties. If it slides corners over the surface by an amount that the user sets,
it gives `Sources.history`, so that their places do not depend on that amount. If it makes bands of
new faces, their corners copy the places on the band's first edge, and it calls `with_across`.

Points without faces have the same attributes, with `ON_POINTS` in place of `HISTORY`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geomcore.mesh.attributes import HIDDEN, Attribute
from geomcore.mesh.mesh import Mesh
from geomcore.runtime.array_types import Array

HISTORY = f"{HIDDEN}history/"
NAME, CHART, ACROSS, NUMBER = (HISTORY + word for word in ("name", "chart", "across", "number"))
ON_POINTS = HISTORY + "point/"
#: The name of an instance, which its faces do not take when it is realised.
COPY_NAME = HISTORY + "copy"
#: Flags that an operation leaves for the naming rule of its node. They go no further.
MARK = HISTORY + "mark"
#: How many bands, each grown from the one before, a corner remembers.
MOST_BANDS = 4


def is_history(name: str) -> bool:
    return name.startswith(HISTORY)


def on_points(name: str) -> str:
    """The attribute that holds for loose points what `name` holds for faces."""
    return ON_POINTS + name.removeprefix(HISTORY)


def chart_is_uv(mesh: Mesh) -> bool:
    """Whether `CHART` and `uv` are one array, as on a primitive, and so need one transfer."""
    chart, uv = mesh.attributes.get(CHART), mesh.attributes.get("uv")
    return chart is not None and uv is not None and chart.values is uv.values


def with_own_chart(mesh: Mesh) -> Mesh:
    """Part `CHART` from `uv`. Call this before changing UVs in place."""
    if not chart_is_uv(mesh):
        return mesh
    chart = Attribute("corner", mesh.attributes[CHART].values.copy())
    return Mesh(mesh.positions, mesh.topology, {**mesh.attributes, CHART: chart})


def with_across(mesh: Mesh, corners: slice | Array, shares: Callable[[], Array]) -> Mesh:
    """Record how far across their band some new corners lie, if the mesh keeps that.

    It goes in `ACROSS` 0. What they had from earlier bands moves up by one.
    """
    if f"{ACROSS}0" not in mesh.attributes:
        return mesh
    attributes, incoming = dict(mesh.attributes), shares()
    for name in (f"{ACROSS}{band}" for band in range(MOST_BANDS)):
        if name in attributes:
            values = attributes[name].values.copy()
        elif incoming.any():
            values = np.zeros(mesh.corner_count, np.float32)
        else:
            break
        incoming, values[corners] = values[corners].copy(), incoming
        attributes[name] = Attribute("corner", values)
    return Mesh(mesh.positions, mesh.topology, attributes)
