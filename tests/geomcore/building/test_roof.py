import math

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.building.roof import raise_roofs
from geomcore.errors import collect_warnings
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.create import primitives
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.query import measure
from geomcore.runtime import kernel
from tests import oracle, shapes

PLANS = {
    "square": [(0, 0), (2, 0), (2, 2), (0, 2)],
    "oblong": [(0, 0), (1, 0), (6, 0), (6, 2), (0, 2), (0, 1.5)],
    "L": [(0, 0), (6, 0), (6, 2), (2, 2), (2, 5), (0, 5)],
    "T": [(0, 0), (6, 0), (6, 2), (4, 2), (4, 5), (2, 5), (2, 2), (0, 2)],
    "U": [(0, 0), (6, 0), (6, 5), (4, 5), (4, 2), (2, 2), (2, 5), (0, 5)],
    "triangle": [(0, 0), (4, 0), (0, 3)],
    "dart": [(0, 0), (5, 1), (10, 0), (9, 4), (5, 2), (1, 5)],
}


def footprint(outline):
    return Mesh.from_faces([(x, 0, -y) for x, y in outline], [range(len(outline))])


def turned(mesh, angle):
    c, s = math.cos(angle), math.sin(angle)
    return mesh.with_positions(mesh.positions @ [[c, 0, s], [0, 1, 0], [-s, 0, c]])


def cells(seed, size=6):
    """Squares of a grid, of which none meet only at a corner."""
    rng = np.random.default_rng(seed)
    kept = rng.random((size, size)) < 0.6
    while True:
        a, b, c, d = kept[:-1, :-1], kept[1:, 1:], kept[1:, :-1], kept[:-1, 1:]
        if not (pinched := (a == b) & (c == d) & (a != c)).any():
            return keep_faces(primitives.grid(size, size, size, size), kept.ravel())
        a[pinched] = c[pinched] = True
        b[pinched] = True


def star(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(5, 24)
    angles = (np.arange(count) + rng.random(count) * 0.8) * math.tau / count
    radii = rng.uniform(1, 5, count)
    return footprint(np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=1))


def check_roof(plan, style="hip", tolerance=1e-9):
    mesh, slopes, gables, _ = raise_roofs(plan, style=style, pitch=30)
    assert oracle.is_solid(mesh)
    vectors = np.array([oracle.area_vector(mesh.positions[face]) for face in mesh.faces()])
    areas, cosine = np.linalg.norm(vectors, axis=1), math.cos(math.radians(30))
    assert areas[slopes].sum() == pytest.approx(oracle.area(plan) / cosine, rel=tolerance)
    assert vectors[slopes, 1] == pytest.approx(areas[slopes] * cosine, abs=10 * tolerance)
    assert vectors[gables, 1] == pytest.approx(0, abs=10 * tolerance)
    return mesh, slopes, gables


@pytest.mark.parametrize("style", ["hip", "gable"])
@pytest.mark.parametrize("name", PLANS)
@pytest.mark.parametrize("angle", [0, 0.3])
def test_the_slopes_have_the_footprints_area_over_the_cosine_of_the_pitch(name, style, angle):
    check_roof(turned(footprint(PLANS[name]), angle), style)


@pytest.mark.parametrize("seed", range(12))
def test_right_angled_plans_with_courtyards_and_ragged_ones(seed):
    rough = turned(cells(seed), seed)
    check_roof(cells(seed))
    check_roof(rough, "gable")
    check_roof(rough.with_positions(rough.positions.astype(np.float32)), tolerance=1e-4)
    check_roof(star(seed), "gable")


@pytest.mark.parametrize("seed", [2, 8, 30])
def test_events_that_almost_coincide(seed):
    plan = turned(cells(seed, 8), seed)
    noise = np.random.default_rng(seed).normal(size=plan.positions.shape) * (1e-5, 0, 1e-5)
    check_roof(plan.with_positions(plan.positions + noise), "gable", tolerance=1e-3)


def test_the_ridge_is_as_far_above_the_walls_as_it_is_from_them():
    plan = cells(3)
    mesh = keep_faces(*raise_roofs(plan, pitch=45)[:2])
    borders = [list(edge) for edge, uses in oracle.edge_uses(plan).items() if uses == 1]
    middles = plan.positions[borders].mean(axis=1)
    reach = np.abs(plan.positions[borders] - middles[:, None]).max(axis=1)
    # On a right-angled plan, the distance is the greater of those along X and Z.
    gaps = np.abs(mesh.positions[:, None] - middles) - reach
    assert mesh.positions[:, 1] == pytest.approx(gaps[..., ::2].max(axis=2).min(axis=1))


