import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.curves.fill import fill_curves
from geomcore.ops.deform.transform import rotation
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.query import measure
from geomcore.runtime import kernel
from nodes import Expr, evaluate
from tests import oracle
from tests.outlines import curves, ring, ring_area, square
from tests.wiring import chain, from_parameter


def assert_covers(mesh, area):
    oracle.assert_sound(mesh)
    assert oracle.area(mesh) == pytest.approx(area)
    solid = extrude_faces(mesh, True, 2.0)[0]
    assert oracle.is_solid(solid)
    assert oracle.volume(solid) == pytest.approx(2 * area)


@pytest.mark.parametrize("ways", [(1, 1, 1, 1), (1, -1, 1, -1), (-1, 1, 1, -1)])
@pytest.mark.parametrize("turn", [(0, 0, 0), (90, 0, 0), (25, 140, -70)])
def test_holes_and_islands_alternate_in_any_plane_whichever_way_they_run(ways, turn):
    loops = [square(size)[::way] for size, way in zip((2, 4, 1, 3), ways, strict=True)]
    mesh = fill_curves(curves(*(loop @ rotation(turn).T + 7 for loop in loops))).mesh
    assert_covers(mesh, 16 - 9 + 4 - 1)
    assert mesh.point_count == 16


def test_a_clockwise_outline_on_the_ground_is_one_face_that_looks_up():
    mesh, outline = fill_curves(curves(ring(2, 9)[::-1]))
    assert np.allclose(measure.face_normals(mesh), [(0, 1, 0)])
    assert outline.all()


@pytest.mark.parametrize("step", [(1, 0, 0), (0, 0, 1)])
def test_a_long_line_of_overlapping_frames_is_united_whichever_way_it_runs(step):
    centres = 3.5 * np.arange(120)[:, None] * step
    loops = [square(size, centre) for centre in centres for size in (4, 1)]
    assert_covers(fill_curves(curves(*loops)).mesh, 4 * (4 + 3.5 * 119) - 120)


def test_outlines_that_overlap_along_their_sides_are_united():
    assert_covers(fill_curves(curves(square(2), square(2, (1, 0, 0)))).mesh, 6)


@pytest.mark.parametrize(
    ("rule", "way", "area"),
    [("nested", -1, 7), ("even_odd", 1, 6), ("non_zero", 1, 7), ("non_zero", -1, 6)],
)
def test_overlaps_follow_the_rule_and_crossings_blend_their_values(rule, way, area):
    source = curves(square(2), square(2, (1, 0, 1))[::way])
    mesh = fill_curves(source, rule).mesh
    assert_covers(mesh, area)
    assert np.allclose(mesh.attribute("place").values, mesh.positions)


def test_a_frame_that_crosses_another_covers_part_of_its_hole():
    frames = [square(size, at) for at in ((0, 0, 0), (2, 0, 2)) for size in (4, 2)]
    assert_covers(fill_curves(curves(*frames)).mesh, 12 + 12 - 2)


def test_a_repeated_outline_counts_once():
    assert_covers(fill_curves(curves(square(3), square(3), square(1))).mesh, 8)


def test_both_lobes_of_a_figure_of_eight_are_filled():
    assert_covers(fill_curves(curves(square(2)[[0, 2, 1, 3]])).mesh, 2)


def test_outlines_in_other_planes_are_no_holes():
    upright = square(1) @ rotation((90, 0, 0)).T
    mesh = fill_curves(curves(square(3), square(2, (0, 1, 0)), upright)).mesh
    assert sorted(measure.face_areas(mesh)) == pytest.approx([1, 4, 9])


def test_uvs_fit_the_square_undistorted_and_the_outline_leaves_out_the_bridges():
    mesh, outline = fill_curves(curves(square(4), square(2)))
    assert oracle.uv_area(mesh) == pytest.approx(12 / 16)
    assert measure.edge_lengths(mesh)[outline].sum() == pytest.approx(24)


def test_a_line_encloses_nothing():
    with pytest.raises(MeshloomError, match="enclose no area"):
        fill_curves(curves([(0, 0, 0), (1, 1, 1), (3, 3, 3)], closed=False))


def test_a_plate_with_many_holes_is_the_same_compiled():
    holes = [ring(0.3, 12, (x, 0, z)) for x in (-1, 0, 1) for z in (-1, 0, 1)]
    source = curves(square(4), *holes)
    with kernel.forced("interpreted"):
        mesh = fill_curves(source).mesh
    assert_covers(mesh, 16 - 9 * ring_area(0.3, 12))
    with kernel.forced("compiled"):
        assert fill_curves(source).mesh == mesh


def test_a_washer_takes_a_bevel_of_full_width():
    graph = chain(
        ("face", "fill", {}),
        ("solid", "extrude", {"distance": 1}),
        ("soft", "bevel", {"width": 0.1, "selection": Expr("0.1 < normal.y < 0.9")}),
        graph=from_parameter(),
    )
    mesh = evaluate(graph, {"mesh": curves(ring(2, 48), ring(1, 48))})
    assert oracle.is_solid(mesh)
    step = 0.1 / np.cos(np.pi / 48)
    top = measure.face_areas(mesh)[measure.face_normals(mesh)[:, 1] > 0.999].sum()
    assert top == pytest.approx(ring_area(2 - step, 48) - ring_area(1 + step, 48), rel=1e-3)


def test_a_hole_that_touches_the_outline_needs_no_edge_without_length():
    mesh = fill_curves(curves(square(4), ring(1, 4, (1, 0, 0)))).mesh
    assert_covers(mesh, 14)
    assert measure.edge_lengths(mesh).min() > 1


def test_tangled_outlines_give_faces_that_do_not_overlap():
    rng = np.random.default_rng(1)
    for _ in range(20):
        source = curves(*rng.random((2, 6, 3)) * (1, 0, 1))
        mesh = fill_curves(source, "even_odd").mesh
        assert measure.area_vectors(mesh)[:, 1].min() > 0
        assert measure.edge_lengths(mesh).min() > 0
        assert np.allclose(mesh.attribute("place").values, mesh.positions)


def test_a_glyph_has_the_area_of_its_outline_less_its_two_holes():
    glyph = evaluate(chain(("letter", "text", {"text": "B"})))
    small, large, whole = sorted(
        abs(oracle.area_vector(glyph.positions[curve])[1]) for curve in glyph.curves()
    )
    assert_covers(fill_curves(glyph).mesh, whole - small - large)
