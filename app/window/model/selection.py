"""The pick: the elements that the user has selected by hand, in the 3D view or in a panel."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QObject, Signal

from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import indices
from geomcore.runtime.array_types import Ints

TOO_HEAVY = "These instances have too many elements to pick or list; add Realise to reach them"


class Picked(QObject):
    """The current pick: indices of elements of one domain of the shown mesh."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        #: The mesh in the viewport, with its instances realised. Empty while `heavy`.
        self.mesh = Mesh.empty()
        #: Whether the shown mesh's instances have too many elements to realise.
        self.heavy = False
        self.domain: Domain = "face"
        #: In ascending order.
        self.elements: Ints = indices(0)

    def set(self, domain: Domain, elements: ArrayLike) -> None:
        given = np.asarray(elements, np.int32).ravel()
        # Sorting a million elements would stall the window, and most come sorted.
        ordered = (given[1:] > given[:-1]).all()
        self.domain, self.elements = domain, given if ordered else np.unique(given)
        self.changed.emit()

    def clear(self) -> None:
        self.set(self.domain, [])

    def follow(self, mesh: Mesh, heavy: bool = False) -> None:
        """Switch to a newly evaluated mesh. The pick stays only if the faces are the same."""
        old, self.mesh, self.heavy = self.mesh, mesh, heavy
        same = old.topology is mesh.topology or (
            len(self.elements) > 0
            and old.point_count == mesh.point_count
            and np.array_equal(old.face_offsets, mesh.face_offsets)
            and np.array_equal(old.corner_points, mesh.corner_points)
        )
        self.set(self.domain, self.elements if same else [])
