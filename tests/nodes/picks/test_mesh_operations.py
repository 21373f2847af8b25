"""Picks on what the mesh operations make, against geometric rules, as the graph changes."""

import numpy as np
import pytest

from geomcore.query import measure
from nodes import Expr, Link
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable
from tests.wiring import chain


def on(steps):
    graph = chain(*steps)
    return pickable(Evaluator(), graph, graph.output)


def by_rule(here, domain, rule):
    """`rule` takes the elements' centres and their normals, each as x, y and z."""
    mesh = here.subject(domain)
    return rule(*measure.centres(mesh, domain).T, *measure.normals(mesh, domain).T)


def follow(before, after, domain, rule):
    """What a pick of a rule's elements takes after a change, its doubt, and where it is."""
    first, second = on(before), on(after)
    chosen = by_rule(first, domain, rule)
    assert chosen.any()
    assert not chosen.all()
    return *second.resolve(first.pick(domain, np.flatnonzero(chosen))), second


def assert_follows(before, after, domain, rule, new_rule=None):
    flags, doubt, here = follow(before, after, domain, rule)
    expected = by_rule(here, domain, new_rule or rule)
    assert expected.any()
    assert np.flatnonzero(flags).tolist() == np.flatnonzero(expected).tolist()
    assert not doubt


def near(values, value):
    return np.abs(values - value) < 1e-6


def mug(sides, segments=4):
    patches = Expr("normal.x > 0.82 and abs(abs(position.y) - 0.4) < 0.01")
    return [
        ("body", "cylinder", {"segments": sides, "rings": 5}),
        (
            "handle",
            "bridge",
            {"domain": "face", "selection": patches, "segments": segments, "curve": 1},
        ),
    ]


@pytest.mark.parametrize(("sides", "segments"), [(20, 4), (12, 8), (32, 12)])
def test_half_of_a_handle_stays_picked(sides, segments):
    def upper_half(x, y, z, nx, ny, nz):
        return (y > 0) & (np.abs(y) < 0.99) & (np.hypot(x, z) > 1.0)

    assert_follows(mug(12), mug(sides, segments), "face", upper_half)


@pytest.mark.parametrize(("sides", "segments"), [(20, 4), (12, 8)])
def test_the_ring_round_the_middle_of_a_handle_stays_picked(sides, segments):
    def ring(x, y, z, *_):
        return near(y, 0) & (np.hypot(x, z) > 1.01)

    assert_follows(mug(12), mug(sides, segments), "edge", ring)


@pytest.mark.parametrize(("lower", "upper"), [(8, 16), (16, 8), (12, 12)])
def test_a_bridge_keeps_its_base_whichever_loop_has_more_points(lower, upper):
    def joined(lower, upper):
        graph = chain(("low", "cylinder", {"segments": lower, "caps": "none", "height": 1}))
        graph = graph.with_node("high", "cylinder", segments=upper, caps="none", height=1)
        graph = chain(
            ("up", "transform", {"mesh": Link("high"), "translate": (0, 3, 0)}),
            ("both", "join", {"mesh": Link("low"), "mesh_2": Link("up")}),
            ("tube", "bridge", {"selection": Expr("abs(position.y - 1.5) < 1.1"), "segments": 4}),
            graph=graph,
        )
        return pickable(Evaluator(), graph, graph.output)

    def lowest_row(x, y, *_):
        return (y > 0.5) & (y < 1)

    first, second = joined(8, 8), joined(lower, upper)
    flags, doubt = second.resolve(
        first.pick("face", np.flatnonzero(by_rule(first, "face", lowest_row)))
    )
    assert np.array_equal(flags, by_rule(second, "face", lowest_row))
    assert not doubt
    for face in range(lower + upper, second.model.face_count, 3):
        assert "partial" not in second.pick("face", [face])["pick"]


