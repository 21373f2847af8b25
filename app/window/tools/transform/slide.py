"""Turn the pointer's movement, or a typed factor, into a slide along edges. Free of Qt."""

from __future__ import annotations

import numpy as np

from app.window.tools.gizmos.handles import round_to_step
from app.window.tools.projection import Pixel
from app.window.tools.transform.motion import Gesture, Motion
from geomcore import Mesh, MeshloomError
from geomcore.numeric.vectors import unit
from geomcore.ops.deform.slide import Rails, slide_rails
from geomcore.query.selection_frame import curve_segments
from geomcore.runtime.array_types import Array, Flags


class Slide(Gesture):
    """The picked point that is nearest the pointer keeps up with it, and the others follow.

    A loop has a rail to each side. A lone point takes the edge that the pointer goes along.
    """

    title, kind = "Slide", "translate"
    keys = "Type a factor from -1 to 1 · G move"
    components = 1

    def lay_rails(self, mesh: Mesh, chosen: Flags) -> None:
        """Call this first, in a background task."""
        self._mesh, self._chosen = mesh, chosen
        self._rails = rails = slide_rails(mesh, chosen)
        starts = mesh.positions[rails.points]
        distances = np.linalg.norm(self.view.pixels(starts) - self.aim.start, axis=1)
        edges = np.vstack([mesh.edge_points, curve_segments(mesh)])
        usable = rails.in_line if rails.in_line.any() else np.isin(rails.points, edges)
        if not usable.any():
            raise MeshloomError("the pick has no edges to slide along")
        lead = np.flatnonzero(usable)[np.nan_to_num(distances[usable], nan=np.inf).argmin()]
        self._start, point = starts[lead], rails.points[lead]
        self._taken: dict[int, Rails] = {}
        self._factor = 0.0
        if rails.in_line.any():
            self._ends = np.array([rails.ahead[lead], rails.behind[lead]])
        else:
            ends = edges[(edges == point).any(axis=1)]
            self._ends = mesh.positions[ends[ends != point]]
            # Until the pointer moves, a typed factor is for the edge that leads towards it.
            seen = self.view.pixels(self._start)[0]
            fits = unit(np.pad(self.view.pixels(self._ends) - seen, ((0, 0), (0, 1))))[:, :2]
            self._take(int(np.nan_to_num(fits @ (self.aim.start - seen)).argmax()))

    @property
    def rails(self) -> tuple[Array, Array]:
        """The starts and the ends of the edges that the points may go along."""
        starts = self._mesh.positions[self._rails.points]
        return np.vstack([starts, starts]), np.vstack([self._rails.ahead, self._rails.behind])

    @property
    def constraint_text(self) -> str:
        return "(it stops at the edge's end)" if abs((self.typed or [0])[0]) > 1 else ""

    def press(self, code: int, text: str, *, shift: bool) -> None:
        self._entries[0].press(code, text)

    def follow(self, pixel: Pixel, *, fine: bool) -> None:
        super().follow(pixel, fine=fine)
        if self.typed is not None:
            return
        view, moved = self.view, np.subtract(self.aim.pixel, self.aim.start)
        arms = np.nan_to_num(view.pixels(self._ends) - view.pixels(self._start))
        lengths = np.maximum(np.linalg.norm(arms, axis=1), 1e-9)
        best = int((arms @ moved / lengths).argmax())
        share = float(np.clip(arms[best] @ moved / lengths[best] ** 2, 0, 1))
        if share and not view.parallel:  # Perspective correction.
            first, second = view.depths(np.array([self._start, self._ends[best]]))
            share = share * first / (share * first + (1 - share) * second)
        if self._rails.in_line.any():
            self._factor = -share if best else share
        elif share:
            self._take(best)
            self._factor = share
        else:
            self._factor = 0.0

    def _take(self, edge: int) -> None:
        """Have lone points slide the way that one of the leading point's edges goes."""
        if edge not in self._taken:
            side = np.append(unit(self._ends[[edge]] - self._start), 0)
            self._taken[edge] = slide_rails(self._mesh, self._chosen, side.tolist())
        self._rails = self._taken[edge]

    def motion(self, *, steps: bool) -> Motion:
        (factor,) = self.typed or [round_to_step(self._factor, self._step(0.1, 0.001, steps))]
        return Motion(slide=min(max(factor, -1), 1), side=self._rails.side)

    def amount(self, motion: Motion) -> str:
        return f"{motion.slide:g}"
