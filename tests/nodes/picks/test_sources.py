"""Picks after surfaces from curves, the Building nodes, and plug-ins."""

import numpy as np
import pytest

from geomcore import Mesh
from geomcore.mesh.join import join_meshes
from nodes import Expr, node
from nodes.declare.registry import NODE_TYPES
from tests.nodes.picks.following import follow, near, step

line, circle, rectangle, spline = map(step, ("line", "circle", "rectangle", "spline"))
sweep, lathe, loft, fill, patch = map(step, ("sweep", "lathe", "loft", "fill", "patch"))
box, array, join, extrude, roof = map(step, ("box", "array", "join", "extrude", "roof"))
FRONT = Expr("normal.z > 0.99")


def vase(neck=2, segments=1):
    points = ((0, 0, 0), (1, 0, 0), (1, 1, 0), (0.5, neck, 0), (0.5, 9, 0))
    return spline(points=points, segments=segments)


def between(low, high, axis=1):
    return lambda *xyz: (xyz[axis] > low) & (xyz[axis] < high)


def quadrant(x, _y, z):
    return (x > 1e-6) & (z > 1e-6)


def tower(count, segments):
    return [circle(segments=segments), array(count=count, offset=(0, 1, 0)), loft()]


def letters(text, **more):
    return [("text", {"text": text, "align": "left", **more}), fill()]


def facade(width, size=1):
    return [
        box(size=(width, 1, 1)),
        ("repeat_tiles", {"selection": FRONT, "size": size}),
        ("split_tiles", {"selection": FRONT, "sizes": "wall: 0.2, window: ~1, wall: 0.2"}),
    ]


def windows(width):
    return lambda x, _y, z: (z > 0.49) & (np.abs((x + width / 2) % 1 - 0.5) < 0.01)


def house(width, divisions=1, **more):
    return [
        box(size=(width, 1, 1), divisions=(divisions, 1, 1)),
        roof(selection=Expr("normal.y > 0.9"), **more),
    ]


UPRIGHT = {"end": (0, 1, 0)}
CASES = {
    "lathe's row": (
        [vase(), lathe()],
        [vase(7), lathe(segments=9)],
        "face",
        between(1, 2),
        between(1, 7),
    ),
    "lathe's ring": (
        [vase(), lathe()],
        [vase(7, 3), lathe(segments=9)],
        "edge",
        near(None, 2, None),
        near(None, 7, None),
    ),
    "lathe's ring of points": (
        [vase(), lathe()],
        [vase(3, 2), lathe(segments=9)],
        "point",
        near(None, 1, None),
    ),
    "lathe's base": ([vase(), lathe()], [vase(7), lathe(segments=9)], "face", near(None, 0, None)),
    "lathe's pole": ([vase(), lathe()], [vase(7), lathe(segments=9)], "point", near(0, 0, 0)),
    "lathe's quarter": ([vase(), lathe(segments=8)], [vase(7), lathe()], "face", quadrant),
    "lathe's upright edges": (
        [vase(), lathe(segments=8)],
        [vase(), lathe()],
        "edge",
        near(None, 0.5, None),
    ),
    "a ring's flat top": (
        [
            rectangle(radius=0.1),
            ("transform", {"rotate": (90, 0, 0), "translate": (3, 0, 0)}),
            lathe(),
        ],
        [
            rectangle(radius=0.6, segments=2),
            ("transform", {"rotate": (90, 0, 0), "translate": (3, 0, 0)}),
            lathe(segments=7),
        ],
        "face",
        near(None, 1, None),
    ),
    "sweep's cap": (
        [line(), sweep()],
        [line(count=3), sweep(sides=5)],
        "face",
        near(1, None, None),
    ),
    "sweep's rim": (
        [line(), sweep()],
        [line(count=3), sweep(sides=5)],
        "edge",
        near(1, None, None),
    ),
    "sweep's stretch": (
        [line(count=5), sweep()],
        [line(count=13), sweep(sides=5)],
        "face",
        between(0.25, 0.5, 0),
    ),
    "sweep over the seam": (
        [circle(segments=4), sweep()],
        [circle(), sweep(sides=5)],
        "face",
        quadrant,
    ),
    "profile's side": (
        [line(), sweep(profile=[rectangle()])],
        [line(count=4), sweep(profile=[rectangle(width=9)])],
        "face",
        near(None, 1, None),
    ),
    "one tube of an array": (
        [line(**UPRIGHT), array(), sweep()],
        [line(**UPRIGHT, count=3), array(count=5), sweep(sides=5)],
        "face",
        between(1, 2, 0),
    ),
    "one tube of a join": (
        [line(**UPRIGHT), join(mesh_2=[circle(radius=5)]), sweep()],
        [
            line(**UPRIGHT),
            array(offset=(1, 0, 0)),
            join(mesh_2=[circle(radius=5, segments=9)]),
            sweep(),
        ],
        "face",
        lambda x, _y, z: np.hypot(x, z) > 4,
    ),
    "loft's band": (tower(4, 8), tower(6, 11), "face", between(1, 2)),
    "loft's ring": (tower(4, 8), tower(4, 11), "edge", near(None, 2, None)),
    "loft's cap": (tower(4, 8), tower(6, 11), "face", near(None, 3, None), near(None, 5, None)),
    "fill's outline": (
        [circle(), fill()],
        [circle(segments=7), fill()],
        "edge",
        near(None, 0, None),
    ),
    "fill's side": (
        [rectangle(radius=0.1), fill(), extrude()],
        [rectangle(radius=0.5, segments=3), fill(), extrude()],
        "face",
        near(1, None, None),
    ),
    "letter": (letters("l  o"), letters("ll   o", segments=9), "face", between(0.6, 9, 0)),
    "patch": ([circle(), patch()], [circle(segments=7), patch()], "face", near(None, 0, None)),
    "windows": (facade(3), facade(7), "face", windows(3), windows(7)),
    "first window": (facade(3), facade(7), "face", near(-1, 0, 0.5), near(-3, 0, 0.5)),
    "tiled side": ([box()], facade(3), "face", near(None, None, 0.5)),
    "one window": (facade(3), facade(6, 2), "face", near(1, 0, 0.5), near(2, 0, 0.5)),
    "slope": (
        house(2),
        house(5, 3, pitch=60),
        "face",
        lambda x, y, z: (np.abs(x) < 0.01) & (y > 0.55) & (z > 0),
    ),
    "gable": (
        house(2, style="gable"),
        house(4, 2, style="gable"),
        "face",
        lambda x, y, z: near(1, None, 0)(x, y, z) & (y > 0.5),
        lambda x, y, z: near(2, None, 0)(x, y, z) & (y > 0.5),
    ),
    "ridge": (house(2), house(3, 2), "edge", lambda _x, y, _z: y > y.max() - 1e-6),
    "fascia": (house(2), house(3, 3), "face", near(None, None, 0.6)),
}