def bevelled(segments, width=0.1, divisions=1):
    sharp = Expr("max(abs(normal.x), max(abs(normal.y), abs(normal.z))) < 0.9")
    return [
        ("box", "box", {"divisions": (divisions,) * 3}),
        ("bevel", "bevel", {"segments": segments, "width": width, "selection": sharp}),
    ]


@pytest.mark.parametrize(
    "after", [bevelled(2), bevelled(4), bevelled(3, 0.05), bevelled(4, 0.1, 3)]
)
@pytest.mark.parametrize("segments", [1, 3])
def test_one_strip_and_one_cap_of_a_bevel_stay_picked(segments, after):
    def strip(x, y, z, nx, ny, nz):
        return (nx > 0.01) & (ny > 0.01) & near(nz, 0) & (np.abs(z) < 0.4)

    def cap(x, y, z, nx, ny, nz):
        return (x > 0.4) & (y > 0.4) & (z > 0.4)

    for rule in (strip, cap):
        assert_follows(bevelled(segments), after, "face", rule)


def drilled(x, sides, segments):
    graph = chain(
        ("drill", "cylinder", {"radius": 0.2, "segments": sides}),
        ("aim", "transform", {"translate": (x, 0, 0.02)}),
    )
    graph = graph.with_node("plate", "box", size=(2, 0.5, 2))
    graph = graph.with_node(
        "hole", "boolean", a=Link("plate"), b=Link("aim"), operation="difference"
    )
    rim = {"selection": Link("hole", "intersection_edges"), "width": 0.03, "segments": segments}
    graph = chain(("rim", "bevel", {"mesh": Link("hole"), **rim}), graph=graph)
    return pickable(Evaluator(), graph, graph.output)


@pytest.mark.parametrize("change", [(0.5, 12, 1), (-0.4, 20, 3)])
def test_the_bevelled_rim_of_a_hole_follows_the_drill(change):
    def upper_rim(x, y, z, nx, ny, nz):
        return (ny > 0.02) & (ny < 0.9999) & (y > 0.2)

    first, second = drilled(0.1, 12, 1), drilled(*change)
    flags, doubt = second.resolve(
        first.pick("face", np.flatnonzero(by_rule(first, "face", upper_rim)))
    )
    assert np.array_equal(flags, by_rule(second, "face", upper_rim))
    assert flags.sum() >= change[1] * change[2]
    assert not doubt


@pytest.mark.parametrize("slide", [-0.8, 0.3, 0.9])
def test_picks_slide_with_loop_cuts(slide):
    def cut(slide):
        upright = Expr("abs(position.y) < 0.01")
        return [
            ("box", "box", {}),
            ("cut", "loop_cut", {"selection": upright, "cuts": 3, "slide": slide}),
        ]

    # The lowest of three cuts moves by a quarter of the edge at a slide of 1.
    low = -0.25 + slide / 4
    assert_follows(
        cut(0), cut(slide), "edge", lambda x, y, *_: near(y, -0.25), lambda x, y, *_: near(y, low)
    )
    assert_follows(cut(0), cut(slide), "face", lambda x, y, *_: y < -0.25, lambda x, y, *_: y < low)


def test_picks_slide_with_crossing_loop_cuts_and_split_edges():
    def sheet(node, **inputs):
        return [("sheet", "grid", {"columns": 1, "rows": 1}), ("cut", node, inputs)]

    def at(a, b):
        return lambda x, y, z, *_: near(np.abs(x), a) & near(np.abs(z), b)

    assert_follows(sheet("loop_cut"), sheet("loop_cut", slide=0.8), "point", at(0, 0), at(0.8, 0.8))
    assert_follows(
        sheet("split_edge"), sheet("split_edge", factor=0.9), "point", at(0, 1), at(0.8, 1)
    )


