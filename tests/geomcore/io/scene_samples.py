"""Meshes for the tests of glTF and USD."""

import numpy as np
from PIL import Image

from geomcore import Mesh
from geomcore.mesh.join import join_meshes
from geomcore.ops.create import primitives
from geomcore.ops.deform.transform import rotation
from geomcore.scene.instances import InstanceGroup, from_groups
from geomcore.scene.materials import Material, Texture, assign_material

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


def same_points(found, wanted):
    distances = np.linalg.norm(np.asarray(found)[:, None] - wanted, axis=2)
    return max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-4
