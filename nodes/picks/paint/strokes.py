"""Strokes as data, and as a graph holds them. docs/picks.md has the format.

Strokes from the brush are a pick of the regions that they lie on, with a line of text for each. So
whatever rewrites the nodes in a pick does so for them too. A script gives a plain list.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from geomcore.errors import MeshloomError, suggest
from nodes.declare.sockets import Number, Vector, VectorList, quote_value
from nodes.picks.stored import AXES, Entry, Pick, read_pick, write_pick
from nodes.picks.value import Site, is_pick

_LARGEST = 1e30
_SETTINGS = {
    "radius": Number(min=1e-12, max=_LARGEST),
    "strength": Number(min=0, max=1),
    "softness": Number(min=0, max=1),
}


class Brush(NamedTuple):
    radius: float = 0.25
    #: How much of what is under the stroke it replaces.
    strength: float = 1.0
    #: The share of the radius over which it fades out.
    softness: float = 0.5
    #: One number, or red, green and blue. With none, it erases.
    value: tuple[float, ...] = (1.0,)


class Anchor(NamedTuple):
    """A place on the surface."""

    #: Where it was when it was painted.
    position: tuple[float, ...]
    #: Its entry among the regions, or -1 if it has only a position.
    region: int = -1
    #: For a region whose chart is used again for each piece, such as a file's faces: which one.
    piece: int = 0
    #: On the first of `AXES`. The others are 0.
    place: tuple[float, ...] = ()


class Stroke(NamedTuple):
    brush: Brush
    #: The unbroken runs of its path.
    runs: tuple[tuple[Anchor, ...], ...]
    #: If it lies flat in one chart: `a`, `b`, `c`, where (a u + b v, c v) measures lengths.
    metric: tuple[float, ...] = ()
    #: Otherwise, places beside the path that show how the surface has stretched.
    gauge: tuple[Anchor, ...] = ()
    #: On a coarse mesh, the corners of the faces under the path. Nodes that divide a quad do not
    #: agree on the places within it, but they do on these.
    corners: tuple[Anchor, ...] = ()

    @property
    def path(self) -> list[Anchor]:
        return [anchor for run in self.runs for anchor in run]


class Painting(NamedTuple):
    """Strokes in order, with the regions that they name."""

    lines: tuple[str, ...] = ()
    regions: tuple[Entry, ...] = ()
    #: As `Pick.nodes`.
    nodes: Mapping[str, str] = {}
    site: Site = Site()

    def stored(self) -> Any:
        """The value for a graph."""
        if not (self.regions and self.lines):
            return [*self.lines]
        pick = Pick("face", len(self.regions), self.regions, nodes=self.nodes, strokes=self.lines)
        return write_pick(pick)


def read_painting(value: Any, site: Site) -> Painting:
    """Check an input's strokes. Raises `MeshloomError`, which says what is wrong with which."""
    items, regions, nodes = value, Painting().regions, Painting().nodes
    if is_pick(value) and value["pick"].get("strokes"):
        pick = read_pick(value)
        items, regions, nodes = pick.strokes, pick.entries, pick.nodes
    if not isinstance(items, list | tuple):
        raise MeshloomError(f"must be a list of strokes, not {quote_value(value)}")
    lines = []
    for number, item in enumerate(items, 1):
        try:
            lines.append(item if isinstance(item, str) else format_stroke(_plain_stroke(item)))
            if (last := _last_region(lines[-1])) >= len(regions):
                raise MeshloomError(f"there is no region {last}")
        except MeshloomError as error:
            raise MeshloomError(f"stroke {number} is damaged: {error}") from None
    return Painting(tuple(lines), regions, nodes, site)


def _plain_stroke(item: Any) -> Stroke:
    if not isinstance(item, Mapping):
        raise MeshloomError(f"it must be text or an object, not {quote_value(item)}")
    known = ("path", "value", "erase", *_SETTINGS)
    for key in item:
        if key not in known:
            raise MeshloomError(f"it has an unknown key {key!r}{suggest(str(key), known)}")
    if not (path := _checked("path", VectorList(), item.get("path", ()))):
        raise MeshloomError("it lacks a 'path'")
    given = item.get("value", 1)
    single = isinstance(given, int | float)
    value = _checked("value", Vector(), given)[: 1 if single else 3]
    if not isinstance(erase := item.get("erase", False), bool):
        raise MeshloomError("its 'erase' must be true or false")
    return Stroke(_brush(item, () if erase else value), (tuple(map(Anchor, path)),))


