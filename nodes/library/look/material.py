"""Look nodes that give faces materials."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.errors import warn
from geomcore.io.images import read_pixels
from geomcore.numeric.vec3 import Triple
from geomcore.ops.attributes.use_material import reuse_material
from geomcore.runtime.array_types import Selection
from geomcore.scene.materials import AlphaMode, Material, Texture, Wrap, assign_material
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import (
    Choice,
    Color,
    FacesOrCurves,
    FilePath,
    Geometry,
    Integer,
    Number,
    Text,
    Toggle,
    Vector,
)
from nodes.document.paths import file_state

_PerPrototype = Annotated[Mesh, Geometry("The mesh to work on", by_part=True)]
_Faces = Annotated[
    Selection, FacesOrCurves("The faces to change, or the curves if there are none", per="face")
]
#: As typed, it is no path; the node receives None.
_NO_IMAGE: Any = ""
#: OpenGL's numbers for magnifying and for minifying.
_FILTERS = {"auto": (0, 0), "linear": (9729, 9987), "nearest": (9728, 9728)}
#: Files hold these numbers as float32.
_HUGE = 1e30


def _image(help: str) -> FilePath:
    return FilePath(help, optional=True)


@node("Look")
def set_material(
    mesh: _PerPrototype,
    selection: _Faces = True,
    name: Annotated[str, Text("What the material is called")] = "material",
    base_color: Annotated[Triple, Color("The colour of the surface", max=1)] = (0.8, 0.8, 0.8),
    roughness: Annotated[float, Number("From polished to matte", min=0, max=1)] = 0.5,
    metallic: Annotated[float, Number("1 for bare metal, 0 for all else", min=0, max=1)] = 0.0,
    image: Annotated[Path | None, _image("A picture that multiplies the base colour")] = _NO_IMAGE,
    alpha: Annotated[float, Number("From invisible to solid", min=0, max=1)] = 1.0,
    alpha_mode: Annotated[
        str,
        Choice(
            "Ignore alpha, cut holes, or see through; `auto` blends if `alpha` is below 1",
            choices=("auto", "opaque", "mask", "blend"),
        ),
    ] = "auto",
    alpha_cutoff: Annotated[float, Number("The least alpha that `mask` keeps", min=0, max=1)] = 0.5,
    double_sided: Annotated[bool, Toggle("Show the backs of faces too")] = True,
    emissive: Annotated[Triple, Color("The light that it gives off", max=1)] = (0, 0, 0),
    emissive_strength: Annotated[float, Number("Multiplies that light", min=0, max=_HUGE)] = 1.0,
    emissive_image: Annotated[
        Path | None, _image("A picture of that light, tinted by `emissive` unless that is black")
    ] = _NO_IMAGE,
    metallic_roughness_image: Annotated[
        Path | None, _image("Its green multiplies `roughness`, and its blue `metallic`")
    ] = _NO_IMAGE,
    normal_image: Annotated[
        Path | None, _image("A tangent-space normal map, with green up")
    ] = _NO_IMAGE,
    normal_scale: Annotated[
        float, Number("How strongly the normal map tilts", min=-_HUGE, max=_HUGE)
    ] = 1.0,
    occlusion_image: Annotated[
        Path | None, _image("Its red is the share of ambient light that arrives")
    ] = _NO_IMAGE,
    occlusion_strength: Annotated[float, Number("How much of that applies", min=0, max=1)] = 1.0,
    uv_set: Annotated[
        int, Integer("The images' UVs: 0 for `uv`, 1 for `uv_1` and so on", min=0, max=999)
    ] = 0,
    tiling: Annotated[
        Triple, Vector("Repeats of the images along U and V; Z is unused", min=-_HUGE, max=_HUGE)
    ] = (1, 1, 1),
    offset: Annotated[
        Triple, Vector("Added to U and V last; Z is unused", min=-_HUGE, max=_HUGE)
    ] = (0, 0, 0),
    rotation: Annotated[
        float, Number("Degrees that the UVs turn counter-clockwise, after tiling", step=1)
    ] = 0.0,
    wrap: Annotated[
        Wrap, Choice("What lies beyond an image's edge", choices=("repeat", "clamp", "mirror"))
    ] = "repeat",
    filter: Annotated[
        str, Choice("Blend pixels, or keep them square", choices=tuple(_FILTERS))
    ] = "auto",
) -> Mesh:
    """Define a named material, and give it to faces.

    One name is one material: setting it again changes every face that has it. Where joined meshes
    have different materials of one name, the later ones are renamed. A `color` attribute multiplies
    the base colour. For the transparency of `image`, set `alpha_mode` to `mask` or `blend`.
    """

    def texture(path: Path | None) -> Texture | None:
        if not path:
            return None
        if fault := _inspect(path, file_state(path))[0]:
            warn(fault)
        placed = Texture(str(path.absolute()), uv_set, wrap=(wrap, wrap))
        placed = placed._replace(mag_filter=_FILTERS[filter][0], min_filter=_FILTERS[filter][1])
        return placed.with_uv_transform(tiling, rotation, offset)

    if alpha_mode == "opaque" and alpha < 1:
        warn("'alpha' does nothing while 'alpha_mode' is opaque")
    if (both := metallic_roughness_image) and not metallic and _inspect(both, file_state(both))[1]:
        warn(f"the metal in {both.name} does not show while 'metallic' is 0; set that to 1")
    automatic: AlphaMode = "blend" if alpha < 1 else "opaque"
    material = Material(
        base_color,
        roughness,
        metallic,
        base_color_map=texture(image),
        metallic_roughness_map=texture(metallic_roughness_image),
        normal_map=texture(normal_image),
        normal_scale=normal_scale,
        occlusion_map=texture(occlusion_image),
        occlusion_strength=occlusion_strength,
        emissive=(1.0, 1.0, 1.0) if emissive_image and not any(emissive) else emissive,
        emissive_strength=emissive_strength,
        emissive_map=texture(emissive_image),
        alpha=alpha,
        alpha_mode=automatic if alpha_mode == "auto" else alpha_mode,  # type: ignore[arg-type]
        alpha_cutoff=alpha_cutoff,
        double_sided=double_sided,
    )
    return assign_material(mesh, selection, name, material)


@lru_cache(maxsize=256)
def _inspect(path: Path, state: Any) -> tuple[str, bool]:
    """Why an image cannot be read, if so, and whether it has blue of its own, as metal would be.

    `state` is only a key: decoding is too slow to repeat at every move of a slider.
    """
    try:
        pixels = read_pixels(path)[0]
    except MeshloomError as error:
        return str(error), False
    is_grey = pixels.shape[2] == 1 or np.array_equal(pixels[..., 1], pixels[..., 2])
    # JPEG leaves some noise in an empty channel.
    return "", not is_grey and bool(pixels[..., 2].max() > 64)


@node("Look")
@naming(ignores=("source",))
def use_material(
    mesh: _PerPrototype,
    selection: _Faces = True,
    name: Annotated[str, Text("The material; empty takes the faces' away")] = "",
    source: Annotated[
        Mesh | None,
        Geometry("Where to find it, if not in `mesh`", instances=True, defaults_to_mesh=True),
    ] = None,
) -> Mesh:
    """Give faces a material that is already defined, such as an imported one, as it is.

    One from another mesh brings its images, and replaces any of that name here.
    """
    return reuse_material(mesh, selection, name, mesh if source is None else source)
