"""Naming rules for nodes whose faces may come to lie across the border between two regions.

No face can then say what an earlier pick of either region should take. So all faces of those
regions get the new role `merged`, and such a pick warns.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from geomcore import Mesh
from geomcore.mesh.history import MARK, NAME
from geomcore.numeric.arrays import flags_at, gather
from geomcore.query.measure import face_areas
from geomcore.runtime.array_types import Array
from nodes.declare.naming import Faces, Values

#: A remeshed region is still itself while its share of the area is within this factor.
_MOST_GROWTH = 1.3


def marked_regions(inputs: Values, outputs: Values) -> dict[str, Faces]:
    """For a node that merges faces: the regions that it has marked, or left nothing of."""
    result = outputs["mesh"]
    if (mark := result.attributes.get(MARK)) is None:
        return {}
    gone = _totals(inputs["mesh"], None).keys() - _totals(result, None).keys()
    return _with_relatives(result, gone | _totals(result, mark.values).keys())


def resized_regions(inputs: Values, outputs: Values) -> dict[str, Faces]:
    """For a node that covers a surface anew: the regions whose faces no longer fit them."""
    meshes = inputs["mesh"], outputs["mesh"]
    if any(NAME not in mesh.attributes for mesh in meshes):
        return {}
    old, new = (_totals(mesh, face_areas(mesh)) for mesh in meshes)
    scale = sum(old.values()) / (sum(new.values()) or 1)
    growths = {name: new.get(name, 0) * scale / area for name, area in old.items()}
    changed = {name for name, by in growths.items() if not 1 / _MOST_GROWTH < by < _MOST_GROWTH}
    return _with_relatives(outputs["mesh"], changed)


def _totals(mesh: Mesh, weights: Array | None) -> dict[str, float]:
    """The sum of the faces' weights for each name, where that is not 0."""
    names, totals = mesh.attributes[NAME], dict[str, float]()
    sums = np.bincount(names.values, weights).tolist()
    for name, total in zip(names.labels or (), sums, strict=False):
        if name and total:
            totals[name] = totals.get(name, 0) + total
    return totals


def _with_relatives(mesh: Mesh, changed: set[str]) -> dict[str, Faces]:
    """Add the regions that share a kind or a tag with those, since one entry may name them all."""

    def keys(name: Any) -> set[object]:
        """A label is a `nodes.picks.names.Name`, or empty."""
        return {step.key for step in (name.kind, *name.tags)} if name else set()

    names = mesh.attributes[NAME]
    labels = [keys(name) for name in names.labels or ()]
    reached: set[object] = set()
    more = {key for name in changed for key in keys(name)}
    while more:
        reached |= more
        more = {key for own in labels if own & reached for key in own} - reached
    codes = np.array([code for code, own in enumerate(labels) if own & reached], np.intp)
    return {"merged": gather(flags_at(codes, len(labels)), names.values)} if len(codes) else {}
