"""Copies as a PointInstancer."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from pxr import Gf, Sdf

from geomcore.io.common.scenes import decompose_transforms
from geomcore.io.common.tints import Tint
from geomcore.io.usd._prims import Prim
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint


def place_copies(
    instancer: Prim,
    matrices: Array,
    tints: Sequence[Tint],
    bounds: tuple[Array, Array],
    refer: Callable[[Prim, Tint], None],
    *,
    nested: bool,
) -> None:
    """Give an instancer copies of a source with these bounds. `refer` fills a prim with that.

    An instancer cannot shear, and nor can Blender's objects. So it is stretched as a whole, if that
    explains all shear. Otherwise a sheared copy's prototype is the source, rotated.
    """
    steps = decompose_transforms(matrices)
    if steps.sheared.any() and (stretch := _common_stretch(matrices[..., :3])) is not None:
        local = np.linalg.inv(stretch) @ matrices
        if not (found := decompose_transforms(local)).sheared.any():
            matrices, steps = local, found
            outer = decompose_transforms(np.column_stack([stretch, np.zeros(3)])[None])
            instancer.set("xformOp:scale", "float3", tuple(outer.scales[0].tolist()))
            _set_rotation(instancer, outer.rotations[0].tolist(), "xformOp:scale")

    kinds: dict[tuple[Tint, bytes], int] = {}
    paths: list[Sdf.Path] = []
    # Without this type, Blender loses the copies of nested instancers.
    scope, choices = instancer.child("Prototypes", "Scope"), np.empty(len(matrices), np.int32)
    for copy, (tint, sheared) in enumerate(zip(tints, steps.sheared.tolist(), strict=True)):
        turn = steps.pre_rotations[copy].tobytes() if sheared else b""
        choices[copy] = choice = kinds.setdefault((tint, turn), len(kinds))
        if choice < len(paths):
            continue
        checkpoint()
        prototype = scope.child("Source", "Xform")
        refer(prototype, tint)
        if sheared:
            _set_rotation(prototype, steps.pre_rotations[copy].tolist())
        # Readers then build each variant once. But Blender would lose instancers deep within it.
        if (tint or sheared) and not nested:
            prototype.spec.instanceable = True
        paths.append(prototype.spec.path)
    instancer.relate("prototypes", paths)
    instancer.array("protoIndices", "int", choices)
    instancer.array("positions", "point3f", steps.translations)
    instancer.array("scales", "float3", steps.scales)
    # Older readers know only the coarser of these.
    instancer.array("orientations", "quath", steps.rotations.astype(np.float16))
    instancer.array("orientationsf", "quatf", steps.rotations)
    (low, high), linear = bounds, matrices[..., :3]
    centres = linear @ (low + high) / 2 + steps.translations
    reach = np.abs(linear) @ (high - low) / 2
    instancer.set_extent(np.concatenate([centres - reach, centres + reach]))


def _common_stretch(linear: Array) -> Array | None:
    """The rotation times a scale, A, that comes nearest to leaving no shear in inv(A) @ linear.

    Two axes a and b end up perpendicular if a.T @ B @ b is 0, where B is inv(A @ A.T). That is
    linear in B, so the identity is projected on the solutions. None if that gives no stretch.
    """
    axes = unit(linear.swapaxes(1, 2).reshape(-1, 3)).reshape(-1, 3, 3)
    products = axes[..., :, None] * np.roll(axes, 1, axis=1)[..., None, :]
    equations = (products + products.swapaxes(2, 3)).reshape(-1, 9)
    errors, vectors = np.linalg.eigh(equations.T @ equations)
    solutions = vectors[:, errors <= 1e-12 * errors[-1]]
    weights, turn = np.linalg.eigh((solutions @ solutions.T @ np.eye(3).ravel()).reshape(3, 3))
    if not weights[0] > 1e-6 * weights[2] > 1e-9:
        return None
    return np.asarray(turn * np.sign(np.linalg.det(turn)) * np.sqrt(weights[2] / weights))


def _set_rotation(prim: Prim, quaternion: Sequence[float], *inner_steps: str) -> None:
    prim.set("xformOp:orient", "quatf", Gf.Quatf(quaternion[3], *quaternion[:3]))
    prim.set("xformOpOrder", "token[]", ["xformOp:orient", *inner_steps], uniform=True)