@pytest.mark.parametrize("case", CASES)
def test_elements_follow(case):
    assert follow(*CASES[case]) == "right"


def test_a_row_warns_when_the_profile_gains_an_earlier_point():
    longer = spline(points=((0, -1, 0), *vase()[1]["points"]), segments=1)
    assert "warns" in follow([vase(), lathe()], [longer, lathe()], "face", between(1, 2))


def test_a_side_warns_when_a_fillet_is_added_to_its_profile():
    corner = ("spline", {"points": ((1, 0, 0), (2, 1, 0), (1, 2, 0)), "segments": 1})
    before, after = [corner, ("lathe", {})], [corner, ("fillet", {}), ("lathe", {})]
    assert follow(before, after, "face", between(0, 0.9)).endswith("warns")
    assert follow(after, after, "face", between(0, 0.8)) == "right"


def test_a_tile_that_may_be_another_warns():
    assert "warns" in follow(facade(3), facade(7), "face", near(1, 0, 0.5))


def with_flap(mesh):
    with mesh.edit() as editor:
        editor.add_face(editor.add_points([(5, 0, 0), (6, 0, 0), (5, 0, 1)]))
    return editor.mesh


def rebuilt(mesh, order):
    faces = np.split(mesh.corner_points, mesh.face_offsets[1:-1])
    return Mesh.from_faces(mesh.positions, [face.tolist() for face in faces[::order]])


PLUG_INS = {
    "same faces": (lambda mesh: rebuilt(mesh, 1), "right"),
    "added face": (with_flap, "right"),
    "another order": (lambda mesh: rebuilt(mesh, -1), "right, warns"),
    "duplicates": (
        lambda mesh: join_meshes([mesh, mesh.with_positions(mesh.positions / 2)]),
        "right, warns",
    ),
}


@pytest.mark.parametrize("case", PLUG_INS)
def test_after_a_plug_in_a_pick_is_right_or_warns(case):
    change, expected = PLUG_INS[case]

    @node("Deform")
    def plug_in(mesh: Mesh) -> Mesh:
        return change(mesh)

    try:
        after, top = [box(divisions=(3, 2, 2)), ("plug_in", {})], near(None, 0.5, None)
        assert follow([box(), ("plug_in", {})], after, "face", top) == expected
        assert follow([box()], after, "face", top) == expected
    finally:
        del NODE_TYPES.declared["plug_in"]
