"""Group elements by key, and find connected components by union-find.

`keys` holds one integer in `range(key_count)` for each element. A kernel does not check that.
"""

from __future__ import annotations

import numpy as np

from geomcore.numeric.arrays import as_rows, indices
from geomcore.runtime.array_types import Array, FloatRows, FloatRowsOut, IntRows, Ints, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

_OWN_ROWS = indices(0)


@kernel(cost=0.1)
def _count_keys(keys: Ints, sizes: IntsOut) -> None:
    for key in keys:
        sizes[key] += 1


def group_sizes(keys: Array, key_count: int) -> Ints:
    """How many elements have each key."""
    sizes = np.zeros(key_count, np.int32)
    _count_keys(keys, sizes)
    return sizes


@kernel(cost=0.3)
def _place_members(keys: Ints, places: IntsOut, members: IntsOut) -> None:
    for element in range(len(keys)):
        key = keys[element]
        members[places[key]] = element
        places[key] += 1


def group_by(keys: Array, key_count: int) -> tuple[Ints, Ints]:
    """A counting sort: the elements of each key, ascending, as CSR offsets and elements."""
    offsets, members = np.zeros(key_count + 2, np.int32), np.empty(len(keys), np.int32)
    _count_keys(keys, offsets[2:])
    np.add.accumulate(offsets, out=offsets)
    _place_members(keys, offsets[1:], members)  # This moves each row's start on to its end.
    return offsets[:-1], members


@subroutine
def find(parents: IntsOut, element: int) -> int:
    """Union-find: the root of an element's set, which is its lowest element. Halves the path."""
    while parents[element] != element:
        parents[element] = parents[parents[element]]
        element = parents[element]
    return element


@subroutine
def unite(parents: IntsOut, a: int, b: int) -> None:
    """Union-find: merge the sets of two elements. At first each element is its own parent."""
    a, b = find(parents, a), find(parents, b)
    parents[max(a, b)] = min(a, b)


@subroutine
def number_sets(labels: IntsOut) -> int:
    """Replace union-find parents by set labels 0, 1, 2, ..., and return the number of sets.

    Sets are numbered in order of their lowest element.
    """
    count = 0
    # A parent is never above its child, so it has its final label by the time it is read.
    for element in range(len(labels)):
        if labels[element] == element:
            labels[element] = count
            count += 1
        else:
            labels[element] = labels[labels[element]]
    return count


@kernel(cost=1)
def _label_components(labels: IntsOut, firsts: Ints, seconds: Ints) -> int:
    for link in range(len(firsts)):
        unite(labels, firsts[link], seconds[link])
    return number_sets(labels)


def components(count: int, firsts: Array, seconds: Array) -> tuple[Ints, int]:
    """The connected components of a graph of `count` elements: each one's label, and their number.

    Link `i` joins `firsts[i]` to `seconds[i]`. Components are numbered in order of their lowest
    element.
    """
    labels = indices(count)
    return labels, _label_components(labels, firsts, seconds)


@kernel(cost=0.1)
def _mark_firsts(keys: Ints, firsts: IntsOut) -> None:
    for element in range(len(keys) - 1, -1, -1):
        firsts[keys[element]] = element


def first_members(keys: Array, key_count: int) -> Ints:
    """The first element that has each key; -1 where there is none."""
    firsts = np.full(key_count, -1, np.int32)
    _mark_firsts(keys, firsts)
    return firsts


@kernel(cost=1)
def _sum_rows(keys: Ints, values: FloatRows, rows: Ints, mean: bool, sums: FloatRowsOut) -> None:
    width, sizes = values.shape[1], new_ints(len(sums), 0)
    for element in range(len(keys)):
        key, row = keys[element], rows[element] if len(rows) else element
        sizes[key] += 1
        for column in range(width):
            sums[key, column] += values[row, column]
    for key in range(len(sums) if mean else 0):
        if sizes[key] > 1:
            for column in range(width):
                sums[key, column] /= sizes[key]


