"""Find the elements at an entry's places, within the faces that it names."""

from __future__ import annotations

import numpy as np

from geomcore.numeric.arrays import where
from geomcore.query.face_charts import FAR, NEAR, sift_faces
from geomcore.runtime.array_types import Array, Flags
from nodes.picks.regions import History, Rows
from nodes.picks.shapes import Grade, Shape
from nodes.picks.stored import AXES, Entry

#: Among more faces than this, only those near the sides of a shape are looked at closely.
_MANY_FACES = 5000


def find_places(
    history: History, entry: Entry, codes: list[int], faces: Array
) -> tuple[Rows, Grade]:
    """The rows that an entry without `meets` takes, of some faces that have these names."""

    def rows_of(some: Array) -> Rows:
        if entry.on or entry.along:
            return running_along(history, history.sides(some), entry.along)
        return Rows(some)

    if (sorts := _sift(history, entry, codes, faces)) is not None:
        rows = rows_of(faces[sorts == NEAR])
        inside, grade = at_places(history, entry, rows)
        # To tell whether a region has moved as a whole takes all its faces.
        if grade == Grade.EXACT or not _may_move(entry):
            if not entry.at:
                return rows.take(inside), grade
            sorts[where(sorts == NEAR)[~inside]] = FAR
            return Rows(faces[sorts != FAR]), grade
    rows = rows_of(faces)
    inside, grade = at_places(history, entry, rows)
    return rows.take(inside), grade


def running_along(history: History, rows: Rows, along: tuple[str, ...]) -> Rows:
    """The sides that are flat on every axis but these. With no axes, all rows."""
    for axis in AXES if along else ():
        if axis not in along and history.has_axis(axis):
            rows = rows.take(history.spans(rows, [axis])[axis].flat)
    if along:  # A side that a bevel has cut across a corner is flat on them all.
        spans = history.spans(rows, along).values()
        rows = rows.take(~np.logical_and.reduce([span.flat for span in spans]))
    return rows


def _may_move(entry: Entry) -> bool:
    return bool(entry.of or entry.tags or entry.meets)


def at_places(history: History, entry: Entry, rows: Rows) -> tuple[Flags, Grade]:
    """Flag the rows at an entry's places.

    Where those no longer fit, a region that a node made or marked is taken to have moved or grown
    as a whole. One that a source made is taken to be divided differently.
    """
    shapes, count = entry.at or entry.on, len(rows.faces)
    if not (shapes and count):
        return np.ones(count, np.bool_), Grade.EXACT if count else Grade.LOST
    spans = history.spans(rows, {axis for shape in shapes for axis in shape.ranges})
    exact = [shape.find_exactly(spans, count) for shape in shapes]
    found, grade = np.zeros(count, np.bool_), Grade.EXACT
    if any(flags is None for flags in exact):
        bounds, grade = {axis: span.extent for axis, span in spans.items()}, Grade.FITS
        if _may_move(entry):
            shapes = tuple(shape.stretched(entry.within, bounds) for shape in shapes)
            exact = [shape.find_exactly(spans, count) for shape in shapes]
    for shape, flags in zip(shapes, exact, strict=True):
        if flags is None:
            flags, own = shape.find_nearest(spans, count, bounds)
            grade = max(grade, own)
        found |= flags
    return found, grade


def _sift(history: History, entry: Entry, codes: list[int], faces: Array) -> Array | None:
    """Sort many faces into those far from the shapes, deep in one, and near the sides of one."""
    shapes: tuple[Shape, ...] = entry.at or entry.on
    windows = {history.names[code].origin.window for code in codes}
    if len(faces) <= _MANY_FACES or history.loose or len(windows) > 1:
        return None
    if not (shapes and all(shape.ranges.keys() & {"u", "v"} for shape in shapes)):
        return None
    u, v, width, height = windows.pop()
    boxes = np.empty((len(shapes), 5))
    for box, shape in zip(boxes, shapes, strict=True):
        (u0, u1), (v0, v1) = (shape.ranges.get(axis, (-1e9, 1e9)) for axis in "uv")
        if entry.on and any(history.names[code].origin.poles for code in codes):
            u0, u1 = -1e9, 1e9  # A line to a pole is not straight in the chart.
        filled = bool(entry.at) and not shape.outline and shape.ranges.keys() <= {"u", "v"}
        box[:] = u + u0 * width, u + u1 * width, v + v0 * height, v + v1 * height, filled
    return sift_faces(history.mesh, history.chart, faces, boxes)
