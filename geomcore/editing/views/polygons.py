"""The polygon view: local indices, wings, and aligned attributes."""

from __future__ import annotations

import numpy as np

from geomcore.editing.compact import compact
from geomcore.editing.views.view import View
from geomcore.editing.wings import Wing, wings_at
from geomcore.errors import MeshloomError
from geomcore.mesh.attributes import HIDDEN
from geomcore.runtime.array_types import Array


class Polygons(View):
    """A corner is named by a face and a place in `face_points`, or by a point and a place among
    its ordered neighbours: the faces of its wings, one wing after another."""

    def face_corner(self, face: int, place: int) -> int:
        return self._store.id("corner", _at(self._loop(face), place, f"face {face}"))

    def point_corner(self, point: int, place: int) -> int:
        return _at(self._fan(point), place, f"point {point}")

    def wings(self, point: int) -> list[Wing]:
        return wings_at(self._store, self._point(point))

    def wing_range(self, point: int, place: int) -> tuple[range, bool]:
        """The places of the wing that a neighbour is in, and whether that wing is closed."""
        start, corner = 0, self.point_corner(point, place)
        for wing in self.wings(point):
            if corner in wing.corners:
                break
            start += len(wing.corners)
        return range(start, start + len(wing.corners)), wing.closed

    def next_in_wing(self, point: int, place: int) -> int | None:
        """The place of the next neighbour; None at the end of an open wing."""
        return self._step_in_wing(point, place, 1)

    def previous_in_wing(self, point: int, place: int) -> int | None:
        return self._step_in_wing(point, place, -1)

    def is_border(self, face: int, place: int) -> bool:
        """Whether the edge that leaves a face's corner has no other face."""
        return len(self._store.sides[self._store.edge[self.face_corner(face, place)]]) == 1

    def is_uniform(self, point: int, name: str | None = None) -> bool:
        """Whether one attribute, or else each, has a single value all round a point."""
        store = self._store
        corners = list(store.corners[self._point(point)])
        by_domain = {"corner": corners, "face": [store.face[corner] for corner in corners]}
        for each in self._names() if name is None else [name]:
            column = store.values.column(each)
            rows = [column.rows[element] for element in by_domain.get(column.original.domain, ())]
            if not all(np.array_equal(row, rows[0], equal_nan=True) for row in rows):
                return False
        return True

    def attribute_index(self, corner: int) -> int:
        """The row of `draw_buffers()` that a corner reads. After an edit, all rows are redone."""
        return int(self._rows()[self._corner(corner)])

    def describe(self, attributes: bool = False) -> str:
        """The structure as text, a line for each point and face, with values if asked for.

        At a point, `face.place` is a corner; `| |` marks an open wing, and `( )` a closed one. In
        a face, `|` follows the start of a boundary edge. `@` gives the row where a point is split.
        """
        points, faces = list(self.points()), list(self.faces())
        places = {c: f"{face}.{i}" for face in faces for i, c in enumerate(self._loop(face))}
        lines = [f"points: {len(points)}"]
        for point in points:
            wings = [
                ("({})" if wing.closed else "|{}|").format(
                    " ".join(places[c] for c in wing.corners)
                )
                for wing in self.wings(point)
            ]
            lines.append(f"  {point}: {' '.join(wings) or 'loose'}")
            if attributes:
                lines[-1] += self._values("point", point)
                split = not self.is_uniform(point)
                for corner in self._fan(point)[: None if split else 1]:
                    row = f"\n    {places[corner]} @{self.attribute_index(corner)}" if split else ""
                    lines[-1] += row + self._values("corner", corner)
        lines.append(f"faces: {len(faces)}")
        store = self._store
        for face in faces:
            loop = (
                f"{store.point[c]}{'|' * (len(store.sides[store.edge[c]]) == 1)}"
                for c in self._loop(face)
            )
            lines.append(
                f"  {face}: {' '.join(loop)}{self._values('face', face) if attributes else ''}"
            )
        return "\n".join(lines)

    def _step_in_wing(self, point: int, place: int, step: int) -> int | None:
        places, closed = self.wing_range(point, place)
        if place + step in places:
            return place + step
        return places[0 if step > 0 else -1] if closed else None

    def _names(self) -> list[str]:
        return [name for name in self._store.values.columns if not name.startswith(HIDDEN)]

    def _values(self, domain: str, element: int) -> str:
        def short(value: object) -> str:
            if isinstance(value, list):
                return f"({', '.join(map(short, value))})"
            return f"{value:g}" if isinstance(value, float) else repr(value)

        values = self._store.values
        names = [name for name in self._names() if values.columns[name].original.domain == domain]
        return "".join(f"  {name}={short(values.get(name, element))}" for name in names)

    def _rows(self) -> Array:
        store = self._store
        if store.corner_rows is None:
            mesh, maps = compact(store)
            store.corner_rows = mesh.draw_buffers().corner_rows.take(maps.corners)
        return store.corner_rows


def _at(corners: list[int], place: int, owner: str) -> int:
    if not 0 <= place < len(corners):
        raise MeshloomError(f"{owner} has {len(corners)} corners, so it has no place {place}")
    return corners[place]
