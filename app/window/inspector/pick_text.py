"""Say in words what a pick holds. Free of Qt."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geomcore.errors import MeshloomError, counted
from nodes.picks.value import describe_pick, has_history

if TYPE_CHECKING:
    from nodes.picks.stored import Entry

_MOST_NAMES, _MOST_LINES, _MOST_PLACES = 2, 12, 3
_NO_HISTORY = (
    "An earlier version saved this pick, so it is found again only by its place. "
    "Model > Upgrade Picks gives it its history, and so does picking again."
)


def pick_text(value: dict[str, Any]) -> tuple[str, list[str]]:
    """A summary, such as "3 faces: extrude_1.side", and a line for each entry."""
    from nodes.picks.stored import read_pick  # It is slow to import.

    if not has_history(value):
        return f"{describe_pick(value)}, without history", [_NO_HISTORY]
    try:
        pick = read_pick(value)
    except MeshloomError as error:
        return "a damaged pick", [str(error)]
    size = counted(pick.size, "place" if pick.surface else pick.domain)
    names = _shortened([*dict.fromkeys(entry.name for entry in pick.entries)], _MOST_NAMES)
    lines = _shortened([_entry_text(entry) for entry in pick.entries], _MOST_LINES)
    if pick.partial:
        lines.append("Some are held only by their numbers")
    return f"{size}: {', '.join(names)}" if names else size, [f"{size} when picked", *lines]


def _entry_text(entry: Entry) -> str:
    numbers = [f"{counter} {ranges}" for counter, ranges in entry.numbers.items()]
    places = [shape.format(3) for shape in (*entry.at, *entry.on)]
    clauses = {
        "made from": entry.of,
        "in": [*entry.tags, *numbers],
        "not in": entry.without,
        "by way of": entry.via,
        "not by way of": entry.not_via,
        "where it meets": ["no face" if kind == "open" else kind for kind in entry.meets],
        "along": entry.along,
        "at": _shortened(places, _MOST_PLACES),
    }
    said = (f"{word} {' and '.join(items)}" for word, items in clauses.items() if items)
    return "; ".join([entry.name, *said])


def _shortened(items: list[str], most: int) -> list[str]:
    return items if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
