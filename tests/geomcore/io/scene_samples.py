"""Meshes for the tests of glTF and USD."""

import json

import numpy as np
from PIL import Image

from geomcore import Mesh
from geomcore.mesh.join import join_meshes
from geomcore.ops.create import primitives
from geomcore.ops.deform.transform import rotation
from geomcore.scene.credits import Credits
from geomcore.scene.instances import InstanceGroup, from_groups, join_models
from geomcore.scene.materials import Material, Texture, assign_material
from geomcore.scene.parts import Part
from geomcore.scene.tables import with_credits, with_part_table

ODD_NAME = '2 Tür "a"\\/@</Model>'
#: sRGB's 0.5, by the formula of IEC 61966-2-1.
MID_GREY = 0.21404114
LINEAR_MAPS = {
    "turned": rotation((20, 170, 50)) * (1, 2, 3),
    "half_turn": np.diag([-1.0, -1, 1]),
    "mirrored": rotation((80, 10, 200)) * (1, -2, 3),
    "sheared": np.array([[1, 0.7, 0], [0, 1, 0], [0.2, 0, 2]]),
    "sheared_mirror": np.array([[1, 0.7, 0], [0, -1, 0], [0.2, 0, 2]]),
    "flat": rotation((20, 30, 40)) * (1, 0, 2),
    "flat_askew": np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]]),
    "line": np.diag([0.0, 0, 2]),
    "nothing": np.zeros((3, 3)),
}


def picture(path):
    Image.fromarray(np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [9, 9, 9]]], "u1")).save(
        path
    )
    return path


def panel(folder, image="wood é.png"):
    """Four unit squares in two parts and two materials. U and V are X and Z, from 0 to 1."""
    mesh = primitives.grid(2, 2, 2, 2)
    mesh = mesh.with_attribute("uv", "corner", mesh.positions[mesh.corner_points][:, ::2] / 2 + 0.5)
    mesh = mesh.with_attribute("part", "face", ["lid", "lid", "lid", ODD_NAME])
    mesh = mesh.with_attribute("color", "point", np.full((9, 4), 0.5))
    mesh = mesh.with_attribute("height", "point", mesh.positions[:, 0])
    wood = Material((1, 1, 1), 0.75, 0, Texture(str(picture(folder / image))))
    mesh = assign_material(mesh, True, "wood", wood)
    return assign_material(mesh, np.arange(4) == 1, ODD_NAME, Material((0.5, 0, 1), 0.25, 1))


def wires():
    """A box, an open curve, a closed one and a loose point."""
    points = [(2, 0, 0), (3, 0, 0), (3, 1, 0), (4, 0, 0), (5, 0, 0), (5, 1, 0), (9, 9, 9)]
    curves = Mesh.from_faces(points, []).with_curves([[0, 1, 2], [3, 4, 5, 3]])
    return join_meshes([primitives.box(), curves])


def copies(mesh, maps):
    matrices = [np.column_stack([linear, (5 * i, 1, 2)]) for i, linear in enumerate(maps)]
    return from_groups([InstanceGroup(mesh, np.array(matrices))])


def coloured(mesh):
    """A copy for each of `LINEAR_MAPS` that is not flat, with a colour, a number and a text."""
    model = copies(mesh, [*LINEAR_MAPS.values()][:5])
    model = model.with_attribute("color", "instance", np.linspace(0.1, 1, 15).reshape(5, 3))
    model = model.with_attribute("age", "instance", np.arange(5))
    return model.with_attribute("kind", "instance", list("abcde"))


def lacquered(folder):
    """A square with every map and factor. Its UV sets are `uv_2`, as `panel`'s, and `uv_5`."""
    mesh = primitives.grid(2, 2, 1, 1).without_attributes("uv")
    uvs = mesh.positions[mesh.corner_points][:, ::2] / 2 + 0.5
    mesh = mesh.with_attribute("uv_5", "corner", uvs[:, ::-1]).with_attribute("uv_2", "corner", uvs)
    png, jpeg, webp = (str(picture(folder / f"map.{end}")) for end in ("png", "jpg", "webp"))
    coat = {"clearcoatFactor": 1, "clearcoatNormalTexture": {"index": 0, "scale": 0.5}}
    material = Material(
        (1, 0.5, 0),
        0.25,
        0.75,
        Texture(png, 2, (0.25, 0.5), 0.3, (2, 3), ("clamp", "mirror"), 9728, 9987),
        Texture(png, 2),
        normal_map=Texture(jpeg, 5),
        normal_scale=2,
        occlusion_map=Texture(png, 5),
        occlusion_strength=0.5,
        emissive=(0.5, 0, 1),
        emissive_strength=4,
        emissive_map=Texture(webp, 2),
        alpha=0.5,
        alpha_mode="mask",
        alpha_cutoff=0.25,
        double_sided=False,
        passthrough=json.dumps(
            {"extensions": {"KHR_materials_clearcoat": coat}, "extras": {"a": 1}}
        ),
        passthrough_maps=(Texture(jpeg, 5, rotation=1),),
    )
    return assign_material(mesh, True, "lacquer", material)


CAMERA = {"type": "perspective", "perspective": {"yfov": 0.5, "znear": 0.1}}
LIGHT = {"type": "point", "intensity": 20}
FRAMES = {
    "room": np.column_stack([rotation((0, 30, 0)) * 2, (1, 2, 3)]),
    "table": np.column_stack([rotation((10, 20, 30)) * (-1, 1, 1), (4, 0, 0)]),
    "stool": np.column_stack([rotation((0, 0, 90)), (0, 0, 7)]),
    "shelf": np.column_stack([np.eye(3), (0, 5, 0)]),
    "lamp": np.column_stack([np.eye(3), (0, 9, 0)]),
}


def furnished():
    """An empty room with a table, a stool that is one copy, a shelf of two copies, and a lamp."""
    red = assign_material(primitives.box(), np.arange(6) < 3, "red", Material((1, 0.5, 0.5)))
    matrices = np.array(
        [FRAMES["stool"], *[np.column_stack([np.eye(3), (x, 5, 0)]) for x in (2, 4)]]
    )
    placed = from_groups([InstanceGroup(red, matrices)])
    placed = placed.with_attribute("part", "instance", ["stool", "shelf", "shelf"])
    placed = placed.with_attribute("color", "instance", [(1, 1, 0.5), (0.5, 1, 1), (1, 0, 1)])
    table = {name: Part("room").with_matrix(frame) for name, frame in FRAMES.items()}
    table["room"] = table["room"]._replace(parent="", data='{"floor": 2}')
    kept = json.dumps({"camera": CAMERA, "light": LIGHT, "extensions": {"ACME_switch": {"on": 1}}})
    table["lamp"] = table["lamp"]._replace(parent="stool", locator=True, passthrough=kept)
    model = join_models([primitives.box().with_attribute("part", "face", "table"), placed])
    return with_credits(with_part_table(model, table), Credits("© Ann", '{"licence": "CC0"}'))


def same_points(found, wanted):
    distances = np.linalg.norm(np.asarray(found)[:, None] - wanted, axis=2)
    return max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-4
