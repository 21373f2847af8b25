r"""When an edge may collapse or flip: the rules for the operations, the editor and the remesher.

Each caller keeps adjacency in its own way, so it gathers the facts about an edge itself. A
`judge_` function turns them into 0, if the edit is allowed, or a refusal code. The rules are about
topology alone. A caller may refuse more, as the remesher does to keep the shape.

Collapse
--------

The ends `a` and `b` merge into `m`, and faces left with under three corners go::

    p---c---q        p---c---q
    |\ / \ /|        | \ | / |
    | a---b |   ->   |   m   |
    |/ \ / \|        | / | \ |
    r---d---s        r---d---s

A manifold must stay a manifold. Taken in order, a collapse is refused if:

1. a face would visit `m` twice, as it has `a` and `b` but not the edge between them (`PINCHES`);
2. no face would be left at `m`, as with a lone triangle (`VANISHES`);
3. two faces at `m` would coincide, as on a tetrahedron (`DOUBLES_FACES`);
4. an edge at `m` would have more than two faces (`DOUBLES_FACES`);
5. the faces at `m` would form more than one wing, or fan (`PINCHES`).

Rules 4 and 5 are waived if `a` or `b` is non-manifold already. Two collapses that are refused::

        x
       /|\        x is a neighbour of both ends, but (a, b, x) is not a face.
      / c \       The triangles (a, c, x) and (c, b, x) would coincide.
     / / \ \
    a-------b

    o---a---o
    |   |   |     The edge is interior, but both its ends are on the boundary.
    o---b---o     The two faces would meet only at m.

On a closed manifold of triangles, the rules come to the *link condition* (Dey and others,
"Topology Preserving Edge Contraction", 1999): `a` and `b` share no neighbour but the tips `c` and
`d`, and do not both make a triangle with those two. At a boundary they allow a little more than
it does: a collapse may close a hole of three edges.

Flip
----

Each end moves one corner on, counter-clockwise round the edge's two faces, to the tips::

      c              c
     / \            /|\
    a---b    ->    a | b
     \ /            \|/
      d              d

Taken in order, a flip is refused if:

1. the edge does not lie between exactly two different faces (`UNPAIRED`);
2. those faces wind in opposite ways (`OPPOSED`);
3. `c` and `d` are one point, or have an edge between them already (`DOUBLES_EDGE`);
4. a face already has the tip that it would gain (`REPEATS_POINT`). On triangles, 3 covers this.

Who applies them
----------------

`ops.edit.collapse_edge`, `ops.edit.flip_edge` and the editor call the functions here, and the
remesher's flip pass calls `judge_flip`. The editor finds more to refuse than `collapse_edges` in
two rare cases. For rule 1, the operation exempts faces that visit a point twice already, and where
a face would run out to one point and back (m, x, m), it drops that spike. For rule 3, it can miss
two faces whose edges at `m` are both non-manifold.

Two callers have stricter tests of their own, which test_edge_rules.py compares with these. The
remesher's collapse pass tests the link condition directly, for speed. `query.delaunay`, in a lower
layer, flips only within convex quadrilaterals.
"""

from __future__ import annotations

from geomcore.runtime.array_types import Ints
from geomcore.runtime.kernel import inlined

VANISHES, PINCHES, DOUBLES_FACES = 1, 2, 3
#: What a refused collapse would do.
COLLAPSE_REFUSALS = {
    VANISHES: "leave nothing of that part of the mesh",
    PINCHES: "pinch the surface to a point",
    DOUBLES_FACES: "lay faces on top of each other",
}

UNPAIRED, OPPOSED, DOUBLES_EDGE, REPEATS_POINT = 4, 5, 6, 7
#: Why an operation skips a flip. The message of `UNPAIRED` stands for `OPPOSED` too.
FLIP_REFUSALS = {
    UNPAIRED: "a flip needs exactly two faces that look the same way",
    DOUBLES_EDGE: "flipping would double an edge",
    REPEATS_POINT: "flipping would put a point in a face twice",
}


@inlined
def judge_collapse(
    pinches_face: bool,
    corners_left: int,
    faces_coincide: bool,
    crowds_edge: bool,
    splits_fan: bool,
    was_non_manifold: bool,
) -> int:
    """Apply the collapse rules to the facts for rules 1 to 5, in that order, and their waiver."""
    if pinches_face:
        return PINCHES
    if corners_left == 0:
        return VANISHES
    if faces_coincide:
        return DOUBLES_FACES
    if was_non_manifold:
        return 0
    if crowds_edge:
        return DOUBLES_FACES
    return PINCHES if splits_fan else 0


@inlined
def judge_sides(corner_points: Ints, corner_faces: Ints, side: int, pair: int) -> int:
    """Apply flip rules 1 and 2 to a half-edge and its pair, which is -1 if it has none."""
    if pair < 0 or corner_faces[side] == corner_faces[pair]:
        return UNPAIRED
    return OPPOSED if corner_points[side] == corner_points[pair] else 0


@inlined
def judge_flip(c: int, d: int, tips_joined: bool, repeats_point: bool) -> int:
    """Apply flip rules 3 and 4 to the tips `c` and `d` of an edge that `judge_sides` allows."""
    if c == d or tips_joined:
        return DOUBLES_EDGE
    return REPEATS_POINT if repeats_point else 0
