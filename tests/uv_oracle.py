"""Plain measurements of UVs."""

import numpy as np


def loops(mesh):
    return np.split(mesh.attribute("uv").values.astype(float), mesh.face_offsets[1:-1])


def signed_areas(mesh):
    """Positive where the image is not mirrored."""
    return (
        np.array(
            [u @ np.roll(v, -1) - v @ np.roll(u, -1) for u, v in (loop.T for loop in loops(mesh))]
        )
        / 2
    )


def coverage(mesh, samples=150):
    """How many faces lie on each point of a lattice over the unit square."""
    x, y = np.meshgrid(*[(np.arange(samples) + shift) / samples for shift in (0.4142, 0.7321)])
    counts = np.zeros(x.shape, int)
    for loop in loops(mesh):
        inside = np.zeros(x.shape, bool)
        for (x0, y0), (x1, y1) in zip(loop, np.roll(loop, -1, axis=0), strict=True):
            if y0 != y1:
                inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        counts += inside
    return counts


def is_atlas(mesh):
    """The faces lie in the unit square, unmirrored, and none over another."""
    uvs = mesh.attribute("uv").values
    inside = uvs.min() >= 0 and uvs.max() <= 1
    return inside and signed_areas(mesh).min() >= 0 and coverage(mesh).max() <= 1
