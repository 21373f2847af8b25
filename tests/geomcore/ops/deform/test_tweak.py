"""Soft, symmetric, clipped and sliding tweaks, against places that follow from their rules."""

import numpy as np
import pytest

from geomcore import Mesh
from geomcore.errors import collect_warnings
from geomcore.ops.create.primitives import grid
from geomcore.ops.deform import soft
from geomcore.ops.deform.slide import slide_rails
from geomcore.ops.deform.soft import soft_weights
from geomcore.ops.deform.symmetry import mirror_partners
from geomcore.ops.deform.transform import rotation
from geomcore.ops.deform.tweak import Tweak, apply_tweak
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.query import measure
from tests import shapes

SHEET = grid(8, 8, 8, 8)
X, _, Z = SHEET.positions.T


def at(x, z):
    return np.hypot(X - x, Z - z) < 1e-9


def moves(chosen, mesh=SHEET, **values):
    return apply_tweak(mesh, chosen, Tweak(**values)).positions - mesh.positions


@pytest.mark.parametrize(
    ("falloff", "expected"),
    {
        "smooth": 27 / 32,
        "sphere": 15**0.5 / 4,
        "root": 3**0.5 / 2,
        "sharp": 9 / 16,
        "linear": 3 / 4,
        "constant": 1,
    }.items(),
)
def test_a_falloff_a_quarter_of_the_way_out(falloff, expected):
    weights = soft_weights(SHEET, at(0, 0), 4, falloff)
    assert weights[at(1, 0)] == pytest.approx([expected])
    assert (weights[at(0, 0)], weights[at(4, 0)]) == (1, 0)


@pytest.mark.parametrize(("pairs", "share"), [(0, 0.1), (10**6, 0.1), (10**6, 0.8)])
def test_straight_distances_are_to_the_nearest_chosen_point(monkeypatch, pairs, share):
    monkeypatch.setattr(soft, "_FEW_PAIRS", pairs)
    places = np.random.default_rng(1).random((200, 3))
    chosen = shapes.some(200, 2, share)
    nearest = np.linalg.norm(places[:, None] - places[chosen], axis=2).min(axis=1)
    weights = soft_weights(Mesh.from_faces(places, []), chosen, 0.3, "linear")
    assert weights == pytest.approx(np.maximum(1 - nearest / 0.3, 0))


def test_connected_distances_are_those_on_the_unfolded_sheet():
    folded = SHEET.with_positions(np.column_stack([np.minimum(X, 0), np.maximum(X, 0), Z]))
    weights = soft_weights(folded, at(-2, 1), 5, "linear", connected=True)
    assert weights == pytest.approx(np.maximum(1 - np.hypot(X + 2, Z - 1) / 5, 0))
    hairpin = shapes.curve([(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0)])
    weights = soft_weights(hairpin, np.arange(4) == 0, 4, "linear", connected=True)
    assert weights == pytest.approx([1, 0.5, 0.25, 0])


def test_a_soft_point_gets_its_share_of_the_angle_and_the_scale():
    values = {"radius": 4, "falloff": "linear", "scale": (3, 3, 3)}
    assert moves(at(0, 0), rotate=(0, 0, 540), **values)[at(2, 0)][0] == pytest.approx((-2, -4, 0))
    # These angles make a third of a turn about (1, 1, 1).
    half = moves(at(0, 0), rotate=(90, 0, 90), radius=4, falloff="linear")[at(2, 0)][0]
    assert half == pytest.approx(np.array((4, 4, -2)) / 3 - (2, 0, 0))


def test_a_scale_along_turned_axes():
    for extra in ({}, {"radius": 0.1}):
        moved = moves(at(1, -1) | at(-1, 1), scale=(2, 1, 1), axes=(0, 45, 0), **extra)
        assert moved[at(1, -1)][0] == pytest.approx((1, 0, -1))