@pytest.mark.parametrize(
    ("name", "style", "volume", "gable_count"),
    [
        ("square", "hip", 4 / 3, 0),
        ("square", "gable", 2, 2),
        ("oblong", "hip", 4 + 4 / 3, 0),
        ("oblong", "gable", 6, 2),
        ("L", "gable", 9, 2),  # A section of area 1, along a ridge of 5 + 4.
        ("U", "gable", 12, 2),
        ("T", "gable", 6 + 3 + 1 / 3, 3),
        ("triangle", "hip", 2, 0),  # Its inscribed circle has a radius of 1.
    ],
)
def test_volumes(name, style, volume, gable_count):
    roofed = raise_roofs(footprint(PLANS[name]), style=style, pitch=45)
    assert oracle.volume(roofed.mesh) == pytest.approx(volume)
    assert roofed.gables.sum() == gable_count


@pytest.mark.parametrize(("style", "attic"), [("hip", 16 / 3), ("gable", 6)])
def test_a_thick_roof_overhangs_its_walls_and_closes_with_them(style, attic):
    house = extrude_faces(footprint(PLANS["oblong"]), True, 3.0)[0]
    mesh, slopes, gables, eaves = raise_roofs(house, True, style, 45, 0.5, 0.1)
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(36 + attic + 7 * 3 * 0.1)
    assert measure.face_areas(mesh)[slopes].sum() == pytest.approx(21 * math.sqrt(2))
    assert oracle.uv_area(keep_faces(mesh, slopes)) == pytest.approx(21 * math.sqrt(2))
    tags = mesh.attribute("tag").decoded()
    for name, flags in {"slope": slopes, "gable": gables, "eave": eaves}.items():
        assert np.array_equal(tags == name, flags)


def test_a_keyhole_is_a_courtyard():
    ring = shapes.keyhole()
    check_roof(ring.with_positions(ring.positions[:, [0, 2, 1]] * (1, 1, -1)))


def test_what_cannot_be_roofed_is_named():
    with pytest.raises(MeshloomError, match="face 0 cannot be roofed"):
        raise_roofs(footprint([(0, 0), (6, 0), (6, 4), (2, -1), (0, 1)]))
    with collect_warnings() as messages:
        raise_roofs(shapes.ell())
        raise_roofs(footprint(PLANS["U"]), overhang=1.5)
    assert "nothing to roof" in messages[0]
    assert "eaves overlap" in messages[1]


def test_the_compiled_skeleton_is_the_same():
    results = []
    for mode in ("interpreted", "compiled"):
        with kernel.forced(mode):
            results.append([raise_roofs(plan).mesh for plan in (cells(1), star(1))])
    for a, b in zip(*results, strict=True):
        assert a.faces() == b.faces()
        assert a.positions == pytest.approx(b.positions)


def round_plan(count, radii):
    angles = np.arange(count) * math.tau / count
    return footprint(np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=1))


def comb(teeth):
    tooth = np.array([(0, 0), (-1, 0), (-1, -1), (-2, -1)])
    tips = [tooth * (1, 2 + i % 5) + (2 * i + 1, 3 + i % 5) for i in range(teeth)][::-1]
    return footprint([(-1, 0), (2 * teeth - 1, 0), *np.concatenate(tips)])


@pytest.mark.parametrize(
    "plan",
    [
        comb(40),
        turned(cells(5, 18), 0.4),
        round_plan(160, 5 + np.arange(160) % 2 * 4),
        round_plan(200, 30 + np.random.default_rng(1).random(200)),
        round_plan(200, 30 + np.cos(np.arange(200) * math.tau / 8)),
    ],
    ids=["comb", "courtyards", "star", "rough", "wavy"],
)
def test_outlines_of_many_corners(plan):
    check_roof(plan, tolerance=1e-5)


def test_a_regular_polygon_of_many_corners_gets_a_pyramid():
    plan = round_plan(500, 2.0)
    mesh = raise_roofs(plan, pitch=45).mesh
    assert mesh.point_count == 501
    assert oracle.volume(mesh) == pytest.approx(oracle.area(plan) * 2 * math.cos(math.pi / 500) / 3)
