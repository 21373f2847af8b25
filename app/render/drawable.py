"""A model as the pieces that the renderer draws. Making one needs no OpenGL, so any thread can."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from app.render.color_map import Legend, shared_legend
from app.render.copies import copied
from app.render.display import Display
from app.render.marks import localised
from app.render.memo import Memo
from app.render.piece import Piece, outline_of, piece_of
from geomcore import Mesh
from geomcore.errors import counted
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import InstanceGroup, instance_groups

#: Copies beyond so many triangles are drawn as boxes, unless the display asks for them all.
CARD_BUDGET, SOFTWARE_BUDGET = 20_000_000, 1_000_000
_BOX = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]


@dataclass(frozen=True, eq=False)
class Drawable:
    mesh: Mesh
    display: Display
    #: One for each part, with its copies; and the same where their own meshes lie.
    pieces: tuple[Piece, ...]
    originals: tuple[Piece, ...]
    #: A ball that holds it all.
    centre: Array
    radius: float
    #: Points that stand for the model when it is framed.
    outline: Array
    legend: Legend | None
    #: What could not be shown, and why.
    notes: list[str]
    memo: Memo

    @property
    def whole(self) -> Piece | None:
        """The one piece of a model that has no instances."""
        return self.pieces[0] if self.pieces[0].mesh is self.mesh else None


def drawable_of(
    mesh: Mesh,
    display: Display | None = None,
    previous: Drawable | None = None,
    budget: int = CARD_BUDGET,
) -> Drawable:
    """Prepare a mesh, and realise none of it. Every array of `previous` that holds is shared."""
    display = (display or Display()).buffers
    if previous and previous.mesh is mesh and previous.display == display:
        return previous
    memo, old = Memo(previous.memo if previous else None), previous.originals if previous else ()
    parts, notes = _within_budget(instance_groups(mesh), display, budget)
    mapping = display.shading == "attribute"
    legend = None
    if mapping and len(parts) > 1:
        legend = shared_legend([part.mesh for part in parts], display.attribute, display.component)

    known = {id(piece.mesh.positions): piece for piece in old}
    originals, pieces = [], []
    for index, (own, matrices) in enumerate(parts):
        before = known.get(id(own.positions), old[index] if index < len(old) else None)
        piece = known[id(own.positions)] = piece_of(own, display, before, legend, memo)
        originals.append(piece)
        pieces.append(piece if matrices is None else copied(piece, matrices, memo, str(index)))
    memo.finish()

    outline = outline_of(np.concatenate([piece.outline for piece in pieces]))
    centre = pieces[0].centre if len(pieces) == 1 else localised(outline)[0]
    radius = max(float(np.linalg.norm(piece.centre - centre)) + piece.radius for piece in pieces)
    legend = next((piece.surface.legend for piece in pieces if piece.surface.legend), None)
    if mapping and display.attribute == "position" and pieces[0].mesh is not mesh:
        # Each copy has positions of its own, which only the shader works out.
        legend = shared_legend([Mesh.from_faces(outline, [])], "position", display.component)
    if not legend:  # With one, some part has the attribute.
        notes += dict.fromkeys(note for piece in pieces for note in piece.surface.notes)
    return Drawable(
        mesh, display, tuple(pieces), tuple(originals), centre, radius, outline, legend, notes, memo
    )


def _within_budget(
    parts: tuple[InstanceGroup, ...], display: Display, budget: int
) -> tuple[list[InstanceGroup], list[str]]:
    """Stand boxes in for an even share of the copies, if there are too many to turn smoothly."""
    sizes = [
        0 if matrices is None else mesh.corner_count - 2 * mesh.face_count
        for mesh, matrices in parts
    ]
    total = sum(size * part.copies for size, part in zip(sizes, parts, strict=True))
    if total <= budget or "all_copies" in display.overlays:
        return list(parts), []
    step = -(-total // budget)
    kept, boxes = [], []
    for size, (mesh, matrices) in zip(sizes, parts, strict=True):
        if matrices is not None and len(matrices) > 1 and size > 4 * len(_BOX):
            ends = np.stack([mesh.positions.min(axis=0), mesh.positions.max(axis=0)], axis=1)
            box = Mesh.from_faces(
                np.stack(np.meshgrid(*ends, indexing="ij"), -1).reshape(8, 3), _BOX
            )
            boxes.append(InstanceGroup(box, np.delete(matrices, np.s_[::step], axis=0)))
            kept.append(InstanceGroup(mesh, matrices[::step]))
        else:
            kept.append(InstanceGroup(mesh, matrices))
    count = counted(sum(box.copies for box in boxes), "instance")
    return kept + boxes, [f"boxes stand in for {count}; see Overlays > All Copies"] if boxes else []
