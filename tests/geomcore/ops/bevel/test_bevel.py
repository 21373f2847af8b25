import math

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.ops.bevel import bevel_edges, bevel_points
from geomcore.ops.create.primitives import box, grid
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.ops.remesh.triangulate import triangulate_faces
from tests import oracle, shapes


def edges_at(mesh, test):
    """The edges whose middles pass a test of x, y and z."""
    return test(*mesh.positions[mesh.edge_points].mean(axis=1).T)


def one_edge(mesh):
    return edges_at(mesh, lambda x, y, _: (x > 0.4) & (y > 0.4))


def ell_solid():
    return extrude_faces(shapes.ell()).mesh


def assert_flat_faces(mesh):
    for face in mesh.faces():
        ring = mesh.positions[face]
        assert np.allclose((ring - ring[0]) @ oracle.area_vector(ring), 0)


def test_a_chamfered_box():
    w = 0.1
    mesh, new, caps = bevel_edges(box(), True, w)
    assert oracle.counts(mesh) == (24, 48, 26)
    assert (new.sum(), caps.sum()) == (20, 8)
    assert oracle.volume(mesh) == pytest.approx(1 - 6 * w**2 + 16 / 3 * w**3)


@pytest.mark.parametrize("segments", [1, 2, 5])
def test_one_edge_becomes_part_of_a_regular_prism(segments):
    w = 0.9  # Wide, but no wider than the faces, so nothing is clamped.
    mesh = bevel_edges(box(), one_edge(box()), w, segments).mesh
    sector = segments / 2 * math.sin(math.pi / 2 / segments)
    assert oracle.volume(mesh) == pytest.approx(1 - w**2 * (1 - sector))
    assert (mesh.point_count, mesh.face_count) == (8 + 2 * segments, 6 + segments)


@pytest.mark.parametrize(("profile", "lost"), [(0, 1), (0.25, 0.5), (0.64, 0.2), (1, 0)])
def test_the_profile_sets_the_middle_of_the_curve(profile, lost):
    mesh = bevel_edges(box(), one_edge(box()), 0.5, 2, profile).mesh
    assert oracle.volume(mesh) == pytest.approx(1 - 0.25 * lost)


