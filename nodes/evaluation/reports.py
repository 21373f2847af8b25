"""What is reported of each node: its time, its warnings and its error."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from geomcore.errors import MeshloomError, warn


class NodeError(MeshloomError):
    """A node failed. `node_id` says which, and `reason` why."""

    def __init__(self, node_id: str, reason: str) -> None:
        super().__init__(node_id, reason)
        self.node_id, self.reason = node_id, reason

    def __str__(self) -> str:
        return f"node {self.node_id!r}: {self.reason}"


class Report(NamedTuple):
    """One node's time, warnings and error. If `cached`, they are from an earlier run."""

    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    error: str | None = None
    cached: bool = False
    #: The inputs that it took. A switch leaves one out.
    used: tuple[str, ...] = ()
    #: How many instances it needed as faces, and so realised.
    realised: int = 0


def pass_on_warnings(reports: Mapping[str, Report], place: str = "") -> None:
    """Issue the reports' warnings again, each prefixed with `place` and its node's id."""
    for node_id, report in reports.items():
        for message in report.warnings:
            warn(f"{place}node {node_id!r}: {message}")


def describe_error(error: Exception) -> str:
    """Any exception, as a line for the user."""
    if isinstance(error, MeshloomError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for the result"
    return f"internal error, please report it: {type(error).__name__}: {error}"
