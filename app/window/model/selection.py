"""The pick: the elements that the user has selected by hand, in the 3D view or in a panel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QObject, Signal

from app.window.model.elements import Pick, mesh_for, same_copies
from geomcore import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.numeric.arrays import indices, where
from geomcore.runtime.array_types import Array, Ints
from geomcore.scene.instances import is_heavy
from nodes import Link

TOO_HEAVY = (
    "These instances have too many elements to pick or list; press 4 to pick whole copies, "
    "or add Realise"
)


class Made(NamedTuple):
    """Says that the pick is what a node made: its selection output, on the mesh that is shown."""

    selection: Link
    shown: Link
    #: The group that both are in, as `Session.inside`.
    inside: tuple[str, ...]


class Picked(QObject):
    """The current pick: indices of elements of one domain of the shown mesh."""

    changed = Signal()
    pivots_changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        #: The mesh in the viewport, as it was evaluated.
        self.model = Mesh.empty()
        #: The same, with its instances realised. Empty while `heavy`.
        self.mesh = self.model
        #: Whether the shown mesh's instances have too many elements to realise.
        self.heavy = False
        self.domain: Domain = "face"
        #: In ascending order.
        self.elements: Ints = indices(0)
        #: The output that the pick follows, until the user picks anything else.
        self.made: Made | None = None
        #: The (3, 4) frames of the parts that were picked by name.
        self.pivots: list[Array] = []

    @property
    def subject(self) -> Mesh:
        """The mesh that has the picked elements."""
        return mesh_for(self.model, self.domain)

    def snapshot(self) -> Pick:
        return Pick(self.model, self.domain, self.elements)

    def mark_pivots(self, frames: list[Array]) -> None:
        self.pivots = frames
        self.pivots_changed.emit()

    def set(self, domain: Domain, elements: ArrayLike, made: Made | None = None) -> None:
        given = np.asarray(elements, np.int32).ravel()
        # Sorting a million elements would stall the window, and most come sorted.
        ordered = (given[1:] > given[:-1]).all()
        same = domain == self.domain and len(given) and np.array_equal(given, self.elements)
        self.made = made or (self.made if same else None)
        self.domain, self.elements = domain, given if ordered else np.unique(given)
        self.changed.emit()

    def clear(self) -> None:
        self.set(self.domain, [])

    def follow(self, model: Mesh, followed: Attribute | None = None) -> None:
        """Switch to a newly evaluated mesh. The pick stays only if its elements are the same.

        With `followed`, the flags of `made` on that mesh, it takes those instead.
        """
        old_model, old, mesh = self.model, self.mesh, mesh_for(model, "point")
        self.model, self.mesh, self.heavy = model, mesh, is_heavy(model)
        if followed:
            self.set(followed.domain, where(followed.values), self.made)
            return
        self.made = None
        if self.domain == "instance":
            same = same_copies(old_model, model)
        else:
            same = old.topology is mesh.topology or (
                len(self.elements) > 0
                and old.point_count == mesh.point_count
                and np.array_equal(old.face_offsets, mesh.face_offsets)
                and np.array_equal(old.corner_points, mesh.corner_points)
                and (self.domain != "curve" or old.curve_count == mesh.curve_count)
            )
        self.set(self.domain, self.elements if same else [])
