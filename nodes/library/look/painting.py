"""The Paint node."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.errors import counted, warn
from geomcore.mesh.attributes import HIDDEN
from geomcore.mesh.curve_attributes import values_on
from geomcore.numeric.arrays import each
from geomcore.ops.attributes.store_attribute import store_values
from geomcore.runtime.array_types import Amount, Array, Vectors
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Color, Number, Strokes, Text


@node("Look", weight=Number("The weight; for a colour, how much paint there is", per="point"))
@naming(reads=lambda inputs: bool(inputs.get("strokes")))
def paint(
    mesh: Mesh,
    strokes: Annotated[Any, Strokes("The brush's strokes, in order")] = (),
    mode: Annotated[str, Choice("What to paint", choices=("weight", "color"))] = "weight",
    name: Annotated[str, Text("The attribute that holds the weight")] = "weight",
    base: Annotated[
        Amount, Number("The weight under the paint, if the mesh has none", per="point")
    ] = 0.0,
    base_color: Annotated[
        Vectors, Color("The colour under the paint, if the mesh has none", per="point")
    ] = (1, 1, 1),
) -> tuple[Mesh, Array]:
    """Paint a weight or the colour on points, with strokes that stay on the surface.

    Press Shift+W or Shift+V over the 3D view to paint. The strokes follow changes to earlier nodes,
    and get finer with the mesh. Erasing brings back what was under the paint.
    """
    from nodes.picks.paint.surface import layer, surface_of  # It is slow to import.

    if mode == "weight" and name.startswith(HIDDEN):
        raise MeshloomError(f"an attribute's name cannot start with {HIDDEN!r}")
    footprints = []
    if strokes and strokes.lines and mesh.face_count:
        footprints = surface_of(mesh, strokes.site).footprints(strokes)
        _warn_of([each.doubt for each in footprints if each.doubt])
    if strokes and strokes.lines and not any(len(each.points) for each in footprints):
        warn("the strokes reach no points; the mesh is too coarse for them, or not where they are")
    kept, added = layer(footprints, mesh.point_count, 1 if mode == "weight" else 3)
    if mode == "color":
        return _with_color(mesh, kept, added, base_color), 1 - kept
    under = each(base, mesh.point_count)
    if old := values_on(mesh, name, "point"):
        if old.labels is not None or old.values.ndim > 1:
            raise MeshloomError(f"attribute {name!r} already holds another kind of value")
        under = old.values
    weights = under * kept + added[:, 0]
    return store_values(mesh, name, "point", weights), weights


def _warn_of(doubts: Sequence[str]) -> None:
    if doubts:
        warn(
            f"{doubts[0]}, so {counted(len(doubts), 'stroke')} may be out of place; "
            "check, or paint again"
        )


def _with_color(mesh: Mesh, kept: Array, added: Array, base: Vectors) -> Mesh:
    """Colours of faces and corners keep their sharp borders under the paint. Alpha stays."""
    old = mesh.attributes.get("color")
    if old and old.domain in ("face", "corner") and (old := values_on(mesh, "color", "corner")):
        kept, added = kept[mesh.corner_points], added[mesh.corner_points]
    else:
        old = values_on(mesh, "color", "point")
    colors = old.values.astype(float) if old else np.ones((len(kept), 3)) * base
    colors[:, :3] = (colors[:, :3] * kept[:, None] + added).clip(0, 1)
    return mesh.with_attribute("color", old.domain if old else "point", colors)
