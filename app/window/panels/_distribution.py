"""The histogram's data: the values of an attribute or a measure, in bins. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.window.model.elements import Pick
from app.window.panels._table import Column, component_columns, component_titles
from geomcore import Mesh
from geomcore.errors import counted
from geomcore.mesh.attributes import Domain
from geomcore.mesh.mesh import visible_attributes
from geomcore.query import measure
from geomcore.runtime.array_types import Array

BINS = 48


class Series(NamedTuple):
    """What a histogram is of: one component of an attribute, or a measure such as face area."""

    domain: Domain
    #: The attribute, or None for a measure.
    attribute: str | None
    title: str


_MEASURES: dict[Series, Callable[[Mesh], Array]] = {
    Series("face", None, "area"): measure.face_areas,
    Series("face", None, "sides"): lambda mesh: mesh.topology.face_sizes,
    Series("edge", None, "length"): measure.edge_lengths,
    Series("point", None, "edges"): measure.valences,
    Series("point", None, "position.x"): lambda mesh: mesh.positions[:, 0],
    Series("point", None, "position.y"): lambda mesh: mesh.positions[:, 1],
    Series("point", None, "position.z"): lambda mesh: mesh.positions[:, 2],
}


def series_of(mesh: Mesh) -> list[Series]:
    """Every series that a mesh offers: its attributes' components, then the measures."""
    stored = [
        Series(attribute.domain, name, title)
        for name, attribute in visible_attributes(mesh).items()
        if attribute.domain != "mesh"
        for title in component_titles(name, attribute.values)
    ]
    return [*stored, *_MEASURES]


@dataclass(frozen=True, eq=False)
class Distribution:
    """A series in bins, with how many elements, and how many picked ones, each bin holds."""

    mesh: Mesh
    series: Series
    #: Bin `i` runs from `start + i * width`.
    start: float
    width: float
    #: The bin of each element. One that is not finite has the number after the last.
    bins: Array
    counts: Array
    picked_counts: Array
    #: For text and flags, the name of each bin.
    labels: tuple[str, ...] | None
    summary: str


def distribution_of(mesh: Mesh, series: Series, pick: Pick) -> Distribution:
    """Bin a series. Text and flags get a bin for each value, and numbers at most `BINS`."""
    column = _column(mesh, series)
    values = column.values.astype(np.float64)
    labels = ("false", "true") if column.values.dtype.kind == "b" else column.labels
    finite = np.isfinite(values)
    usable = values[finite]
    low, high = (float(usable.min()), float(usable.max())) if len(usable) else (0.0, 0.0)
    summary = counted(len(values), series.domain)
    if labels is None and len(usable):
        mean = float((usable / len(usable)).sum())
        summary += f"; from {low:.6g} to {high:.6g}, mean {mean:.6g}"
    if len(usable) < len(values):
        summary += f"; {len(values) - len(usable):,} not finite"

    if column.values.dtype.kind != "f":
        width = 1.0 if labels else float(np.ceil((high - low + 1) / BINS))
        start, count = low - 0.5, int((high - low) // width) + 1
    elif high - low <= 1e-9 * max(abs(low), abs(high)):  # Only rounding tells them apart.
        width = abs(low) / 10 or 1.0
        start, count = low - width / 2, 1
    else:
        start, width, count = low, high / BINS - low / BINS, BINS
    bins = np.full(len(values), count, np.int32)
    bins[finite] = (usable / width - start / width).clip(0, count - 1)
    counts = np.bincount(bins, minlength=count)[:count]
    picked = np.bincount(bins[pick.flags(series.domain)], minlength=count)[:count]
    return Distribution(mesh, series, start, width, bins, counts, picked, labels, summary)


def _column(mesh: Mesh, series: Series) -> Column:
    if series.attribute is None:
        return Column(series.title, _MEASURES[series](mesh))
    attribute = mesh.attributes[series.attribute]
    columns = component_columns(series.attribute, attribute.values, attribute.labels)
    return next(column for column in columns if column.title == series.title)
