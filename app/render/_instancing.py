"""GPU instancing: draw a prototype's batch once for each matrix of its instance group."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from app.render._buffer_cache import BufferCache
from app.render.draw_batch import DrawBatch, sample_outline
from geomcore.runtime.array_types import Array

_MOST_OUTLINE_POINTS = 100_000
_SIZE_SAMPLES = 256


def instance_batch(batch: DrawBatch, matrices: Array, cache: BufferCache, name: str) -> DrawBatch:
    """A batch that draws `batch` at each (3, 4) matrix, and shares its vertex and index arrays.

    Its bounding sphere and outline cover all the instances. The matrices for the GPU are cached
    under `name`.
    """
    linear = matrices[..., :3] * batch.radius
    middles = matrices[..., :3] @ batch.centre + matrices[..., 3]
    # The half-extent of each instance's bounding sphere along each axis, after its transform.
    reaches = np.sqrt(np.einsum("ijk,ijk->ij", linear, linear))
    lows, highs = middles - reaches, middles + reaches
    low, high = lows.min(axis=0), highs.max(axis=0)
    centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 or 1.0
    rows = np.concatenate([linear, (middles - centre)[..., None]], axis=2) / radius
    rows = cache.get(name, np.asarray, rows.reshape(-1, 12).astype(np.float32))

    room = _MOST_OUTLINE_POINTS // len(batch.outline)
    if len(matrices) > room:
        outermost = (np.argpartition(ends, 3, axis=0)[:3].ravel() for ends in (lows, -highs))
        sample = np.arange(0, len(matrices), 1 + len(matrices) // room)
        matrices = matrices[np.concatenate([*outermost, sample])]
    outline = batch.outline @ matrices[..., :3].swapaxes(1, 2) + matrices[:, None, :, 3]
    size = float(np.median(reaches[:: 1 + len(reaches) // _SIZE_SAMPLES])) / radius
    return replace(
        batch,
        centre=centre,
        radius=radius,
        instance_matrices=rows,
        overlays=tuple(
            replace(overlay, centre=centre, radius=radius, instance_matrices=rows)
            for overlay in batch.overlays
        ),
        edge_length=batch.edge_length * size,
        outline=sample_outline(outline.reshape(-1, 3)),
    )
