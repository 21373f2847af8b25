"""Shadings and overlays."""

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QSettings

from app.render.color_map import RAMP, label_color
from app.render.display import Display
from app.window.captions import Captions
from app.window.main_window import MainWindow
from geomcore import measure, write_mesh
from nodes import Expr
from tests import shapes
from tests.app.window.onlooker import WALL, chain

#: The middles of the wall's faces: top left, top right, bottom left and bottom right.
QUARTERS = [(x, y, 0) for y in (0.5, -0.5) for x in (-0.5, 0.5)]
RED, GREEN, BLUE = np.eye(3)


def hues(colors):
    """Colours without their brightness."""
    return np.asarray(colors) / np.max(colors, axis=-1, keepdims=True)


def has(pixels, primary):
    """Whether a pixel is clearly of one primary colour."""
    own, others = pixels[..., primary == 1].max(axis=-1), pixels[..., primary == 0].max(axis=-1)
    return (own > others + 60).any()


def test_a_bent_polygon_is_one_face_when_flat_and_curved_when_smooth(onlooker):
    bend = ("displace", {"distance": Expr("0.6 * position.x * position.y")})
    onlooker.open(*WALL, bend)
    # On both sides of both diagonals of one face.
    inside = [(0.5, 0.15, 0), (0.85, 0.5, 0), (0.5, 0.85, 0), (0.15, 0.5, 0)]
    onlooker.choose("Shading", "Flat")
    assert np.ptp(onlooker.colors(*inside), axis=0).max() == 0
    across = (0.04, 0.8, 0), (-0.04, 0.8, 0), (0.8, 0.04, 0), (0.8, -0.04, 0)
    flat = onlooker.colors(*across)
    onlooker.choose("Shading", "Smooth")
    assert np.ptp(onlooker.colors(*inside), axis=0).max() > 8
    smooth = onlooker.colors(*across)
    assert np.abs(smooth[::2] - smooth[1::2]).max() < np.abs(flat[::2] - flat[1::2]).max() / 3
    onlooker.key("Z")
    assert np.array_equal(onlooker.colors(*across), flat)


def test_a_matcap_turns_with_the_camera(onlooker):
    onlooker.open(("box", {}))
    onlooker.choose("Shading", "Matcap")
    (front,) = onlooker.colors((0.2, 0.2, 0.5))
    assert front[0] > 1.4 * front[1:].max()
    onlooker.key("Alt+7")
    assert np.array_equal(onlooker.colors((0.2, 0.5, 0.2)), [front])


def test_images_and_the_checker_follow_the_uvs(onlooker, tmp_path):
    picture = np.array([[RED, GREEN], [BLUE, RED + GREEN]])
    Image.fromarray(np.uint8(255 * picture.repeat(8, 0).repeat(8, 1))).save(tmp_path / "four.png")
    mesh = onlooker.open(*WALL, ("set_material", {"image": str(tmp_path / "four.png")}))
    places = mesh.positions[mesh.corner_points, :2]
    assert mesh.attributes["uv"].values == pytest.approx(places / 2 + 0.5)
    assert hues(onlooker.colors(*QUARTERS)).round().tolist() == picture.reshape(4, 3).tolist()

    onlooker.choose("Shading", "UV Checker")
    middles = np.arange(8) / 4 - 7 / 8
    squares = onlooker.colors(*[(x, y, 0) for y in middles for x in middles])
    white = (np.ptp(squares, axis=1) < 5).reshape(8, 8)
    assert np.array_equal(white ^ white[0, 0], np.indices((8, 8)).sum(axis=0) % 2)


def test_what_cannot_be_shown_is_said(onlooker):
    onlooker.open(*WALL, ("remove_attribute", {"name": "uv"}))
    plain = onlooker.captioned()
    onlooker.choose("Shading", "UV Checker")
    assert onlooker.view.drawable.notes == ["the mesh has no UVs"]
    assert np.abs(onlooker.captioned() - plain)[-35:, -150:].max() > 100


def test_attributes_are_coloured_as_their_legend_says(onlooker):
    store = {"name": "a&<b>", "domain": "face", "value": Expr("5 + 4 * position.x")}
    left = {"selection": Expr("position.x < 0"), "name": "oak"}
    onlooker.open(*WALL, ("store_attribute", store), ("set_material", left))
    onlooker.choose("Shading", "Attribute to Show", "a&<b>")
    assert hues(onlooker.colors(*QUARTERS[:2])) == pytest.approx(hues(RAMP[::4]), abs=0.03)
    legend = onlooker.view.drawable.legend
    assert (legend.low, legend.high) == pytest.approx((3, 7))
    corner = onlooker.captioned()[-70:, -180:]
    for stop in RAMP:
        assert np.abs(corner - 255 * np.array(stop)).max(axis=2).min() < 8

    onlooker.choose("Shading", "Attribute to Show", "position", "y")
    assert hues(onlooker.colors(*QUARTERS[::2])) == pytest.approx(hues(RAMP[3::-2]), abs=0.03)
    onlooker.choose("Shading", "Attribute to Show", "material")
    expected = hues([label_color(1), label_color(0)])
    assert hues(onlooker.colors(*QUARTERS[:2])) == pytest.approx(expected, abs=0.03)


