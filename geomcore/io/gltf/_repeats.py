"""Find the subtrees that repeat in a scene.

glTF shares only meshes. So Meshloom writes a prototype that has parts, or copies of its own, as a
subtree of nodes, once for each copy. Here those become one prototype again.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from geomcore.io.gltf._nodes import (
    MeshUse,
    NodeTree,
    is_moved,
    is_stretched,
    lists_copies,
    make_tree,
)
from geomcore.io.gltf.document import JsonObject

Uses = list[MeshUse | None]
Tint = tuple[float, ...]
_CONTENTS = ("extras", "camera", "extensions")
#: A nameless node that moves its children is a copy even if it has no equal. Past this many
#: prototypes it is folded instead, which is quicker.
_MOST_SINGLES = 256


def collapse_repeats(
    tree: NodeTree, uses: Uses, add_source: Callable[[NodeTree, Uses], int]
) -> tuple[NodeTree, Uses]:
    """Replace each outermost subtree that repeats by a nameless leaf.

    `add_source` is called once for each kind, and gives the source that its leaves use.
    """
    shapes, tints, ends = _shapes(tree, uses)
    # A named node that repeats only elsewhere is a part, of a model that is also a prototype.
    keys = [
        (shape, parent if node.name else None)
        for shape, parent, node in zip(shapes, tree.parents, tree.nodes, strict=True)
    ]
    counts = Counter(keys)
    sources: dict[int, int] = {}
    #: Each remaining node's new place, by its old one.
    places = {-1: -1}
    nodes: list[JsonObject] = []
    new_uses: Uses = []
    place = 0
    while place < len(uses):
        node, use, shape, end = tree.nodes[place], uses[place], shapes[place], place + 1
        is_copy = counts[keys[place]] > 1 or (
            not node.name and len(sources) < _MOST_SINGLES and is_moved(tree.matrices[place])
        )
        if is_copy and tints[place] is not None and _is_whole_copy(tree, place, ends[place]):
            end, tint = ends[place], tints[place]
            if shape not in sources:
                sources[shape] = add_source(*_subtree(tree, uses, place, end, bool(tint)))
            node = JsonObject({}, node.path, node.json_path)
            use = MeshUse(sources[shape], "", tint or (), is_subtree=True)
        places[place] = len(nodes)
        nodes.append(node)
        new_uses.append(use)
        place = end
    if not sources:
        return tree, uses
    rows = [*places][1:]
    parents = [places[tree.parents[row]] for row in rows]
    return NodeTree(nodes, parents, tree.matrices[rows], tree.frames[rows]), new_uses


def _shapes(tree: NodeTree, uses: Uses) -> tuple[list[int], list[Tint | None], list[int]]:
    """For each node: a number that equal subtrees share, the tint of its subtree, and its end.

    The tint is None if there are no meshes, and empty unless all have the same. Subtrees are equal
    whatever that tint, and whatever the transform of their top node.
    """
    count = len(uses)
    shapes, ends = [0] * count, list(range(1, count + 1))
    tints = [use.tint if use else None for use in uses]
    known: dict[object, int] = {}
    children: dict[int, list[int]] = {}
    for place in reversed(range(count)):
        node, use = tree.nodes[place], uses[place]
        key: tuple[object, ...] = node.name, use and use.source
        if not node.fields.keys().isdisjoint(_CONTENTS):
            key += (repr([node.fields.get(name) for name in _CONTENTS]),)
        if below := children.pop(place, None):
            ends[place] = ends[below[0]]
            key += tuple(shapes[child] for child in below), tree.matrices[below].tobytes()
            each = tuple(tints[member] for member in (place, *below))
            distinct = set(each) - {None}
            key += (each,) if len(distinct) > 1 else ()
            tints[place] = () if len(distinct) > 1 else next(iter(distinct), None)
        shapes[place] = known.setdefault(key, len(known))
        children.setdefault(tree.parents[place], []).append(place)
    return shapes, tints, ends


def _is_whole_copy(tree: NodeTree, place: int, end: int) -> bool:
    """Whether a subtree holds more than a shared mesh does, and is not just a copy's shear."""
    node = tree.nodes[place]
    if end == place + 1:
        has_contents = not node.fields.keys().isdisjoint(_CONTENTS)
        return "mesh" in node and has_contents and not lists_copies(node)
    if node.name or "mesh" in node:
        return True
    # A shear is a stretch above a turn, which all the children share.
    turn = tree.matrices[place + 1]
    if turn[:, 3].any() or not (is_moved(turn) and is_stretched(tree.matrices[place])):
        return True
    return len(node.fields["children"]) > 1 and bool((tree.matrices[place + 1 : end] != turn).any())


def _subtree(
    tree: NodeTree, uses: Uses, start: int, end: int, untint: bool
) -> tuple[NodeTree, Uses]:
    """A subtree in the space of its top node. If that is nameless, its children become roots."""
    nodes, matrices = tree.nodes[start:end], tree.matrices[start:end].copy()
    matrices[0] = np.eye(3, 4)
    parents = [-1, *(parent - start for parent in tree.parents[start + 1 : end])]
    own = [use._replace(tint=()) if use and untint else use for use in uses[start:end]]
    if own[0] and not nodes[0].name:
        parents = [parent or -1 for parent in parents]
    return make_tree(nodes, parents, matrices), own
