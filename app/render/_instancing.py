"""GPU instancing: draw a prototype's batch once for each matrix of its instance group."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from app.render._buffer_cache import BufferCache
from app.render.draw_batch import DrawBatch, sample_outline
from geomcore import Mesh
from geomcore.runtime.array_types import Array
from geomcore.scene.instance_measure import bounds_of

_BOX = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
_MOST_OUTLINE_POINTS = 100_000
_SIZE_SAMPLES = 256


def bounding_box(mesh: Mesh) -> Mesh:
    """The box round a mesh, as six faces."""
    ends = np.stack(bounds_of(mesh), axis=1)
    return Mesh.from_faces(np.stack(np.meshgrid(*ends, indexing="ij"), -1).reshape(8, 3), _BOX)


def place_copies(
    centre: Array, radius: float, matrices: Array
) -> tuple[Array, float, Array, Array, Array]:
    """Find the bounding sphere of a sphere's copies at (3, 4) matrices.

    Returns its centre and radius; each copy's matrix from the one unit sphere to the other, as 12
    float32; and the low and high corners of each copy's box.
    """
    linear = matrices[..., :3] * radius
    middles = matrices[..., :3] @ centre + matrices[..., 3]
    # The half-extent of each instance's bounding sphere along each axis, after its transform.
    reaches = np.sqrt(np.einsum("ijk,ijk->ij", linear, linear))
    lows, highs = middles - reaches, middles + reaches
    low, high = lows.min(axis=0), highs.max(axis=0)
    centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 or 1.0
    rows = np.concatenate([linear, (middles - centre)[..., None]], axis=2) / radius
    return centre, radius, rows.reshape(-1, 12).astype(np.float32), lows, highs


def instance_batch(batch: DrawBatch, matrices: Array, cache: BufferCache, name: str) -> DrawBatch:
    """A batch that draws `batch` at each (3, 4) matrix, and shares its vertex and index arrays.

    Its bounding sphere and outline cover all the instances. Their arrays for the GPU are cached
    under `name`.
    """
    centre, radius, rows, lows, highs = place_copies(batch.centre, batch.radius, matrices)
    rows = cache.get(name, np.asarray, rows)
    attributes = {
        key: cache.get(f"{key} {name}", np.asarray, values)
        for key, values in batch.shading.on("instance").items()
    }

    room = _MOST_OUTLINE_POINTS // len(batch.outline)
    if len(matrices) > room:
        outermost = (np.argpartition(ends, 3, axis=0)[:3].ravel() for ends in (lows, -highs))
        sample = np.arange(0, len(matrices), 1 + len(matrices) // room)
        matrices = matrices[np.concatenate([*outermost, sample])]
    outline = batch.outline @ matrices[..., :3].swapaxes(1, 2) + matrices[:, None, :, 3]
    some = np.s_[:: 1 + len(rows) // _SIZE_SAMPLES]
    size = float(np.median(highs[some] - lows[some])) / 2 / radius
    return replace(
        batch,
        centre=centre,
        radius=radius,
        instance_matrices=rows,
        instance_attributes=attributes,
        overlays=tuple(
            replace(
                overlay,
                centre=centre,
                radius=radius,
                instance_matrices=rows,
                instance_attributes={key: attributes[key] for key in overlay.instance_attributes},
            )
            for overlay in batch.overlays
        ),
        edge_length=batch.edge_length * size,
        outline=sample_outline(outline.reshape(-1, 3)),
    )
