"""The settings of G, R, S and the other tools that last from one use to the next. Free of Qt."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Options:
    #: What a move snaps to: "step", "grid", "point", "edge" or "face".
    snap_to: str = "step"
    soft: bool = False
    #: How far a soft selection reaches. Zero until its first use, which sets it to suit the view.
    radius: float = 0.0
    falloff: str = "smooth"
    #: Whether the radius is measured along the surface.
    connected: bool = False
    symmetric: bool = False
    #: The axis across the plane of symmetry.
    axis: str = "x"
    #: Whether points stay on the plane of a Mirror that follows, and stop at it.
    clip: bool = True

    @property
    def reach(self) -> float:
        return self.radius if self.soft else 0.0

    @property
    def symmetry(self) -> str:
        return self.axis if self.symmetric else ""

    def toggle_soft(self, *, connected: bool) -> None:
        """Turn soft selection on or off, or else switch how it measures, which turns it on."""
        self.soft, self.connected = connected or not self.soft, self.connected != connected
