"""The socket for an Edit node's tweaks, which a file holds as one object for each."""

from __future__ import annotations

import json
import re
from typing import Any

from geomcore.errors import MeshloomError, suggest
from geomcore.ops.deform.soft import FALLOFFS
from geomcore.ops.deform.tweak import Tweak
from nodes.declare.sockets import (
    Choice,
    ListOf,
    Number,
    Socket,
    Text,
    Toggle,
    Vector,
    VectorList,
    quote_value,
)
from nodes.hashing import by_identity, digest


class _Side(ListOf):
    item = Number(min=-1e6, max=1e6)

    def accept(self, value: Any) -> tuple[float, ...]:
        if len(side := super().accept(value)) != 4:
            raise MeshloomError(f"must be 4 numbers, not {quote_value(value)}")
        return side


class _InputName(Text):
    def accept(self, value: Any) -> str:
        if not re.fullmatch(r"selection(_([2-9]|[1-9]\d{1,8}))?", name := super().accept(value)):
            raise MeshloomError(f'must name an input like "selection_2", not {quote_value(value)}')
        return name


#: A socket for each field of a `Tweak`, in the order of the file.
TWEAK_SOCKETS: dict[str, Socket] = {
    "selection": _InputName("The input that holds its selection"),
    "translate": Vector("How far to move"),
    "rotate": Vector("Degrees about X, then Y, then Z", step=1),
    "scale": Vector("Factors along X, Y and Z"),
    "pivot": Vector("The centre of scaling and rotation, from the selection's own"),
    "axes": Vector("The turn of the axes that it scales along, in degrees", step=1),
    "slide": Number("How far along their edges the points slide", min=-1, max=1),
    "side": _Side("The way that a positive slide goes: a direction, and how much outwards"),
    "radius": Number("How far away other points still follow", min=0),
    "falloff": Choice("How that fades with distance", choices=tuple(FALLOFFS)),
    "connected": Toggle("Measure the distance along the surface"),
    "symmetry": Choice("Move the mirror images across this axis too", choices=("", "x", "y", "z")),
    "clip": Choice(
        "The axes of planes that points neither leave nor cross",
        choices=("", "x", "y", "z", "xy", "xz", "yz", "xyz"),
    ),
    "clip_at": Vector("A point on those planes"),
    "domain": Choice("What moves", choices=("point", "instance")),
    "follow": Toggle("Measure the pivot from the selection's centre"),
    "rest_axes": VectorList("How the selection lay when it was picked"),
    "rest_mirrored": Toggle("Whether it was a mirror image then"),
}


class Tweaks(tuple[Tweak, ...]):
    """Checked tweaks. Their `repr`, which is hashed for each frame of a drag, is quick."""

    #: A hash of each.
    keys: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return repr(self.keys)

    def first(self, count: int) -> Tweaks:
        tweaks = Tweaks(self[:count])
        tweaks.keys = self.keys[:count]
        return tweaks


class TweakList(Socket):
    """A list of tweaks."""

    kind = "tweak list"

    def accept(self, value: Any) -> Tweaks:
        if not isinstance(value, list | tuple):
            raise MeshloomError(f"must be a list of tweaks, not {quote_value(value)}")
        read = []
        for number, entry in enumerate(value, 1):
            try:
                read.append(_keyed_tweak(entry))
            except MeshloomError as error:
                raise MeshloomError(f"tweak {number}: {error}") from None
        tweaks = Tweaks(tweak for tweak, _ in read)
        tweaks.keys = tuple(key for _, key in read)
        return tweaks

    def parse(self, text: str) -> Any:
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            return text


@by_identity
def _keyed_tweak(entry: Any) -> tuple[Tweak, str]:
    return read_tweak(entry), digest(entry).hex()


def read_tweak(entry: Any) -> Tweak:
    """Check a stored tweak. Raises `MeshloomError`, which says what is wrong with it."""
    if not isinstance(entry, dict):
        example = '{"translate": [0, 1, 0]}'
        raise MeshloomError(f"it must be an object such as {example}, not {quote_value(entry)}")
    values = {}
    for name, value in entry.items():
        if name not in TWEAK_SOCKETS:
            raise MeshloomError(f"it has no value {name!r}{suggest(str(name), TWEAK_SOCKETS)}")
        try:
            values[name] = TWEAK_SOCKETS[name].accept(value)
        except MeshloomError as error:
            raise MeshloomError(f"{name!r} {error}") from None
    return Tweak(**values)


def write_tweak(tweak: Tweak) -> dict[str, Any]:
    """A tweak as a file holds it, without its defaults. Raises `MeshloomError` if it is wrong."""
    values = tweak._asdict().items()
    tweak = read_tweak({k: _plain(v) for k, v in values if v is not Tweak._field_defaults[k]})
    given = ((name, getattr(tweak, name)) for name in TWEAK_SOCKETS)
    return {name: _plain(value) for name, value in given if value != Tweak._field_defaults[name]}


def _plain(value: Any) -> Any:
    """A value in JSON's types, with whole numbers written short."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value
