import numpy as np
import pytest

from geomcore import Mesh
from geomcore.ops.create.round_primitives import uv_sphere
from geomcore.ops.uv import _overlaps
from geomcore.ops.uv.quick_unwrap import unwrap_by_projection
from tests import oracle, shapes, uv_oracle


def lumpy(roughness=0.3):
    globe = uv_sphere(1, 16, 8).mesh
    radii = np.random.default_rng(0).uniform(1, 1 + roughness, (114, 1))
    return globe.with_positions(globe.positions * radii)


def strip(inner, outer):
    steps = len(inner)
    faces = [[i, steps + i, steps + i + 1, i + 1] for i in range(steps - 1)]
    return Mesh.from_faces(np.concatenate([inner, outer]), faces)


def ramp(turns, steps, widening=0.0):
    angles = np.linspace(0, 2 * np.pi * turns, steps + 1)
    spokes = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    rise, radii = angles[:, None] * [0, 0, 0.05], 1 + widening * angles[:, None]
    return strip(spokes * radii + rise, spokes * (radii + 1) + rise)


def plane(size):
    points = [(x, y, 0) for y in range(size + 1) for x in range(size + 1)]
    firsts = [y * (size + 1) + x for y in range(size) for x in range(size)]
    return Mesh.from_faces(points, [[i, i + 1, i + size + 2, i + size + 1] for i in firsts])


def areas(mesh):
    return np.array([np.linalg.norm(oracle.area_vector(mesh.positions[f])) for f in mesh.faces()])


def charts(mesh):
    """Each face's chart: faces are in one if they give a point the same UV."""
    labels, owners = np.arange(mesh.face_count), {}
    for face, (points, uvs) in enumerate(zip(mesh.faces(), uv_oracle.loops(mesh), strict=True)):
        for point, uv in zip(points, uvs, strict=True):
            labels[labels == labels[owners.setdefault((point, *uv), face)]] = labels[face]
    return np.unique(labels, return_inverse=True)[1]


def test_any_mesh_gets_an_atlas(any_mesh):
    mesh = unwrap_by_projection(any_mesh)
    assert mesh.topology is any_mesh.topology
    assert not mesh.face_count or uv_oracle.is_atlas(mesh)


def test_a_sphere_has_a_chart_for_each_side_of_a_box():
    mesh = unwrap_by_projection(lumpy(0))
    assert uv_oracle.is_atlas(mesh)
    assert charts(mesh).max() + 1 == 6


@pytest.mark.parametrize("roughness", [0.3, 2])
def test_charts_share_one_density_and_no_face_is_squeezed_to_under_half(roughness):
    mesh = unwrap_by_projection(lumpy(roughness))
    assert uv_oracle.is_atlas(mesh)
    flat, true, labels = uv_oracle.signed_areas(mesh), areas(mesh), charts(mesh)
    density = flat.sum() / true.sum()
    assert np.allclose(np.bincount(labels, flat) / np.bincount(labels, true), density, rtol=1e-3)
    assert (flat / true).min() > 0.5 * density


def test_a_turned_box_is_not_stretched_and_lies_square():
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    mesh = unwrap_by_projection(shapes.box().with_positions(shapes.box().positions @ turn))
    sides = np.abs([loop - np.roll(loop, 1, axis=0) for loop in uv_oracle.loops(mesh)])
    assert np.allclose(np.sort(sides, axis=2), [0, sides.max()], atol=1e-6)


@pytest.mark.parametrize(
    ("turns", "steps", "widening"), [(1, 16, 0), (1.1, 23, 0), (4, 64, 0), (3, 50, 0.02)]
)
def test_a_spiral_ramp_is_cut_where_it_comes_round(turns, steps, widening):
    mesh = unwrap_by_projection(ramp(turns, steps, widening))
    assert uv_oracle.is_atlas(mesh)
    assert turns < charts(mesh).max() + 1 <= 3 * turns


def test_a_flat_spiral_stays_whole():
    assert charts(unwrap_by_projection(ramp(3, 60, 0.2))).max() == 0


def test_a_chart_that_is_still_in_doubt_falls_apart(monkeypatch):
    monkeypatch.setattr(_overlaps, "_MOST_ROUNDS", 1)
    mesh = unwrap_by_projection(ramp(2, 24))
    assert uv_oracle.is_atlas(mesh)
    assert charts(mesh).max() + 1 == 24


def test_two_sheets_that_cross_along_a_slit_are_parted():
    """The surface of the square root of (z² - 1), whose two borders neither meet nor cross."""
    rings = np.array([1.0, 0.5, 3.0])[:, None] * np.exp(1j * np.pi * np.arange(8) / 4)
    z = (rings + 1 / rings).ravel()
    points = np.stack([z.real, z.imag, 1e-3 * np.log(np.abs(rings.ravel()))], axis=1)
    around = [(i, (i + 1) % 8) for i in range(8)]
    faces = [[8 + a, a, b, 8 + b] for a, b in around] + [[a, 16 + a, 16 + b, b] for a, b in around]
    assert uv_oracle.is_atlas(unwrap_by_projection(Mesh.from_faces(points, faces)))


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_a_seam_parts_its_faces_even_if_it_leads_nowhere(share):
    mesh = plane(8)
    seams = shapes.some(mesh.edge_count, 3, share)
    labels = charts(unwrap_by_projection(mesh, seams=seams))
    parted = [
        len({labels[i] for i, face in enumerate(mesh.faces()) if a in face and b in face}) == uses
        for (a, b), uses in zip(
            mesh.edge_points[seams], mesh.topology.edge_uses[seams], strict=True
        )
    ]
    assert len(parted) > 1
    assert all(parted)


def test_charts_keep_the_margin():
    mesh = unwrap_by_projection(lumpy(), margin=0.03)
    shares = np.linspace(0, 1, 2, endpoint=False)[:, None, None]
    uvs = mesh.attribute("uv").values
    samples = (uvs + shares * (uvs[mesh.topology.corner_next] - uvs)).reshape(-1, 2)
    labels = np.tile(charts(mesh)[mesh.topology.corner_faces], 2)
    gaps = np.linalg.norm(samples[:, None] - samples, axis=2)[labels[:, None] != labels]
    assert 0.03 - 1e-6 < gaps.min() < 0.06


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_the_result_is_the_same_at_any_scale(scale, shift):
    other = unwrap_by_projection(lumpy().with_positions(lumpy().positions * scale + shift))
    expected = unwrap_by_projection(lumpy()).attribute("uv").values
    assert np.allclose(other.attribute("uv").values, expected, atol=1e-5)


def test_other_faces_keep_their_uvs():
    mesh = unwrap_by_projection(shapes.box(), np.arange(6) == 0, margin=0)
    assert np.array_equal(mesh.attribute("uv").values[4:], shapes.box().attribute("uv").values[4:])
    assert uv_oracle.signed_areas(mesh)[0] == pytest.approx(1)