def _checked(key: str, socket: Any, value: Any) -> Any:
    try:
        return socket.accept(value)
    except MeshloomError as error:
        raise MeshloomError(f"its {key!r} {error}") from None


def _brush(given: Mapping[str, Any], value: tuple[float, ...]) -> Brush:
    settings = {k: _checked(k, socket, given[k]) for k, socket in _SETTINGS.items() if k in given}
    return Brush(**settings, value=value)


def format_stroke(stroke: Stroke) -> str:
    def words(numbers: Sequence[float]) -> str:
        return " ".join(f"{number + 0.0:.15g}" for number in numbers)

    def anchors(items: Sequence[Anchor]) -> Iterator[str]:
        for position, region, piece, place in items:
            where = f" @{region}{f'#{piece}' if piece else ''} {words(place)}"
            yield words(position) + where * (region >= 0)

    brush = stroke.brush
    parts = {
        **{key: words([getattr(brush, key)]) for key in _SETTINGS},
        "metric": words(stroke.metric),
        "path": " | ".join(", ".join(anchors(run)) for run in stroke.runs),
        "gauge": ", ".join(anchors(stroke.gauge)),
        "corners": ", ".join(anchors(stroke.corners)),
    }
    action = f"paint {words(brush.value)}" if brush.value else "erase"
    return "; ".join([action, *(f"{key} {text}" for key, text in parts.items() if text)])


@lru_cache(maxsize=16384)
def _last_region(line: str) -> int:
    stroke = parse_stroke(line)
    return max(anchor.region for anchor in (*stroke.path, *stroke.gauge, *stroke.corners))


def parse_stroke(line: str) -> Stroke:
    """The reverse of `format_stroke`. Raises `MeshloomError`."""
    parts: dict[str, Any] = {}
    for part in line.split(";"):
        key, _, text = part.strip().partition(" ")
        if key not in _READERS or key in parts:
            raise MeshloomError(f"it has an unknown or repeated word {quote_value(key)}")
        try:
            parts[key] = _READERS[key](text)
        except ValueError:
            raise MeshloomError(f"its {key!r} cannot be read") from None
    if ("paint" in parts) == ("erase" in parts) or "path" not in parts:
        raise MeshloomError("it must have a 'path', and either 'paint' or 'erase'")
    brush = _brush(parts, parts.get("paint", ()))
    stroke = Stroke(brush, parts["path"], *(parts.get(key, ()) for key in Stroke._fields[2:]))
    if stroke.metric:
        charts = {(anchor.region, anchor.piece) for anchor in stroke.path}
        if min(stroke.metric[::2]) < 1e-15 or len(charts) > 1 or charts.pop()[0] < 0:
            raise MeshloomError("its 'metric' must be of the one region that its path is in")
    return stroke


def _numbers(text: str, *counts: int) -> tuple[float, ...]:
    numbers = tuple(map(float, text.split()))
    if len(numbers) not in counts or not all(math.fabs(each) <= _LARGEST for each in numbers):
        raise ValueError(text)
    return numbers


def _anchor(text: str) -> Anchor:
    position, at, rest = text.partition("@")
    if not at:
        return Anchor(_numbers(position, 3))
    name, _, place = rest.partition(" ")
    region, _, piece = name.partition("#")
    if int(region) < 0 or not 0 <= int(piece or 0) < 2**31:
        raise ValueError(text)
    places = _numbers(place, *range(2, len(AXES) + 1))
    return Anchor(_numbers(position, 3), int(region), int(piece or 0), places)


def _anchors(text: str) -> tuple[Anchor, ...]:
    return tuple(map(_anchor, text.split(",")))


_READERS: dict[str, Any] = {
    "paint": lambda text: _numbers(text, 1, 3),
    "erase": lambda text: _numbers(text, 0),
    **dict.fromkeys(_SETTINGS, lambda text: _numbers(text, 1)[0]),
    "metric": lambda text: _numbers(text, 3),
    "path": lambda text: tuple(map(_anchors, text.split("|"))),
    "gauge": _anchors,
    "corners": _anchors,
}
