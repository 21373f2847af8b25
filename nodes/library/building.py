"""The Building nodes: split faces into tagged tiles, fit modules to them, and raise roofs."""

from typing import Annotated

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.building import tags as tagging
from geomcore.building.fitting import Fit, fit_modules
from geomcore.building.roof import Roofed, Style, raise_roofs
from geomcore.building.splits import Axis, Tiled, split_by_sizes, split_evenly
from geomcore.numeric.arrays import each, flags_at, where
from geomcore.ops.arrange.part_pieces import share_parts
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.edit.delete import delete
from geomcore.runtime.array_types import Amount, Flags, Selection
from geomcore.scene.instances import join_models
from nodes.declare.naming import Copies, Faces, Values, checksum, naming
from nodes.declare.registry import node
from nodes.declare.size_list import BoundSizes, Sizes
from nodes.declare.sockets import Choice, Geometry, Integer, Number, Select, Text, Toggle

_Faces = Annotated[Selection, Select("The faces to work on", per="face")]
_Axis = Annotated[
    Axis, Choice("From left to right, or from bottom to top", choices=("across", "up"))
]
_Direction = Annotated[
    str, Choice("Only faces that look this way; the front is +Z", choices=tagging.DIRECTIONS)
]
_Variant = Annotated[Mesh | None, Geometry("A further variant", instances=True)]
_TILES = Select("The parts of the selected faces", per="face")


def _by_tag(_inputs: Values, outputs: Values) -> dict[str, Faces]:
    """Tiles are told apart by their tags, so that a picked window never becomes a wall."""
    tags, codes = tagging.face_tags(outputs["mesh"])
    tiles = outputs["tiles"]
    used = where(flags_at(codes[tiles], len(tags))).tolist()
    return {tags[code]: tiles & (codes == code) for code in used if tags[code]}


def _by_column_or_row(inputs: Values, outputs: Values) -> Copies:
    name = "column" if inputs["axis"] == "across" else "row"
    mesh, tiles = outputs["mesh"], outputs["tiles"]
    if not tiles.any():
        return Copies()
    numbers, counts = (mesh.attribute(own).values for own in (name, f"{name}s"))
    check = f"~{checksum(np.unique(counts[tiles]))}"
    return Copies(np.where(tiles, numbers, 0), check, are_pieces=True)


def _by_their_tiles(inputs: Values, outputs: Values) -> Copies:
    mesh, count = inputs["mesh"], outputs["copies"].count("instance")
    modules = sum(inputs.get(f"module{end}") is not None for end in ("", "_2", "_3", "_4"))
    tiles = where(each(inputs["selection"], mesh.face_count))
    variants = each(inputs["variant"], mesh.face_count)[tiles] % modules
    tiles = tiles[np.argsort(variants, kind="stable")]
    check = checksum(mesh.face_offsets, mesh.corner_points)
    if len(tiles) != count:  # Some got no copy, having no size.
        return Copies(None, f"~{checksum(tiles, mesh.positions)}")
    return Copies(tiles, check)


@node("Building", tiles=_TILES)
@naming(kept=_by_tag)
def split_tiles(
    mesh: Mesh,
    selection: _Faces = True,
    axis: _Axis = "across",
    sizes: Annotated[
        BoundSizes, Sizes("Each is a length, a percentage or a ~share, after an optional tag")
    ] = "wall: ~1, window: 50%, wall: ~1",  # type: ignore[assignment]
) -> Tiled:
    """Cut faces into tagged parts along their own axes.

    In `plinth: 0.4, wall: ~1, frieze: 10%`, the sizes with `~` share what the others leave. Any
    size may be an expression of parameters and attributes. Lengths that do not fit shrink
    together. A closed mesh stays closed.
    """
    return split_by_sizes(mesh, selection, axis, sizes.on(mesh))


@node("Building", tiles=_TILES)
@naming(copies=_by_column_or_row)
def repeat_tiles(
    mesh: Mesh,
    selection: _Faces = True,
    axis: _Axis = "across",
    size: Annotated[Amount, Number("The length to aim for", per="face", min=0)] = 0.5,
    tag: Annotated[str, Text("The tiles' tag; if empty, they keep their face's")] = "",
) -> Tiled:
    """Cut faces into a whole number of equal tiles, of about one size.

    Each tile stores its number, from 0, and their count: across as `column` and `columns`, and up
    as `row` and `rows`. A closed mesh stays closed.
    """
    return split_evenly(mesh, selection, axis, size, tag)