@pytest.mark.parametrize("chosen", [at(2, 1), at(2, 1) | at(-2, 1), Z == 1, at(1, 0) | at(-3, 2)])
@pytest.mark.parametrize("radius", [0, 2.5])
def test_a_symmetric_mesh_stays_symmetric(chosen, radius):
    moved = moves(chosen, translate=(0.2, 1, 0), rotate=(0, 0, 5), symmetry="x", radius=radius)
    images = [np.flatnonzero(at(-x, z))[0] for x, z in zip(X, Z, strict=True)]
    assert moved[images] * (-1, 1, 1) == pytest.approx(moved)
    assert (moved[chosen, 1] > 0.5).all()


def test_the_picked_side_leads_and_a_missing_image_warns_only_if_there_is_another_side():
    assert moves(at(-2, 0), translate=(1, 0, 0), symmetry="x")[at(2, 0), 0] == -1
    uneven = SHEET.with_positions(SHEET.positions + np.outer(at(-2, 0), (0, 1, 0)))
    half = SHEET.with_positions(SHEET.positions + np.array((4, 0, 0)))
    with collect_warnings() as warnings:
        moves(at(1, 1), uneven, translate=(0, 1, 0), symmetry="x")
        moves(at(2, 0), half, translate=(0, 1, 0), symmetry="x")
        assert not warnings
        moves(at(2, 0), uneven, translate=(0, 1, 0), symmetry="x")
    assert "no mirror image across X for 1 point" in warnings[0]


def test_points_in_one_place_find_their_own_images():
    box = shapes.box()
    box = box.with_positions(box.positions - box.positions.mean(axis=0))
    mesh, top, *_ = extrude_faces(box, np.abs(measure.face_normals(box)[:, 0]) > 0.9, 0.0)
    tops = np.unique(mesh.corner_points.reshape(-1, 4)[top])
    assert sorted(mirror_partners(mesh, 0, tops)) == sorted(tops)


def test_clipped_points_neither_leave_nor_cross_the_plane():
    chosen = at(1, 0) | at(2, 0) | at(4, 0)
    moved = moves(chosen, translate=(-2, 1, 0), clip="x", clip_at=(1, 0, 0))
    assert sorted(moved[chosen].tolist()) == [[-2, 1, 0], [-1, 1, 0], [0, 1, 0]]


def test_stored_normals_turn_with_what_moves_whole_on_both_sides():
    tilted = SHEET.with_attribute("normal", "corner", np.tile((0, 0.8, 0.6), (256, 1)))
    result = apply_tweak(tilted, X >= 2, Tweak(rotate=(0, 0, 30), symmetry="x"))
    normals, x = result.attributes["normal"].values, X[result.corner_points]
    turned = rotation((0, 0, 30)) @ (0, 0.8, 0.6)
    assert np.allclose(normals[x >= 3], turned, atol=1e-6)
    assert np.allclose(normals[x <= -3], turned * (-1, 1, 1), atol=1e-6)
    assert np.allclose(normals[x == 0], (0, 0.8, 0.6))
    assert (normals[x == 1, 0] > 0).all()  # The faces beside these now slope down.


def test_a_softly_mirrored_solid_stays_outside_out():
    result = apply_tweak(shapes.box(), True, Tweak(scale=(-1, 1, 1), radius=1))
    assert measure.signed_volumes(result).sum() == pytest.approx(
        measure.signed_volumes(shapes.box()).sum()
    )


def test_lines_and_points_slide_the_way_of_their_side():
    lines = (Z == 1) | (Z == -2)
    assert np.allclose(moves(lines, slide=-0.25, side=(0, 0, 1, 0))[lines], (0, 0, -0.25))
    assert np.allclose(moves(at(1, 1), slide=0.5, side=(-1, 0, 0.2, 0))[at(1, 1)], (-0.5, 0, 0))
    with collect_warnings() as warnings:
        assert not moves(Z == 4, slide=0.5, side=(0, 0, 1, 0)).any()
    assert "nothing slides" in warnings[0]


def test_a_flat_ring_slides_outwards_or_inwards():
    ring = np.maximum(abs(X), abs(Z)) == 2
    rails = slide_rails(SHEET, ring, (0, 0, 0, -1))
    assert rails.side == (0, 0, 0, -1)
    assert (np.abs(rails.ahead).max(axis=1) == 1).all()
    assert (np.abs(rails.behind).max(axis=1) > 2).all()
