"""Element ids that know which numbering they are from, so that a stale one can be refused."""

from __future__ import annotations

from typing import Any, NamedTuple, Self

from geomcore.errors import MeshloomError
from geomcore.mesh.attributes import Domain

ELEMENTS: tuple[Domain, ...] = ("point", "edge", "corner", "face")


class Numbering(NamedTuple):
    """The identity of one domain's current indices. It is compared with `is`."""

    domain: Domain
    #: Shared by a mesh and all that are edited from it.
    family: object
    #: Replaced when an edit gives this domain's elements other numbers.
    generation: object

    def renewed(self) -> Numbering:
        return self._replace(generation=object())


def new_numberings() -> dict[Domain, Numbering]:
    """A numbering for each domain, in a new family."""
    family = object()
    return {domain: Numbering(domain, family, family) for domain in ELEMENTS}


class Id(int):
    """An element's index, tagged with its numbering. A plain `int` is accepted wherever one is."""

    numbering: Numbering

    def __new__(cls, number: int, numbering: Numbering) -> Self:
        self = super().__new__(cls, number)
        self.numbering = numbering
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return int, (int(self),)


def check_current(element: int, wanted: Numbering) -> None:
    """Raise `MeshloomError` for an `Id` of another domain, or from another generation.

    Plain integers pass, and so do this domain's ids from an unrelated mesh.
    """
    if not isinstance(element, Id) or element.numbering is wanted:
        return
    domain, family, _ = element.numbering
    if domain != wanted.domain:
        raise MeshloomError(f"expected the id of a {wanted.domain}, but got {domain} {element}")
    if family is wanted.family:
        raise MeshloomError(
            f"{domain} {element} is stale: an edit has renumbered the {domain}s; "
            f"translate it with that edit's .maps.{domain}s"
        )
