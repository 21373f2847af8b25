"""Check a store's links against each other."""

from __future__ import annotations

from collections import defaultdict

from geomcore.editing.store import Store


def is_consistent(store: Store) -> bool:
    """Rebuild the adjacency from the faces' loops alone, and compare. It visits every element."""
    alive = {d: set(range(count)) - store.deleted[d].keys() for d, count in store.counts.items()}
    corners: dict[int, set[int]] = defaultdict(set)
    sides: dict[int, set[int]] = defaultdict(set)
    spokes: dict[int, dict[int, int]] = defaultdict(dict)
    unseen = alive["corner"]
    for face in alive["face"]:
        corner, size = store.first[face], 0
        while not (size and corner == store.first[face]):
            if corner not in unseen or store.face[corner] != face:
                return False
            a, b, edge = store.point[corner], store.target(corner), store.edge[corner]
            if store.prev[store.next[corner]] != corner or store.ends(edge) != (
                min(a, b),
                max(a, b),
            ):
                return False
            corners[a].add(corner)
            sides[edge].add(corner)
            spokes[a][b] = spokes[b][a] = edge
            unseen.remove(corner)
            corner, size = store.next[corner], size + 1
        if size < 3:
            return False
    return (
        not unseen
        and corners.keys() <= alive["point"]
        and sides.keys() == alive["edge"]
        and len({store.ends(edge) for edge in sides}) == len(sides)
        and all(store.sides[edge].keys() == sides[edge] for edge in sides)
        and all(store.corners[point].keys() == corners[point] for point in alive["point"])
        and all(store.spokes[point] == spokes[point] for point in alive["point"])
    )
