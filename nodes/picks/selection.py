"""A stored pick of any form, as the field of a selection input."""

from __future__ import annotations

from functools import partial
from typing import Any
from weakref import ref

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Flags
from nodes.fields.fields import ELEMENTS, Elements, Field, apply
from nodes.picks.resolve import Resolved, resolve
from nodes.picks.stored import Pick, read_pick
from nodes.picks.value import Site, has_history

#: The last pick that was resolved, what on, and the result. It keeps no mesh alive.
_last: list[tuple[Pick, object, list[ref[Any]], Resolved]] = []


def pick_field(value: dict[str, Any], site: Site) -> Field:
    """The selection field of a stored pick. Raises `MeshloomError` if it is damaged."""
    if not has_history(value):
        from nodes.picks import version_1

        field = version_1.pick_field(value)
        if callable(watcher := value["pick"].get("watcher")):  # See `nodes.edits.picks`.
            return apply(partial(watcher, site), ELEMENTS, domain=field.domain)
        return field
    pick = read_pick(value)
    return apply(partial(_resolve_or_warn, pick, site), ELEMENTS, domain=pick.domain)


def _resolve_or_warn(pick: Pick, site: Site, on: Elements) -> Flags:
    flags, doubt = _selected_again(pick, on.mesh, site)
    if doubt and not (pick.size or flags.any()):
        warn(f"{doubt}, so nothing is taken; pick again")
    elif doubt:
        warn(
            f"{doubt}, so the {counted(pick.size, f'picked {pick.domain}')} may not be the "
            f"{counted(int(flags.sum()), pick.domain)} now taken; check, or pick again"
        )
    return flags


def _selected_again(pick: Pick, mesh: Mesh, site: Site) -> Resolved:
    """As `selected_by`. During a drag it is asked the same for each frame, so it keeps the last."""
    parts = mesh.positions, mesh.topology, *(item.values for item in mesh.attributes.values())
    rest = site, [(name, item.domain, item.labels) for name, item in mesh.attributes.items()]
    for known_pick, known_rest, known_parts, found in _last[:]:
        if (known_pick is pick and known_rest == rest) and all(
            known() is part for known, part in zip(known_parts, parts, strict=True)
        ):
            return found._replace(flags=found.flags.copy())
    found = selected_by(pick, mesh, site)
    _last[:] = [(pick, rest, [ref(x) for x in parts], found._replace(flags=found.flags.copy()))]
    return found


def selected_by(pick: Pick, mesh: Mesh, site: Site) -> Resolved:
    """As `resolve`, for an ordered pick too."""
    if pick.surface:
        from nodes.picks.surface.places import nearest_points

        return nearest_points(pick, mesh, site)
    if pick.ordered:
        from nodes.picks.ordered import find_in_order

        return find_in_order(pick, mesh, site).resolved(mesh)
    return resolve(pick, mesh, site)