@node("Building", tagged=Select("The faces that got the tag", per="face"))
def tag(
    mesh: Mesh,
    selection: _Faces = True,
    name: Annotated[str, Text("The tag: one word")] = "wall",
    direction: _Direction = "any",
) -> tuple[Mesh, Flags]:
    """Name faces, for Route or an expression such as `tag == "wall"` to find later."""
    if not (name := tagging.check_tag(name)):
        raise MeshloomError("the tag needs a name")
    chosen = tagging.select_by_direction(mesh, direction) & selection
    return tagging.with_tags(mesh, [name], chosen - np.int32(1)), chosen


@node(
    "Building",
    chosen=Geometry("Only the faces that match"),
    rest=Geometry("All but those"),
    selection=Select("The faces that match, on the whole mesh", per="face"),
)
def route(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The faces to choose among", per="face")] = True,
    tags: Annotated[str, Text('Such as "door, window*"; if empty, any tag or none')] = "",
    direction: _Direction = "any",
) -> tuple[Mesh, Mesh, Mesh, Flags]:
    """Choose faces by their tag and by the way that they look.

    `chosen` and `rest` send them down separate branches. To keep a solid closed, go on with
    `mesh`, which is unchanged, and `selection`.
    """
    chosen = (
        tagging.select_by_tag(mesh, tags) & tagging.select_by_direction(mesh, direction) & selection
    )
    return mesh, *share_parts(keep_faces(mesh, chosen), delete(mesh, chosen, "face")), chosen


@node("Building", copies=Geometry("Only the instances"))
@naming(copies=_by_their_tiles)
def fit_to_tiles(
    mesh: Mesh,
    module: Annotated[Mesh, Geometry("What to fit: upright, facing +Z", instances=True)],
    selection: Annotated[Selection, Select("The tiles to fill", per="face")] = True,
    fit: Annotated[
        Fit, Choice("How a module is scaled", choices=("stretch", "contain", "unit", "centre"))
    ] = "stretch",
    depth: Annotated[Amount, Number("A factor on the module's depth", per="face")] = 1.0,
    offset: Annotated[Amount, Number("How far out of the face it stands", per="face")] = 0.0,
    keep_tiles: Annotated[bool, Toggle("Leave the faces behind the modules")] = True,
    variant: Annotated[
        Amount, Integer("Which of the connected modules, from 0; it wraps round", per="face")
    ] = 0,
    module_2: _Variant = None,
    module_3: _Variant = None,
    module_4: _Variant = None,
    inherit: Annotated[bool, Toggle("Give each copy its tile's attributes")] = False,
) -> tuple[Mesh, Mesh]:
    """Put an instance of a module on each tile.

    The module's X runs across the tile and its Y up, and Z = 0 lies in the face. `stretch` fills
    the tile with the module's bounds, and `contain` keeps its proportions. `unit` fills it with
    the square from -0.5 to 0.5, so that a sill may reach beyond. `centre` does not scale.
    """
    modules = [item for item in (module, module_2, module_3, module_4) if item is not None]
    copies = fit_modules(mesh, selection, modules, variant, fit, depth, offset, inherit)
    walls = mesh if keep_tiles else delete(mesh, each(selection, mesh.face_count), "face")
    return join_models([walls, copies]), copies


@node(
    "Building",
    slopes=Select("The sloping faces on top", per="face"),
    gables=Select("The upright ends", per="face"),
    eaves=Select("The underside of the overhang, and the roof's edge", per="face"),
)
@naming(made=("slopes", "gables", "eaves"))
def roof(
    mesh: Mesh,
    selection: Annotated[
        Selection, Select("The footprints; only level faces that look up count", per="face")
    ] = True,
    style: Annotated[
        Style, Choice("Whether the ends of wings slope or stand", choices=("hip", "gable"))
    ] = "hip",
    pitch: Annotated[Amount, Number("Degrees from level", per="face", min=1, max=85, step=1)] = 35,
    overhang: Annotated[float, Number("How far the eaves reach past the walls", min=0)] = 0.1,
    thickness: Annotated[float, Number("Height of the roof's edge", min=0)] = 0.05,
) -> Roofed:
    """Raise a hip or gable roof on footprints of any outline.

    Faces that share an edge get one roof, which may surround a courtyard. It takes their place and
    closes with the walls; a footprint without walls becomes its floor. The new faces are tagged
    `slope`, `gable` and `eave`, and have UVs in units of length.
    """
    return raise_roofs(mesh, selection, style, pitch, overhang, thickness)
