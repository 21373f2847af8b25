"""Where regions meet, and the closed loops that those edges make."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.numeric.arrays import flags_at, gather, take_rows, where
from geomcore.numeric.grouping import components
from geomcore.runtime.array_types import Array, Flags
from nodes.picks.names import DRAWN
from nodes.picks.regions import History, Rows


class Outline(NamedTuple):
    """The sides of some faces beyond which lies none of a set of names."""

    sides: Rows
    #: The code of the name beyond each side. It is 0 at an edge that has not exactly two faces,
    #: and at a drawn face: a border stays the same one when a face is drawn on to it.
    beyond: Array

    @classmethod
    def of(cls, history: History, faces: Array, inner: Flags) -> Outline:
        """`inner` flags the codes of the set."""
        topology = history.mesh.topology
        corners = take_rows(topology.face_offsets, faces)[1]
        others = gather(topology.corner_faces, gather(topology.corner_pairs, corners), -1)
        beyond = gather(history.codes, others)
        outer = where(~gather(inner, beyond))
        corners = corners[outer]
        sides = Rows(topology.corner_faces[corners], corners, topology.corner_next[corners])
        beyond = beyond[outer]
        return cls(sides, np.where(drawn_codes(history)[beyond], 0, beyond))

    def loops(self, history: History) -> tuple[Array, int]:
        """The loop that each side is in, and a bound on those numbers."""
        assert self.sides.corners is not None
        points = history.mesh.corner_points
        ends = np.append(points[self.sides.corners], points[self.sides.ends])
        distinct, numbers = np.unique(ends, return_inverse=True)
        starts, stops = numbers.reshape(2, -1)
        labels, count = components(len(distinct), starts, stops)
        return labels[starts], count

    def rows(self, history: History, chosen: Array) -> Rows:
        """Some of the sides or, for the domain `point`, the corners at their ends."""
        faces, starts, ends = sides = self.sides.take(chosen)
        if history.domain == "edge":
            return sides
        assert starts is not None
        assert ends is not None
        return Rows(np.append(faces, faces), np.append(starts, ends))


def drawn_codes(history: History) -> Flags:
    """Flag the names of faces that Create Face made, and that no node has marked since."""
    drawn = (
        c for c, name in history.names.items() if name.kind.node_type == DRAWN and not name.tags
    )
    return codes_flags(history, [*drawn])


def codes_flags(history: History, codes: list[int]) -> Flags:
    return flags_at(np.array(codes, np.intp), history.code_count)