def test_a_solidify_inserted_upstream_leaves_a_pick_on_the_outer_skin():
    sheet = [("sheet", "grid", {})]

    def corner(x, y, z, nx, ny, nz):
        return (x > 0) & (z > 0) & (ny > 0.9)

    assert_follows(sheet, [*sheet, ("shell", "solidify", {})], "face", corner)


@pytest.mark.parametrize(
    ("domain", "rule"),
    [
        ("face", lambda x, y, z, nx, ny, nz: nx > 0.9),
        ("face", lambda x, y, z, nx, ny, nz: (ny < -0.9) & (x > 0)),
        ("edge", lambda x, y, z, *_: near(x, 1) & near(y, -0.1) & (np.abs(z) < 0.99)),
    ],
)
def test_the_rim_and_inner_skin_of_a_shell_follow_its_counts(domain, rule):
    def shell(count):
        return [("sheet", "grid", {"columns": count, "rows": count}), ("shell", "solidify", {})]

    assert_follows(shell(2), shell(6), domain, rule)


def test_one_filled_end_of_a_pipe_stays_picked_and_is_not_part_of_its_wall():
    def pipe(sides):
        return [
            ("pipe", "cylinder", {"segments": sides, "caps": "none"}),
            ("fill", "fill_holes", {}),
        ]

    assert_follows(pipe(12), pipe(20), "face", lambda x, y, z, nx, ny, nz: ny > 0.9)
    flags, doubt, _ = follow(pipe(12)[:1], pipe(12), "face", lambda x, *_: x > 0)
    assert (flags.sum(), doubt) == (6, "")


def test_the_cap_of_one_copy_follows_the_plane():
    def cut(height, sides):
        return [
            ("post", "cylinder", {"segments": sides, "radius": 0.5}),
            ("row", "array", {}),
            ("cut", "bisect", {"point": (0, height, 0)}),
        ]

    def middle_cap(x, y, z, nx, ny, nz):
        return (ny > 0.9) & (np.abs(x - 1.5) < 0.5)

    assert_follows(cut(0.2, 8), cut(-0.6, 14), "face", middle_cap)


def test_the_base_of_an_extrusion_is_not_its_top():
    sheet = [("sheet", "grid", {})]

    def corner(x, y, z, nx, ny, nz):
        return (x > 0) & (z > 0) & (ny > 0.9)

    assert_follows(sheet, [*sheet, ("slab", "extrude", {})], "face", corner)


def test_the_image_of_a_curve_is_told_from_the_curve():
    def mirrored(sides):
        return [("ring", "circle", {"segments": sides}), ("twin", "mirror", {"point": (2, 0, 0)})]

    assert_follows(mirrored(8), mirrored(12), "point", lambda x, *_: x > 2)


INSET = [("sheet", "grid", {"columns": 1, "rows": 1}), ("inset", "inset", {"thickness": 0.5})]


def inner(x, y, z, *_):
    return (np.abs(x) < 0.5) & (np.abs(z) < 0.5)


def test_a_remeshed_region_keeps_the_triangles_whose_centres_it_holds():
    assert_follows(INSET, [*INSET, ("even", "remesh", {"edge_length": 0.13})], "face", inner)


@pytest.mark.parametrize(
    "step",
    [
        (
            "merge",
            "dissolve",
            {"selection": Expr("abs(position.x - 0.5) + abs(position.z) < 0.01")},
        ),
        ("merge", "decimate", {"ratio": 0.2}),
    ],
)
def test_a_pick_of_a_region_that_has_been_merged_with_another_warns(step):
    assert follow(INSET, [*INSET, step], "face", inner)[1]


def test_merging_within_regions_leaves_picks_quiet():
    cut = [("box", "box", {"divisions": (2, 2, 2)}), ("cut", "triangulate", {})]
    for step in [("pair", "triangles_to_quads", {}), ("less", "decimate", {"ratio": 0.3})]:
        assert_follows(cut, [*cut, step], "face", lambda x, y, z, nx, ny, nz: ny > 0.9)
