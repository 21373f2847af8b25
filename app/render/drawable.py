"""A model prepared for drawing, as draw batches. This needs no OpenGL, so any thread can do it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from app.render._buffer_cache import BufferCache
from app.render._instancing import bounding_box, instance_batch
from app.render._materials import prepare_materials
from app.render.color_map import Legend, shared_legend
from app.render.display import Display
from app.render.draw_batch import DrawBatch, build_batch, sample_outline
from app.render.overlay_primitives import fit_unit_sphere
from geomcore import Mesh
from geomcore.errors import counted
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import InstanceGroup, instance_groups

#: Instanced triangles to draw on a GPU and with a software driver. Further instances are drawn as
#: boxes, unless the "all_copies" overlay is on.
GPU_BUDGET, SOFTWARE_BUDGET = 20_000_000, 1_000_000
#: A box does not stand in for a prototype of so few triangles.
_FEW_TRIANGLES = 24


@dataclass(frozen=True, eq=False)
class Drawable:
    """Everything that the renderer needs to draw one mesh with one set of display options."""

    mesh: Mesh
    display: Display
    #: The batch that is drawn for each instance group, and the same before instancing.
    batches: tuple[DrawBatch, ...]
    prototypes: tuple[DrawBatch, ...]
    #: The bounding sphere.
    centre: Array
    radius: float
    #: A sample of the model's points, to fit a camera to.
    outline: Array
    legend: Legend | None
    #: What could not be shown, and why.
    notes: list[str]
    cache: BufferCache

    @property
    def only_batch(self) -> DrawBatch | None:
        """The only batch of a model that has no instances; None for an instanced model."""
        return self.batches[0] if self.batches[0].mesh is self.mesh else None


def build_drawable(
    mesh: Mesh,
    display: Display | None = None,
    previous: Drawable | None = None,
    budget: int = GPU_BUDGET,
) -> Drawable:
    """Prepare a mesh for drawing, without realising its instances.

    Arrays of `previous` that are still valid are reused. `budget` limits the instanced triangles.
    """
    display = (display or Display()).buffers
    if previous and previous.mesh is mesh and previous.display == display:
        return previous
    cache, old = (
        BufferCache(previous.cache if previous else None),
        previous.prototypes if previous else (),
    )
    groups, notes = _within_budget(instance_groups(mesh), display, budget)
    mapping = display.shading == "attribute"
    legend = None
    if mapping and len(groups) > 1:
        legend = shared_legend(groups, display.attribute, display.component)
    materials = prepare_materials(mesh, cache) if display.shading == "material" else None
    notes += materials.notes if materials else ()

    known = {id(batch.mesh.positions): batch for batch in old}
    prototypes, batches = [], []
    for index, group in enumerate(groups):
        prototype, matrices, _ = group
        before = known.get(id(prototype.positions), old[index] if index < len(old) else None)
        batch = known[id(prototype.positions)] = build_batch(
            group, display, before, legend, materials
        )
        prototypes.append(batch)
        batches.append(
            batch if matrices is None else instance_batch(batch, matrices, cache, str(index))
        )
    cache.drop_previous()

    outline, centre = batches[0].outline, batches[0].centre
    if len(batches) > 1:
        outline = sample_outline(np.concatenate([batch.outline for batch in batches]))
        centre = fit_unit_sphere(outline)[0]
    radius = max(float(np.linalg.norm(batch.centre - centre)) + batch.radius for batch in batches)
    legend = next((batch.shading.legend for batch in batches if batch.shading.legend), None)
    if mapping and display.attribute == "position" and batches[0].mesh is not mesh:
        # Each instance has positions of its own, which only the shader works out.
        cloud = InstanceGroup(Mesh.from_faces(outline, []))
        legend = shared_legend([cloud], "position", display.component)
    if not legend:  # With one, some group has the attribute.
        notes += dict.fromkeys(note for batch in batches for note in batch.shading.notes)
    return Drawable(
        mesh,
        display,
        tuple(batches),
        tuple(prototypes),
        centre,
        radius,
        outline,
        legend,
        notes,
        cache,
    )


def _within_budget(
    groups: tuple[InstanceGroup, ...], display: Display, budget: int
) -> tuple[list[InstanceGroup], list[str]]:
    """Over the triangle budget, keep every nth instance and draw the rest as bounding boxes.

    Returns the groups to draw, and a note for the user if any are boxes.
    """
    sizes = [
        0 if matrices is None else mesh.corner_count - 2 * mesh.face_count
        for mesh, matrices, _ in groups
    ]
    total = sum(size * group.copies for size, group in zip(sizes, groups, strict=True))
    if total <= budget or "all_copies" in display.overlays:
        return list(groups), []
    step = -(-total // budget)
    kept, boxes = [], []
    for size, group in zip(sizes, groups, strict=True):
        if group.copies > 1 and size > _FEW_TRIANGLES:
            others = group.take(np.arange(group.copies) % step > 0)
            boxes.append(others._replace(mesh=bounding_box(group.mesh)))
            group = group.take(np.s_[::step])
        kept.append(group)
    count = counted(sum(box.copies for box in boxes), "instance")
    return kept + boxes, [f"boxes stand in for {count}; see Overlays > All Copies"] if boxes else []