def group_sums(keys: Array, key_count: int, values: Array, rows: Array = _OWN_ROWS) -> Array:
    """Add up the values, scalars or vectors, that share a key.

    If there are `rows`, element `i` has the value `values[rows[i]]`.
    """
    sums = np.zeros((key_count, *values.shape[1:]))
    _sum_rows(keys, as_rows(values), rows, False, as_rows(sums))
    return sums


def group_means(keys: Array, key_count: int, values: Array, rows: Array = _OWN_ROWS) -> Array:
    """Average the values that share a key; zero where there is none. See `group_sums`."""
    means = np.zeros((key_count, *values.shape[1:]))
    _sum_rows(keys, as_rows(values), rows, True, as_rows(means))
    return means


@inlined
def _same_row(bits: IntRows, a: int, b: int) -> bool:
    column = 0
    while column < bits.shape[1] and bits[a, column] == bits[b, column]:
        column += 1
    return bool(column == bits.shape[1])


@kernel(cost=2)
def _split_by_bits(keys: Ints, key_count: int, bits: IntRows) -> tuple[Ints, Ints]:
    groups = new_ints(len(keys), -1)
    firsts = new_ints(key_count + len(keys), -1)
    others = 0
    for element in range(len(keys)):
        key = keys[element]
        if firsts[key] < 0:
            firsts[key] = element
        if _same_row(bits, firsts[key], element):
            groups[element] = key
        else:
            others += 1

    # A hash table, not a list for each key: one point may have 100,000 different values.
    size = 2
    while size < 2 * others:
        size *= 2
    table = new_ints(size, -1)
    count = key_count
    for element in range(len(keys)):
        if groups[element] >= 0:
            continue
        code = keys[element] & 0xFFFFFFFF
        for column in range(bits.shape[1]):
            code = (code * 0x45D9F3B + bits[element, column]) & 0xFFFFFFFF
            code ^= code >> 16
        slot = ((code * 0x45D9F3B) >> 12) & (size - 1)
        while table[slot] >= 0 and not (
            keys[table[slot]] == keys[element] and _same_row(bits, table[slot], element)
        ):
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0:
            table[slot] = element
            groups[element] = count
            firsts[count] = element
            count += 1
        else:
            groups[element] = groups[table[slot]]
    return groups, firsts[:count]


def split_by_value(keys: Array, key_count: int, *values: Array) -> tuple[Ints, Ints]:
    """Group the elements that share a key and all their values.

    The first value seen with key `k` forms group `k`; other values get groups past `key_count`.
    Returns each element's group, and each group's first element (-1 for an unused key).
    """
    columns = [
        # Adding zero turns -0.0 into 0.0, so that equal numbers have equal bits.
        np.ascontiguousarray(rows + 0).view(np.int32) if rows.dtype.kind == "f" else rows
        for rows in map(as_rows, values)
    ]
    bits = columns[0] if len(columns) == 1 else np.hstack(columns)
    return _split_by_bits(keys, key_count, bits)


def weighted_means(keys: Array, key_count: int, values: Array, weights: Array) -> Array:
    """Average the values that share a key. Where all their weights are zero, they count alike."""
    weights = np.where(np.bincount(keys, weights, key_count)[keys] > 0, weights, 1)
    shares = weights / np.bincount(keys, weights, key_count)[keys]
    means = group_sums(keys, key_count, as_rows(values) * shares[:, None])
    return means.reshape(key_count, *values.shape[1:])


def best_members(keys: Array, key_count: int, scores: Array) -> Array:
    """For each key, the first element with the highest score. Every key must have an element."""
    best = np.full(key_count, -np.inf)
    np.maximum.at(best, keys, scores)
    leaders = np.flatnonzero(scores == best[keys])
    return leaders[first_members(keys[leaders], key_count)]
