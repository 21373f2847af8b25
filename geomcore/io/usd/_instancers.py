"""Copies as a PointInstancer, or as instanceable prims."""

from __future__ import annotations

import numpy as np
from pxr import Gf

from geomcore.io.common.scenes import decompose_transforms
from geomcore.io.usd._prims import Prim
from geomcore.io.usd._primvars import Primvars, add_primvars
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint


def add_copies(
    parent: Prim, source: Prim, matrices: Array, primvars: Primvars, bounds: tuple[Array, Array]
) -> None:
    """Instance the prototype `source`, which has these bounds, with a PointInstancer.

    That cannot shear, so each sheared copy is an instanceable prim under a transform instead.
    """
    translations, rotations, scales, pre_rotations, sheared = decompose_transforms(matrices)
    if len(plain := np.flatnonzero(~sheared)):
        instancer = parent.child("Instances", "PointInstancer")
        prototype = instancer.child("Prototypes", "Scope").child("Source", "Xform")
        prototype.refer_to(source)
        instancer.relate("prototypes", prototype)
        instancer.array("protoIndices", "int", np.zeros(len(plain), np.int32))
        instancer.array("positions", "point3f", translations[plain])
        instancer.array("scales", "float3", scales[plain])
        # Older readers know only the coarser of these.
        instancer.array("orientations", "quath", rotations[plain].astype(np.float16))
        instancer.array("orientationsf", "quatf", rotations[plain])
        add_primvars(instancer, primvars, {"instance": plain})
        (low, high), linear = bounds, matrices[plain, :, :3]
        centres = linear @ (low + high) / 2 + translations[plain]
        reach = np.abs(linear) @ (high - low) / 2
        instancer.set_extent(np.concatenate([centres - reach, centres + reach]))
    if not sheared.any():
        return
    group = parent.child("ShearedInstances", "Xform")
    for copy in np.flatnonzero(sheared).tolist():
        checkpoint()
        outer = group.child("Copy", "Xform")
        outer.set("xformOp:translate", "float3", tuple(translations[copy].tolist()))
        outer.set("xformOp:scale", "float3", tuple(scales[copy].tolist()))
        _set_rotation(outer, rotations[copy].tolist(), ["translate", "orient", "scale"])
        inner = outer.child("Source", "Xform")
        _set_rotation(inner, pre_rotations[copy].tolist(), ["orient"])
        make_instance(inner, source, primvars, copy)


def make_instance(prim: Prim, source: Prim, primvars: Primvars, copy: int) -> None:
    """Make a prim one copy of `source`, with that copy's values as constant primvars."""
    prim.refer_to(source)
    prim.spec.instanceable = True
    add_primvars(prim, primvars, {"instance": np.array([copy])}, constant=True)


def _set_rotation(prim: Prim, quaternion: list[float], steps: list[str]) -> None:
    prim.set("xformOp:orient", "quatf", Gf.Quatf(quaternion[3], *quaternion[:3]))
    prim.set("xformOpOrder", "token[]", [f"xformOp:{step}" for step in steps], uniform=True)
