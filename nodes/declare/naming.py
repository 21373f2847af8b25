"""How a built-in node names what it makes, so that picks can follow it. See `nodes.picks`.

A node without a `naming` only keeps, moves and divides faces, which keep their names. Any faces
that it gives without a name are named by the node and their numbers.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from geomcore.runtime.array_types import Array

_F = TypeVar("_F", bound=Callable[..., Any])

#: A node's inputs as its function gets them, or its outputs as the function returns them.
Values: TypeAlias = Mapping[str, Any]
#: Flags, indices or a slice, of the faces of a node's `mesh` output.
Faces: TypeAlias = Array | slice
#: Names of selection outputs, or a function of the inputs and outputs that gives faces by role.
Roles: TypeAlias = tuple[str, ...] | Callable[[Values, Values], Mapping[str, Faces]]
#: The corner and the size of a rectangle of UV space: `u`, `v`, width, height.
Window: TypeAlias = tuple[float, float, float, float]

UNIT: Window = (0, 0, 1, 1)


class Poles(NamedTuple):
    """Fans of triangles at the ends of a chart's `v`, each with its tip midway along its `u`."""

    columns: int = 0
    #: How much of `v` the fan at 0 takes, and the fan at 1.
    low: float = 0
    high: float = 0


class Layout(NamedTuple):
    """The regions of a mesh that a node builds anew, and where each element lies in them.

    For a mesh without faces, all is said of its points.
    """

    #: The elements of each region, by role. Of two that overlap, the later wins.
    regions: Mapping[str, Faces]
    #: Gives `u` and `v` for each corner, as float32. They must not depend on the node's sizes and
    #: counts. If there is none, elements are numbered.
    chart: Callable[[], Array] | None = None
    #: The part of the chart that each region fills, if it is not `UNIT`.
    windows: Mapping[str, Window] = {}
    #: A number for each element, where the chart is used again for each of several pieces.
    pieces: Array | None = None
    #: Text that changes when the numbers of the pieces come to mean something else. One that
    #: starts with `~` only says that they may, so a pick that still lies in its place is trusted.
    check: str = ""
    poles: Mapping[str, Poles] = {}


class Copies(NamedTuple):
    """The numbers of the copies that a node makes."""

    #: One for each outermost instance or, for a plain mesh, for each face. By default they count.
    numbers: Array | None = None
    #: Text that changes when the numbers come to mean something else. Without one, copy 0 is taken
    #: to be the original.
    check: str = ""
    #: For a plain mesh: one for each point, for those that have no faces.
    points: Array | None = None
    #: Whether they are pieces of what was one, so that a pick that names none takes them all.
    are_pieces: bool = False


class Naming(NamedTuple):
    """A node's rule. The functions take its inputs and its outputs."""

    #: New faces, which are named by the node, their role, and the face that they came from.
    made: Roles = ()
    #: Faces that keep their names and gain a tag, such as an extrusion's `top`.
    kept: Roles = ()
    #: Whether the new faces lie in the place of what they came from, as an inset's rim does.
    flush: bool = False
    #: For a node whose result is built anew, and keeps no names of its inputs.
    source: Callable[[Values, Values], Layout] | None = None
    copies: Callable[[Values, Values], Copies] | None = None
    #: Mesh inputs of which nothing gets into the result, such as a target.
    ignores: tuple[str, ...] = ()
    #: For a node that makes faces from curves: the inputs from which a face's chart takes curves
    #: other than its own. It comes from a curve of `mesh`, as `made` faces do from other faces.
    curves: tuple[str, ...] | None = None
    #: Whether the node's function itself reads history, given the inputs that the graph holds.
    reads: Callable[[Values], bool] | None = None
    #: For a node that adds faces which come from no others, and keeps the rest.
    adds: Callable[[Values, Values], Layout] | None = None
    #: Whether it moves the places along curves, so that a pick from before it was added warns.
    shifts: bool = False


NAMINGS: dict[Callable[..., Any], Naming] = {}


def naming(**rule: Any) -> Callable[[_F], _F]:
    """Declare the `Naming` of a node's function."""

    def declare(function: _F) -> _F:
        NAMINGS[function] = Naming(**rule)
        return function

    return declare


def checksum(*arrays: Array) -> str:
    total = 0
    for array in arrays:
        total = zlib.crc32(np.ascontiguousarray(array).data, total)
    return f"{total:08x}"


def file_check(path: Path) -> str:
    """A checksum of a file's content."""
    try:
        return checksum(np.frombuffer(path.read_bytes(), np.uint8))
    except OSError:  # It has gone since the node read it.
        return "unread"


def in_order(_inputs: Values, _outputs: Values) -> Copies:
    """Copies that count from the original, as those of an array do."""
    return Copies()


def by_numbers(_inputs: Values, _outputs: Values) -> Layout:
    """A source that has no better names for its faces than their parts and their numbers."""
    return Layout({})


def by_uv(outputs: Values, regions: Mapping[str, Faces], **windows: Window) -> Layout:
    """The layout of a source whose UVs serve as its chart, which then costs no memory."""
    return Layout(regions, lambda: outputs["mesh"].attribute("uv").values, windows)
