"""Scale, rotate and move chosen instances, and the frames of the parts that they make up."""

from __future__ import annotations

from collections import defaultdict
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import any_set
from geomcore.numeric.rotations import nearest_axes, rotations
from geomcore.numeric.vectors import compose_matrices
from geomcore.ops.common.chosen_copies import chosen_copies
from geomcore.runtime.array_types import Array, Selection, Vectors
from geomcore.runtime.parallel import in_chunks
from geomcore.scene.instance_domain import groups_with_rows
from geomcore.scene.instances import from_groups, group_parts, outer_groups, tables_of
from geomcore.scene.parts import Part, whole_parts
from geomcore.scene.tables import part_table, with_part_table

#: This many copies are moved at a time, which fit the cache.
_BLOCK = 1 << 12


class _Step(NamedTuple):
    """Each value has one row, or one for each copy."""

    translate: Array
    rotate: Array
    scale: Array
    pivot: Array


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
    values = [np.atleast_2d(value) for value in (translate, rotate, scale, pivot)]
    new, moves = np.empty_like(old), np.empty_like(old) if part_table(mesh) else None

    def move(start: int, stop: int) -> None:
        some = slice(start, stop)
        own = (value[some] if len(value) > 1 else value for value in values)
        step = _Step(*own)
        with np.errstate(all="ignore"):  # A thread does not inherit its caller's setting.
            _move(old[some], step, local, axes, new[some], None if moves is None else moves[some])

    in_chunks(len(old), move, _BLOCK)
    new[~chosen] = old[~chosen]
    groups = [
        group if group.matrices is None else group._replace(matrices=new[rows])
        for group, rows in groups_with_rows(mesh)
    ]
    result = from_groups(groups, tables_of(mesh))
    return result if moves is None else with_part_table(result, _moved_parts(mesh, chosen, moves))


def _move(
    old: Array, step: _Step, local: bool, axes: Array | None, new: Array, moves: Array | None
) -> None:
    """Write the copies' `new` matrices, and the `moves` that apply the step in the model's space.

    Within, the copies are on the last axis, so that NumPy's inner loops are long.
    """
    columns = old.transpose(1, 2, 0).copy()
    linear, places = columns[:, :3], columns[:, 3:]
    turn, factors = rotations(step.rotate).transpose(1, 2, 0).copy(), step.scale.T[None]
    shift, centre = step.translate.T[:, None], step.pivot.T[:, None]
    frames = None if axes is None else axes[..., None]
    if local:
        frames = nearest_axes(old[..., :3]).transpose(1, 2, 0)
        turned = _product(frames, turn, frames.swapaxes(0, 1), linear) * factors
        shift = _product(frames, shift) if any_set(shift) else shift
        moved = places + _product(linear - turned, centre) if any_set(centre) else places
        _store(new, turned, moved + shift)
        if moves is None:
            return
        centre = places + _product(linear, centre)
    matrix = turn * factors
    if frames is not None:
        matrix = _product(frames, matrix, frames.swapaxes(0, 1))
    shift = shift + (centre - _product(matrix, centre))
    if moves is not None:
        _store(moves, matrix, shift)
    if not local:
        _store(new, _product(matrix, linear), _product(matrix, places) + shift)


def _product(*matrices: Array) -> Array:
    return reduce(partial(np.einsum, "ik...,kj...->ij..."), matrices)


def _store(out: Array, linear: Array, places: Array) -> None:
    out[..., :3], out[..., 3:] = linear.transpose(2, 0, 1), places.transpose(2, 0, 1)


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
