"""Scale, rotate and move chosen instances, and the frames of the parts that they make up."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.rotations import nearest_axes, rotations
from geomcore.numeric.vectors import compose_matrices
from geomcore.ops.common.chosen_copies import chosen_copies
from geomcore.runtime.array_types import Array, Selection, Vectors
from geomcore.scene.instance_domain import groups_with_rows
from geomcore.scene.instances import from_groups, group_parts, outer_groups, tables_of
from geomcore.scene.parts import Part, whole_parts
from geomcore.scene.tables import part_table, with_part_table


def transform_copies(
    mesh: Mesh,
    translate: Vectors = (0, 0, 0),
    rotate: Vectors = (0, 0, 0),
    scale: Vectors = (1, 1, 1),
    selection: Selection = True,
    pivot: Vectors = (0, 0, 0),
    local: bool = False,
    axes: Array | None = None,
) -> Mesh:
    """Transform the selected outermost copies. Each value is one for all, or one for each copy.

    With `local`, the axes are the copy's own and `pivot` is a place on its prototype. Distances are
    still the model's, and a stretched copy turns without shearing. Otherwise the columns of `axes`,
    an orthogonal matrix, stand for X, Y and Z in `rotate` and `scale`.
    """
    chosen = chosen_copies(mesh, selection)
    if not chosen.any():
        return mesh
    old = np.concatenate([g.matrices for g in outer_groups(mesh) if g.matrices is not None])
    shift, factors, centre = (np.atleast_2d(v)[..., None] for v in (translate, scale, pivot))
    turn, factors = rotations(rotate), factors.swapaxes(1, 2)
    linear, places = old[..., :3], old[..., 3:]
    if local:
        axes = nearest_axes(linear)
        turned = axes @ turn @ axes.swapaxes(1, 2) @ linear * factors
        new = np.concatenate([turned, places + (linear - turned) @ centre + axes @ shift], axis=2)
        step, shift, centre = (
            axes @ (turn * factors) @ axes.swapaxes(1, 2),
            axes @ shift,
            (places + linear @ centre),
        )
    else:
        step = turn * factors if axes is None else axes @ (turn * factors) @ axes.T
    moves = np.empty_like(old)
    moves[..., :3], moves[..., 3:] = step, shift + (centre - step @ centre)
    if not local:
        new = compose_matrices(moves, old)
    new[~chosen] = old[~chosen]
    groups = [
        group if group.matrices is None else group._replace(matrices=new[rows])
        for group, rows in groups_with_rows(mesh)
    ]
    result = from_groups(groups, tables_of(mesh))
    return (
        with_part_table(result, _moved_parts(mesh, chosen, moves)) if part_table(mesh) else result
    )


def _moved_parts(mesh: Mesh, chosen: Array, moves: Array) -> dict[str, Part]:
    """The part table, with the frame of each part moved if all that decides it moves alike."""
    table = dict(part_table(mesh))
    _, firsts, kinds = np.unique(moves.round(9), axis=0, return_index=True, return_inverse=True)
    kinds = np.where(chosen, kinds.ravel(), -1)
    # For each part, the distinct moves of what is in it. -1 is to stay.
    within: dict[str, set[int]] = defaultdict(set)
    for group, rows in groups_with_rows(mesh):
        names, codes = group_parts(group)
        if group.matrices is None:
            pairs = [(code, -1) for code in np.unique(codes).tolist()]
        else:
            pairs = np.unique(np.column_stack([codes, kinds[rows]]), axis=0).tolist()
        for code, kind in pairs:
            within[names[code]].add(kind)
    everything = set().union(*within.values())
    left = {name for name, found in within.items() if len(found) > 1 or -1 in found}
    going = list(whole_parts(table, within.keys() - left, left))
    beneath: dict[str, set[int]] = defaultdict(set)
    for name in reversed(going):
        beneath[table[name].parent] |= within.get(name, set()) | beneath[name]
    for name in going:
        found = within.get(name) or beneath[name] or within.get(table[name].parent) or everything
        within[name] = found
        if len(found) == 1:
            move = moves[firsts[min(found)]]
            table[name] = table[name].with_matrix(compose_matrices(move, table[name].matrix))
    return table
