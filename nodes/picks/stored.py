"""A pick as data, and the JSON that a graph holds. docs/picks.md has the format.

A *reference* is text such as `extrude_1.side`: a node, a dot and a role. The node is given by the
way to it from the graph that holds the pick, as in `group_1/box_1` or `^/box_1`, where `^` leaves a
group. Within an id, `/ . ^ %` are escaped as in a URL.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from geomcore.errors import MeshloomError
from geomcore.mesh.attributes import Domain
from geomcore.mesh.history import MOST_BANDS
from nodes.fields.index_ranges import parse_ranges
from nodes.picks.shapes import Ranges, Shape
from nodes.picks.value import BANDS, CHARTS, EVERYTHING, NAMES, Path

DOMAINS: tuple[Domain, ...] = ("point", "edge", "face", "instance")
AXES = ("u", "v", "w", *(f"w{band}" for band in range(1, MOST_BANDS)))
#: In place of a reference: every element, and no face at all.
ALL, OPEN = "all", "open"
UP = "^"
_NO_RANGES: Ranges = {}


class Entry(NamedTuple):
    """One line of a pick: some regions, and which of their elements it takes."""

    #: The regions' kind, or a tag of theirs.
    name: str
    #: The start of their lineage, tags that they have, and tags that they lack.
    of: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    #: Nodes that their branch passes, and nodes that it does not.
    via: tuple[str, ...] = ()
    not_via: tuple[str, ...] = ()
    #: For each counter, ranges of numbers, or `ALL`.
    numbers: Mapping[str, str] = {}
    checks: tuple[str, ...] = ()
    #: Whether the regions are of points without faces.
    loose: bool = False
    #: In a pick of points: whether the entry names edges, whose ends are taken.
    edges: bool = False
    #: Only the edges, or the points, where the regions meet one of these kinds.
    meets: tuple[str, ...] = ()
    #: Whether those made closed loops, which stay closed.
    rim: bool = False
    #: Only the edges that run along these axes.
    along: tuple[str, ...] = ()
    #: The places of the faces whose elements are taken, or of the points or edges themselves.
    at: tuple[Shape, ...] = ()
    on: tuple[Shape, ...] = ()
    #: The regions' bounds, where those are not 0 to 1.
    within: Ranges = _NO_RANGES

    @property
    def needs(self) -> int:
        axes = {axis for shape in (*self.at, *self.on) for axis in shape.ranges}
        if self.along:
            return EVERYTHING
        return NAMES | CHARTS * bool(axes) | BANDS * bool(axes - {"u", "v"})

    def references(self) -> Iterator[str]:
        """The nodes that it names."""
        roles = self.name, *self.of, *self.tags, *self.without, *self.numbers, *self.meets
        yield from (role.partition(".")[0] for role in roles if role not in (ALL, OPEN))
        yield from (*self.via, *self.not_via)


class Pick(NamedTuple):
    """The elements of one domain that were picked."""

    domain: Domain
    size: int
    entries: tuple[Entry, ...]
    #: The same without tags, for when a node that tagged them has gone.
    otherwise: tuple[Entry, ...] = ()
    #: Whether its edges, or those that its entries name, made closed loops.
    closed: bool = False
    #: Whether the entries leave some elements out, so that only `numbers` has them all.
    partial: bool = False
    #: Whether it is of points in order, with one entry, one number and one box for each.
    ordered: bool = False
    #: For those: ranges of the places in that order whose points had an edge to the next.
    joined: str = ""
    #: Whether those are places on the surface, whose `numbers` are faces. See `surface`.
    surface: bool = False
    #: Each node's type, after "only" if no other had it, or "twin" if another had its id.
    nodes: Mapping[str, str] = {}
    #: A checksum of the mesh's connectivity, and the elements' numbers in it.
    mesh: str = ""
    numbers: str = ""
    #: Boxes round the elements, and the mesh's bounds, in space.
    was: tuple[Shape, ...] = ()
    bounds: Ranges = _NO_RANGES
    #: For Paint: a line for each stroke, whose regions are the entries. See `nodes.picks.paint`.
    strokes: tuple[str, ...] = ()

    @property
    def needs(self) -> int:
        needs = EVERYTHING if self.strokes or self.surface else NAMES
        for entry in (*self.entries, *self.otherwise):
            needs |= entry.needs
        return needs


def needs_of(value: dict[str, Any]) -> int:
    """The history that a stored pick reads. A damaged one reads none."""
    try:
        return read_pick(value).needs
    except MeshloomError:
        return 0


def reference(path: Path, origin: Path) -> str:
    """The text for a node, seen from the graph at `origin`."""
    shared = 0
    while shared < min(len(path) - 1, len(origin)) and path[shared] == origin[shared]:
        shared += 1
    ids = (re.sub(r"[/.^%]", lambda m: f"%{ord(m[0]):02X}", each) for each in path[shared:])
    return "/".join([*[UP] * (len(origin) - shared), *ids])


def path_of(node: str, origin: Path) -> Path:
    """The reverse of `reference`."""
    parts = node.split("/")
    ids = [re.sub("%([0-9A-F]{2})", lambda m: chr(int(m[1], 16)), p) for p in parts if p != UP]
    return (*origin[: max(len(origin) - parts.count(UP), 0)], *ids)


def rename_references(value: dict[str, Any], rename: Callable[[str], str]) -> dict[str, Any]:
    """A pick whose nodes are renamed. One that is damaged, or has no history, stays as it is."""

    def role(text: str) -> str:
        node, dot, rest = text.partition(".")
        return rename(node) + dot + rest if dot else text

    def renamed(entry: Entry) -> Entry:
        changes: dict[str, Any] = {
            **{key: tuple(map(role, getattr(entry, key))) for key in _ROLE_LISTS},
            **{key: tuple(map(rename, getattr(entry, key))) for key in ("via", "not_via")},
            "numbers": {role(key): text for key, text in entry.numbers.items()},
        }
        return entry._replace(name=role(entry.name), **changes)

    try:
        pick = read_pick(value)
    except MeshloomError:
        return value
    result = pick._replace(
        entries=tuple(map(renamed, pick.entries)),
        otherwise=tuple(map(renamed, pick.otherwise)),
        nodes={rename(node): text for node, text in pick.nodes.items()},
    )
    return value if result == pick else write_pick(result)


_ROLE_LISTS = ("of", "tags", "without", "meets")
#: The keys of the file that differ from the names of the fields.
_KEYS = {
    "name": "is",
    "tags": "with",
    "without": "not",
    "not_via": "not via",
    "checks": "check",
    "size": "count",
    "entries": "names",
    "otherwise": "else",
}


def write_pick(pick: Pick) -> dict[str, Any]:
    return {"pick": {"domain": pick.domain, "count": pick.size, "names": []} | _written(pick)}


def _written(record: Pick | Entry) -> Any:
    def plain(key: str, value: Any) -> Any:
        if isinstance(value, Entry):
            return _written(value)
        if isinstance(value, Shape) or key in ("within", "bounds"):
            shape = value if isinstance(value, Shape) else Shape(value)
            return shape.format(5 if isinstance(record, Entry) else 40)
        if isinstance(value, tuple):
            items = [plain(key, item) for item in value]
            return items[0] if len(items) == 1 and isinstance(record, Entry) else items
        return dict(value) if isinstance(value, Mapping) else value

    data = {_KEYS.get(k, k): plain(k, value) for k, value in record._asdict().items() if value}
    return data["is"] if data.keys() == {"is"} else data


#: Picks by their text. Every evaluation reads each again, which would cost as much as a small node.
_recent: dict[str, Pick] = {}
_MOST_RECENT = 2048


def read_pick(value: dict[str, Any]) -> Pick:
    """Check a stored pick. Raises `MeshloomError`, which says what is wrong with it."""
    if "strokes" in value["pick"]:  # Each move of the brush makes another, and they are long.
        return _read_pick(value)
    if (pick := _recent.get(text := ascii(value))) is None:
        if len(_recent) >= _MOST_RECENT:
            _recent.clear()
        pick = _recent[text] = _read_pick(value)
    return pick


def _read_pick(value: dict[str, Any]) -> Pick:
    try:
        pick = Pick(**_fields(value["pick"], Pick, _PICK_READERS, ("domain", "count", "names")))
        if pick.size and not (pick.entries or pick.partial):
            raise MeshloomError("it names nothing")
        if pick.partial and not (pick.mesh and pick.numbers):
            raise MeshloomError("it lacks its 'mesh' or its 'numbers'")
        if pick.ordered or pick.joined or pick.surface:
            _check_order(pick)
        for entry in (*pick.entries, *pick.otherwise):
            if pick.domain not in ("point", "edge") and (entry.meets or entry.on or entry.along):
                raise MeshloomError(f"a line of it is for points or edges, not {pick.domain}s")
            if pick.surface and (len(entry.on) != 1 or entry.meets or entry.along or entry.loose):
                raise MeshloomError("each line of it must be 'on' one place")
            if entry.edges and (pick.domain != "point" or entry.loose):
                raise MeshloomError("'edges' is for points of faces")
            if entry.loose and (pick.domain != "point" or entry.meets or entry.on or entry.along):
                raise MeshloomError("'loose' is for points without faces")
    except MeshloomError as error:
        raise MeshloomError(f"the pick is damaged: {error}; pick again") from None
    return pick


def _check_order(pick: Pick) -> None:
    if not pick.ordered or pick.domain != "point" or pick.partial or pick.closed:
        raise MeshloomError("only a pick of points can be 'ordered', and only that 'joined'")
    lists = {"names": pick.entries, "was": pick.was, "numbers": parse_ranges(pick.numbers)}
    for key, items in (lists | {"else": pick.otherwise}).items():
        if len(items) != pick.size and (items or key in ("names", "was")):
            raise MeshloomError(f"its {key!r} must have one item for each point")
    if any((span.stop or span.start + 1) > pick.size for span in parse_ranges(pick.joined)):
        raise MeshloomError("its 'joined' goes beyond its points")


def _fields(
    data: Any, record: Any, readers: Mapping[str, Callable[[Any], Any]], required: tuple[str, ...]
) -> dict[str, Any]:
    for key in required:
        if key not in data:
            raise MeshloomError(f"it lacks {key!r}")
    names, fields = {_KEYS.get(name, name): name for name in record._fields}, {}
    for key, value in data.items():
        if key not in names:
            raise MeshloomError(f"it has an unknown key {key!r}")
        try:
            fields[names[key]] = readers[names[key]](value)
        except (ValueError, TypeError, AttributeError):
            raise MeshloomError(f"its {key!r} cannot be read") from None
    return fields


def _checked(test: Callable[[Any], object]) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if not test(value):
            raise ValueError(value)
        return value

    return read


def _each(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    return lambda value: tuple(map(read, value if isinstance(value, list) else [value]))


def _shape(axes: tuple[str, ...], *, whole: bool = False) -> Callable[[Any], Shape]:
    def fits(shape: Shape) -> bool:
        return (*shape.ranges,) == axes if whole else shape.ranges.keys() <= {*axes}

    return lambda text: _checked(fits)(Shape.parse(text))


def _entry(data: Any) -> Entry:
    data = {"is": data} if isinstance(data, str) else _checked(lambda d: isinstance(d, dict))(data)
    return Entry(**_fields(data, Entry, _ENTRY_READERS, ("is",)))


_text = _checked(lambda value: isinstance(value, str))
_flag = _checked(lambda value: isinstance(value, bool))
_role = _checked(lambda text: all(text.partition(".")))
_node = _checked(lambda text: text and not text.partition(".")[1])
_ranges = _checked(lambda text: text == ALL or parse_ranges(text))
_space = _shape(("x", "y", "z"), whole=True)

_ENTRY_READERS: dict[str, Callable[[Any], Any]] = {
    "name": lambda text: text if text == ALL else _role(text),
    **dict.fromkeys(("of", "tags", "without"), _each(_role)),
    **dict.fromkeys(("via", "not_via"), _each(_node)),
    "numbers": lambda data: {_role(key): _ranges(text) for key, text in data.items()},
    "checks": _each(_text),
    **dict.fromkeys(("loose", "edges", "rim"), _flag),
    "meets": _each(lambda text: text if text == OPEN else _role(text)),
    "along": _each(_checked(AXES.__contains__)),
    **dict.fromkeys(("at", "on"), _each(_shape(AXES))),
    "within": lambda text: _shape(AXES)(text).ranges,
}
_PICK_READERS: dict[str, Callable[[Any], Any]] = {
    "domain": _checked(DOMAINS.__contains__),
    "size": lambda count: int(_checked(lambda n: type(n) is not bool and n >= 0 == n % 1)(count)),
    **dict.fromkeys(("entries", "otherwise"), _each(_entry)),
    **dict.fromkeys(("closed", "partial", "ordered", "surface"), _flag),
    "nodes": lambda data: {_node(key): _text(text) for key, text in data.items()},
    "mesh": _text,
    "strokes": _each(_text),
    **dict.fromkeys(("numbers", "joined"), _checked(parse_ranges)),
    "was": _each(_space),
    "bounds": lambda text: _space(text).ranges,
}