def test_edges_points_normals_and_the_grid(onlooker):
    onlooker.open(*WALL)
    on_edge, middle = (0, 0.5, 0), (0, 0, 0)
    assert np.ptp(onlooker.around(on_edge)[..., 0]) > 25
    onlooker.key("Shift+Z")
    assert np.ptp(onlooker.around(on_edge)[..., 0]) == 0

    assert not has(onlooker.around(middle), BLUE)
    onlooker.choose("Overlays", "Points")
    assert has(onlooker.around(middle), BLUE)

    onlooker.key("Alt+3")
    assert onlooker.pixels()[:, :100, 2].max() > 90
    onlooker.choose("Overlays", "Grid")
    assert onlooker.pixels()[:, :100, 2].max() < 65
    for overlay, height in (("Face Normals", 0.5), ("Point Normals", 1)):
        assert onlooker.around((0, height, 0.2))[..., 2].max() < 65
        onlooker.choose("Overlays", overlay)
        assert onlooker.around((0, height, 0.2))[..., 2].max() > 150
        assert onlooker.around((0, height, -0.2))[..., 2].max() < 65


def test_back_faces_borders_and_non_manifold_spots(onlooker, tmp_path):
    onlooker.open(*WALL)
    onlooker.choose("Overlays", "Borders")
    assert has(onlooker.around((1, 0.5, 0)), GREEN)
    assert not has(onlooker.around((0, 0.5, 0)), GREEN)
    onlooker.key("Ctrl+Alt+1")
    assert onlooker.colors(QUARTERS[0]).argmax() == 2
    onlooker.choose("Overlays", "Back Faces")
    assert onlooker.colors(QUARTERS[0]).argmax() == 0

    onlooker.choose("Overlays", "Grid")
    onlooker.choose("Overlays", "Non-manifold Spots")
    for make, flaw in ((shapes.fin, (0, 0.5, 0)), (shapes.bow_tie, (0, 0, 0))):
        write_mesh(make(), tmp_path / f"{make.__name__}.obj")
        onlooker.open(("import_mesh", {"path": str(tmp_path / f"{make.__name__}.obj")}))
        assert has(onlooker.around(flaw), RED)
        assert not has(onlooker.around((0.5, 0.5, 0)), RED)


@pytest.mark.parametrize(("domain", "in_sight"), [("point", 7), ("edge", 9), ("face", 3)])
def test_only_the_elements_in_sight_are_numbered(onlooker, qtbot, domain, in_sight):
    onlooker.window.session.open(chain(("box", {})))
    mesh, captions = onlooker.wait(), onlooker.view.findChild(Captions)
    plain = onlooker.captioned()
    onlooker.choose("Overlays", f"{domain.title()} Numbers")
    qtbot.waitUntil(lambda: bool(captions.labels))
    # From above, in front and to the right, these three sides of a box show.
    places = measure.centres(mesh, domain)
    seen = np.isclose(places, 0.5).any(axis=1)
    assert sorted(captions.labels[0].elements) == np.flatnonzero(seen).tolist()
    assert seen.sum() == in_sight
    change = np.abs(onlooker.captioned() - plain).max(axis=2)
    for row, column in map(onlooker.place, places[seen]):
        assert change[row - 6 : row + 6, column - 6 : column + 6].max() > 60
    onlooker.choose("Overlays", f"{domain.title()} Numbers")
    assert np.array_equal(onlooker.captioned(), plain)


def test_the_selected_node_shows_its_selection(onlooker):
    onlooker.open(*WALL, ("poke", {"selection": Expr("position.x > 0 and position.y > 0")}))
    places = [(x + 0.25, y, 0) for x, y, _ in QUARTERS]
    plain = onlooker.colors(*places)

    def tinted():
        onlooker.wait()
        return (onlooker.colors(*places) != plain).any(axis=1).tolist()

    onlooker.select("poke")
    assert tinted() == [False, True, False, False]
    onlooker.choose("Overlays", "Node's Selection")
    assert not any(tinted())
    onlooker.choose("Overlays", "Node's Selection")
    onlooker.select("grid")
    assert not any(tinted())
    onlooker.press("F5")
    onlooker.scene.select(["poke"])  # While the evaluation runs.
    assert tinted() == [False, True, False, False]


def test_the_last_good_model_stays_and_is_marked_as_stale(onlooker):
    onlooker.open(*WALL, ("displace", {"distance": 0}))
    (good,), corner = onlooker.colors(QUARTERS[2]), onlooker.captioned()[-35:, -150:]
    onlooker.select("displace")
    onlooker.type("distance", "missing")
    assert onlooker.wait() is None
    (faded,) = onlooker.colors(QUARTERS[2])
    assert 65 < faded[0] < good[0] - 40
    assert "missing" in onlooker.view.notice.text()
    assert np.abs(onlooker.captioned()[-35:, -150:] - corner).max() > 100

    onlooker.choose("Overlays", "Borders")
    assert onlooker.view.stale
    assert onlooker.around((1, -0.5, 0))[..., 1].max() > faded[1] + 20
    onlooker.press("Ctrl+Z")
    onlooker.wait()
    assert np.array_equal(onlooker.colors(QUARTERS[2]), [good])
    assert not onlooker.view.notice.isVisible()


def test_choices_are_remembered_and_damaged_ones_ignored(onlooker, settings):
    def reopened():
        settings.sync()
        window = MainWindow(QSettings(settings.fileName(), settings.format()))
        view = window.viewport
        found = view.display, view.navigation.preset, view.navigation.trackpad_orbits
        window.deleteLater()
        return found

    onlooker.choose("Shading", "Attribute to Show", "position", "z")
    onlooker.choose("Overlays", "Borders")
    onlooker.choose("Navigation", "Maya")
    onlooker.choose("Navigation", "Two Fingers Orbit")
    chosen = Display("attribute", "position", 2).with_overlay("borders", True)
    assert reopened() == (chosen, "Maya", False)
    for name in ("shading", "component", "mouse"):
        settings.setValue(f"view/{name}", "nonsense")
    settings.setValue("view/overlays", "points nonsense")
    assert reopened() == (Display(overlays=frozenset({"points"})), "Blender", False)
