import numpy as np
import pytest

from geomcore.ops.create.primitives import grid
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.remesh.dual import dual_mesh
from geomcore.query import measure
from tests import oracle, shapes


def test_faces_and_points_swap(solid):
    mesh = dual_mesh(shapes.decorated(solid))
    assert oracle.is_solid(mesh)
    assert oracle.counts(mesh) == oracle.counts(solid)[::-1]
    assert np.allclose(mesh.positions, [solid.positions[f].mean(axis=0) for f in solid.faces()])
    assert oracle.volume(mesh) > 0
    oracle.assert_places_follow(mesh)
    for faces, edge in zip(mesh.edge_points, mesh.attribute("edge_id").values - 1, strict=True):
        assert all({*solid.edge_points[edge]} <= {*solid.faces()[face]} for face in faces)


def test_a_box_gives_an_octahedron_whatever_its_winding_or_its_two_edge_points():
    assert oracle.volume(dual_mesh(shapes.box())) == pytest.approx(1 / 6)
    assert dual_mesh(split_edges(shapes.box()).mesh).face_count == 8
    uneven = dual_mesh(flip_faces(shapes.box(), np.arange(6) < 3))
    assert (oracle.counts(uneven), oracle.border_count(uneven)) == ((6, 12, 8), 0)


def test_borders_are_dropped_or_kept():
    assert oracle.counts(dual_mesh(shapes.sheet())) == (9, 12, 4)
    kept = dual_mesh(shapes.decorated(shapes.sheet()), keep_borders=True)
    assert (kept.point_count, kept.face_count) == (9 + 12 + 12, 16)
    assert measure.area_vectors(kept)[:, 1].sum() == pytest.approx(9)
    assert oracle.uv_area(kept) == pytest.approx(1)
    oracle.assert_places_follow(kept)


def test_a_face_across_a_seam_stays_in_one_chart():
    sheet = grid(4, 4, 4, 4)
    right = (measure.centres(sheet, "face")[:, 0] > 0)[sheet.topology.corner_faces]
    sheet = sheet.with_attribute("uv", "corner", sheet.attribute("uv").values + 5 * right[:, None])
    uvs = dual_mesh(sheet).attribute("uv").values.reshape(9, 4, 2)
    assert np.allclose(np.ptp(uvs, axis=1), 0.25)