@pytest.mark.parametrize("segments", [2, 3, 6])
def test_a_rounded_box_has_spherical_corners(segments):
    mesh = bevel_edges(box(), True, 0.2, segments).mesh
    assert np.allclose(np.linalg.norm(np.abs(mesh.positions) - 0.3, axis=1), 0.2, rtol=0.01)
    patch = 3 * (segments**2 // 4) + segments % 2
    assert mesh.face_count == 6 + 12 * segments + 8 * patch


@pytest.mark.parametrize("cuts", [0, 2])
def test_a_loop_is_mitred(cuts):
    mesh = split_edges(box(), True, cuts).mesh
    mesh, _, caps = bevel_edges(mesh, edges_at(mesh, lambda _, y, __: y > 0.49), 0.1)
    assert oracle.volume(mesh) == pytest.approx(0.9 + 0.1 / 3 * (1 + 0.8 + 0.64))
    assert not caps.any()


def test_flat_edges_between_do_not_make_the_width_uneven():
    mesh = triangulate_faces(box((1, 2, 3)))
    spans = np.abs(np.diff(mesh.positions[mesh.edge_points], axis=1)[:, 0])
    mesh = bevel_edges(mesh, np.count_nonzero(spans, axis=1) == 1, 0.1).mesh
    assert oracle.volume(mesh) == pytest.approx(6 - 2 * 6 * 0.1**2 + 16 / 3 * 0.1**3)


def test_a_reflex_edge_is_filled():
    mesh = ell_solid()
    mesh = bevel_edges(mesh, edges_at(mesh, lambda x, y, _: (x == 1) & (y == 1)), 0.2).mesh
    assert oracle.volume(mesh) == pytest.approx(3 + 0.2**2 / 2)


def test_a_bevel_keeps_its_width_up_to_a_reflex_corner():
    mesh = ell_solid()
    chosen = edges_at(mesh, lambda x, y, z: (x == 1.5) & (y == 1) & (z == 1))
    mesh = bevel_edges(mesh, chosen, 0.2).mesh
    assert oracle.volume(mesh) == pytest.approx(3 - 0.2**2 / 2)
    assert_flat_faces(mesh)


def test_each_edge_may_have_its_own_width():
    upright = edges_at(box(), lambda _, y, __: y == 0)
    widths = np.zeros(12)
    widths[upright] = 0, 0.1, 0.2, 0.3
    mesh = bevel_edges(box(), True, widths).mesh
    assert oracle.volume(mesh) == pytest.approx(1 - (widths**2).sum() / 2)
    assert mesh.face_count == 9


@pytest.mark.parametrize("segments", [1, 3])
def test_an_edge_that_ends_on_a_grid_is_closed_by_triangles(segments):
    chosen = edges_at(shapes.sheet(), lambda x, _, z: (x == 0) & (z == 0.5))
    mesh, _, caps = bevel_edges(shapes.sheet(), chosen, 0.1, segments)
    faces = [face for face, cap in zip(mesh.faces(), caps, strict=True) if cap]
    assert [len(face) for face in faces] == [3] * 2 * segments
    assert oracle.area(Mesh.from_faces(mesh.positions, faces)) == pytest.approx(2 * 0.1**2)
    assert oracle.area(mesh) == pytest.approx(9)


@pytest.mark.parametrize("segments", [1, 2, 3])
def test_a_straight_border_stays_where_it_was(segments):
    mesh = triangulate_faces(grid(2, 2, 2, 2))
    inward = edges_at(mesh, lambda x, _, z: (abs(x) < 1) & (abs(z) < 1) & (x * z >= 0))
    corners = (np.abs(mesh.positions).sum(axis=1) == 2)[mesh.edge_points].any(axis=1)
    mesh = bevel_edges(mesh, inward & ~corners, 0.1, segments).mesh
    assert oracle.area(mesh) == pytest.approx(4)
    assert oracle.is_manifold(mesh)
    assert oracle.euler(mesh) == 1


def test_the_corners_of_a_box_are_cut_off():
    mesh, _, caps = bevel_points(box(), True, 0.3)
    assert oracle.counts(mesh) == (24, 36, 14)
    assert oracle.volume(mesh) == pytest.approx(1 - 8 * 0.3**3 / 6)
    assert caps.sum() == 8


def test_the_corners_of_a_lone_face_are_rounded():
    mesh = bevel_points(grid(2, 2, 1, 1), True, 0.5, 3).mesh
    assert oracle.counts(mesh) == (16, 16, 1)
    assert oracle.area(mesh) == pytest.approx(4 - 1 + 3 * 0.25)


@pytest.mark.parametrize("segments", [1, 2, 3])
@pytest.mark.parametrize("share", [0.3, 0.6, 1])
def test_any_selection_keeps_the_kind_of_surface(manifold, share, segments):
    for operation, count in ((bevel_edges, "edge"), (bevel_points, "point")):
        with collect_warnings():
            chosen = shapes.some(manifold.count(count), segments, share)
            mesh = operation(manifold, chosen, 0.05, segments).mesh
        assert oracle.is_manifold(mesh)
        assert oracle.is_oriented(mesh)
        assert oracle.euler(mesh) == oracle.euler(manifold)
        assert bool(oracle.border_count(mesh)) == bool(oracle.border_count(manifold))


@pytest.mark.parametrize("width", [0.7, 1e300])
def test_too_wide_a_bevel_stops_at_an_octahedron(width):
    with collect_warnings() as warnings:
        mesh = bevel_edges(box(), True, width).mesh
    assert oracle.volume(mesh) == pytest.approx(1 / 6, rel=1e-3)
    assert "narrowed at 8 points" in warnings[0]


def test_the_clamp_sees_a_hole_come_near_the_outside():
    with collect_warnings():
        moved = shapes.keyhole().positions.copy()
        moved[4:, 0] += 0.8  # The wall on the right is now 0.2 thick.
        solid = extrude_faces(shapes.keyhole().with_positions(moved)).mesh
        mesh = bevel_edges(solid, True, 0.3).mesh
    assert np.sort(mesh.positions[mesh.faces()[0], 0])[-4:] == pytest.approx(2.9, abs=1e-4)


@pytest.mark.parametrize("segments", [1, 2, 3])
def test_a_texture_stays_put_on_a_flat_surface(segments):
    mesh = shapes.decorated(shapes.sheet())
    with collect_warnings():
        for operation, count in ((bevel_edges, mesh.edge_count), (bevel_points, mesh.point_count)):
            for seed, share in ((0, 1), (1, 0.5), (2, 0.3)):
                result = operation(mesh, shapes.some(count, seed, share), 0.1, segments).mesh
                places = result.attribute("corner_place").values
                # Along a curve, values are spaced evenly over the faces that it replaces.
                slack = 1e-6 if segments == 1 else 0.05
                assert np.allclose(places, result.positions[result.corner_points], atol=slack)


@pytest.mark.parametrize("segments", [1, 2, 3])
def test_seams_stay_and_no_others_open(solid, segments):
    mesh = shapes.decorated(solid)
    mesh = mesh.with_attribute("island", "corner", mesh.topology.corner_faces + 1.0)
    mesh = bevel_edges(mesh, shapes.some(mesh.edge_count, 3, 0.7), 0.05, segments).mesh
    owners = mesh.attribute("face_id").values[mesh.topology.corner_faces]
    assert np.array_equal(mesh.attribute("island").values, owners)
    places = mesh.attribute("corner_place").values
    by_point = np.zeros((mesh.point_count, 3))
    by_point[mesh.corner_points] = places
    assert np.array_equal(places, by_point[mesh.corner_points])


def test_a_rounded_edge_uses_the_texture_that_it_replaces():
    assert oracle.uv_area(bevel_edges(box(), True, 0.2, 4).mesh) == pytest.approx(
        oracle.uv_area(box())
    )


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_does_not_matter(scale):
    plain = bevel_edges(ell_solid(), True, 0.1, 3).mesh
    scaled = transform_points(ell_solid(), scale=(scale,) * 3)
    assert np.allclose(
        bevel_edges(scaled, True, 0.1 * scale, 3).mesh.positions / scale, plain.positions
    )


def test_what_cannot_be_bevelled_is_reported():
    with collect_warnings() as warnings:
        assert bevel_edges(shapes.fin()).mesh == shapes.fin()
        assert bevel_edges(shapes.triangle()).mesh == shapes.triangle()
    assert "non-manifold" in warnings[0]
    assert "3 edges with only one face" in warnings[1]
    with pytest.raises(MeshloomError, match="width is too large"):
        bevel_edges(box(), True, 1e300, clamp=False)
    with pytest.raises(MeshloomError, match="over the limit"):
        bevel_edges(box(), True, 0.1, 100_000)


def test_the_tip_of_a_slit_is_left_alone():
    mesh = shapes.flat([(0, 0), (3, 0), (0, 3), (1, 1)], [[0, 1, 2, 0, 3]])
    with collect_warnings() as warnings:
        oracle.assert_sound(bevel_points(mesh).mesh)
    assert "1 point with fewer than two edges" in warnings[0]
