"""Write MTL, the material library beside an OBJ file."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.common.text_write import encode_name
from geomcore.io.common.textures import ImageCopier, write_referenced_file
from geomcore.io.output import Output
from geomcore.mesh import Mesh
from geomcore.scene.colors import to_linear
from geomcore.scene.materials import MAPS, Material, Texture, used_materials
from geomcore.scene.tables import material_table


def write_library(mesh: Mesh, output: Output) -> tuple[str, list[str]]:
    """Returns the file's name, which is empty if none is needed, and what MTL could not hold."""
    if not (materials := material_table(mesh)):
        return "", []
    writer, lines = _Writer(mesh, output), ["# Meshloom"]
    for name in used_materials(mesh):
        lines += ["", f"newmtl {encode_name(name).decode()}"]
        if material := materials.get(name):
            if not np.isfinite([*material.base_color, material.roughness, material.metallic]).all():
                raise MeshloomError(f"{output.path}: cannot be written: {name!r} is not finite")
            lines += filter(None, writer.statements(material))
    data = "\n".join([*lines, ""]).encode()
    lost = [f"materials' {', '.join(writer.lost)}"] if writer.lost else []
    return write_referenced_file(output, ".mtl", data), lost


class _Writer:
    def __init__(self, mesh: Mesh, output: Output) -> None:
        self._images = ImageCopier(mesh, output)
        self.lost: dict[str, None] = {}

    def statements(self, material: Material) -> list[str]:
        """The lines of one definition, some of them empty."""
        maps = ((field, getattr(material, field)) for field in MAPS if field != "occlusion_map")
        material = material.without_maps(
            [field for field, each in maps if each and not self._is_usable(each)]
        )
        roughness, metallic, finish = *material[1:3], material.metallic_roughness_map
        emission = to_linear(np.array(material.emissive)) * material.emissive_strength
        is_clear = material.alpha_mode != "opaque"
        self._note("occlusion maps", material.occlusion_map)
        self._note("alpha cutoffs", material.alpha_mode == "mask")
        self._note("single-sidedness", not material.double_sided)
        self._note("glTF extensions and extras", material.passthrough)
        color_map, strength = material.base_color_map, f"-bm {material.normal_scale:.9g} "
        has_alpha = is_clear and color_map and self._images.has_alpha(color_map.image)
        return [
            "Kd {:.9g} {:.9g} {:.9g}".format(*to_linear(np.array(material.base_color))),
            "Ks 0.5 0.5 0.5",
            "Ke {:.9g} {:.9g} {:.9g}".format(*emission) if emission.any() else "",
            f"Ns {1000 * (1 - min(max(roughness, 0), 1)) ** 2:.6g}",
            f"d {material.alpha:.9g}" if is_clear else "",
            "illum 2",
            f"Pr {roughness!r}",
            f"Pm {metallic!r}",
            self._map("map_Kd ", color_map),
            self._map("map_d ", color_map if has_alpha else None),
            self._map("map_Pr ", finish, channel=(1, roughness)),
            self._map("map_Pm ", finish, channel=(2, metallic)),
            self._map("map_Ke ", material.emissive_map if emission.any() else None),
            self._map("map_Bump " + strength, material.normal_map),
        ]

    def _is_usable(self, texture: Texture) -> bool:
        self._note("maps on further UV sets", texture.uv_set)
        return not texture.uv_set and self._images.is_readable(texture.image)

    def _map(
        self, start: str, texture: Texture | None, channel: tuple[int, float] | None = None
    ) -> str:
        if texture is None or not (name := self._images.copy(texture.image, channel)):
            return ""
        wrap = set(texture.wrap)
        self._note("texture rotations", texture.rotation)
        self._note("mirrored or mixed wrapping", wrap not in ({"repeat"}, {"clamp"}))
        self._note("nearest filtering", texture.mag_filter == 9728)
        (x, _, u), (_, y, v) = texture._replace(rotation=0).uv_matrix()
        start += f"-o {u:.9g} {v:.9g} 0 " if u or v else ""
        start += f"-s {x:.9g} {y:.9g} 1 " if (x, y) != (1, 1) else ""
        return start + ("-clamp on " if wrap == {"clamp"} else "") + name

    def _note(self, loss: str, applies: object) -> None:
        if applies:
            self.lost[loss] = None
