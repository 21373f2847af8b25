"""Read and write a model's materials, images, parts and credits, without realising instances."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Array
from geomcore.scene.credits import CREDITS, Credits, credits_attribute, merge_credits, read_credits
from geomcore.scene.images import held_images
from geomcore.scene.instances import (
    group_parts,
    outer_groups,
    plain_meshes,
    tables_of,
    used_parts,
    with_tables,
)
from geomcore.scene.materials import Material
from geomcore.scene.merging import defined_materials
from geomcore.scene.parts import (
    PARTS,
    Part,
    PartTable,
    live_parts,
    move_frames,
    parts_attribute,
    read_parts,
)


class PartSize(NamedTuple):
    """What is directly in a part: faces that are not instanced, and outermost copies."""

    faces: int
    instances: int


def material_table(mesh: Mesh) -> dict[str, Material]:
    """The materials that are in use and defined. A name means the same at every level."""
    return defined_materials(plain_meshes(mesh))


def image_table(mesh: Mesh) -> dict[str, Array]:
    """The bytes of each image that the model holds, by reference."""
    return {key: data for each in plain_meshes(mesh) for key, data in held_images(each).items()}


def part_table(mesh: Mesh) -> PartTable:
    """The records of a model's parts, as they are stored. A prototype has a table of its own."""
    return read_parts(tables_of(mesh))


def with_part_table(mesh: Mesh, table: PartTable) -> Mesh:
    tables = {name: item for name, item in tables_of(mesh).items() if name != PARTS}
    return with_tables(mesh, tables | ({PARTS: parts_attribute(table)} if table else {}))


def part_tree(mesh: Mesh) -> dict[str, Part]:
    """Every part that is there, with a default record where it has none.

    Parts that have lost all their contents are left out. One whose parent is missing is a root.
    """
    used = [name for name in used_parts(mesh) if name]
    tree = live_parts(part_table(mesh), used)
    tree |= {name: Part() for name in used if name not in tree}
    return {
        n: part if part.parent in tree else part._replace(parent="") for n, part in tree.items()
    }


def part_sizes(mesh: Mesh) -> dict[str, PartSize]:
    """The size of each part that has anything in it. The name "" is for what is in no part."""
    faces, copies = Counter[str](), Counter[str]()
    for group in outer_groups(mesh):
        names, codes = group_parts(group)
        counts = zip(names, np.bincount(codes).tolist(), strict=False)
        (faces if group.matrices is None else copies).update({k: n for k, n in counts if n})
    return {name: PartSize(faces[name], copies[name]) for name in (*faces, *copies)}


def move_parts(mesh: Mesh, names: Iterable[str], matrix: Array) -> Mesh:
    """Apply a (3, 4) matrix to the frames of some parts that have records. No point moves."""
    moved = list(names)
    return with_part_table(mesh, move_frames(part_table(mesh), moved, matrix)) if moved else mesh


def credits_of(mesh: Mesh) -> Credits:
    """The credits of a model and of all its prototypes."""
    found, seen, waiting = [], set(), [mesh]
    for each in waiting:
        if id(each) not in seen:
            seen.add(id(each))
            found.append(read_credits(tables_of(each)))
            waiting += [group.mesh for group in outer_groups(each)]
    return merge_credits(found)


def with_credits(mesh: Mesh, credits: Credits) -> Mesh:
    tables = {name: item for name, item in tables_of(mesh).items() if name != CREDITS}
    return with_tables(
        mesh, tables | ({CREDITS: credits_attribute(credits)} if any(credits) else {})
    )
