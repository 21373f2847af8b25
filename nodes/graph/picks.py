"""A selection that was picked by hand, as a graph stores it: `{"pick": {...}}`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from geomcore.arrays import Array, flags_at
from geomcore.attributes import Domain
from geomcore.errors import counted
from geomcore.mesh import Mesh
from nodes.graph.fields import ELEMENTS, Field, apply


def make_pick(mesh: Mesh, domain: Domain, elements: Sequence[int] | Array) -> dict[str, Any]:
    """The value for a selection input. `mesh` is the one that enters the node."""
    return {"pick": {"domain": domain, "elements": [int(element) for element in elements]}}


def is_pick(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {"pick"}


def describe_pick(value: dict[str, Any]) -> str:
    """Such as "3 picked faces"."""
    return counted(len(value["pick"]["elements"]), f"picked {value['pick']['domain']}")


def pick_field(value: dict[str, Any]) -> Field:
    pick = value["pick"]
    return apply(lambda on: flags_at(pick["elements"], on.size), ELEMENTS, domain=pick["domain"])
