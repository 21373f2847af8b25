"""Shadings and overlays."""

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QSettings

from app.render.color_map import RAMP, label_color
from app.render.display import Display
from app.render.drawable import build_drawable
from app.window.main_window import MainWindow
from app.window.viewport.text_overlay import TextOverlay
from geomcore import write_mesh
from geomcore.query import measure
from geomcore.scene.instances import join_models
from nodes import Expr
from tests import shapes
from tests.app.render.test_materials import glowing, near, tile
from tests.app.window.drivers.viewport_driver import WALL, chain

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


def test_a_bent_polygon_is_one_face_when_flat_and_curved_when_smooth(viewport_driver):
    bend = ("displace", {"distance": Expr("0.6 * position.x * position.y")})
    viewport_driver.open(*WALL, bend)
    # On both sides of both diagonals of one face.
    inside = [(0.5, 0.15, 0), (0.85, 0.5, 0), (0.5, 0.85, 0), (0.15, 0.5, 0)]
    viewport_driver.choose("Shading", "Flat")
    assert np.ptp(viewport_driver.colors(*inside), axis=0).max() == 0
    across = (0.04, 0.8, 0), (-0.04, 0.8, 0), (0.8, 0.04, 0), (0.8, -0.04, 0)
    flat = viewport_driver.colors(*across)
    viewport_driver.choose("Shading", "Smooth")
    assert np.ptp(viewport_driver.colors(*inside), axis=0).max() > 8
    smooth = viewport_driver.colors(*across)
    assert np.abs(smooth[::2] - smooth[1::2]).max() < np.abs(flat[::2] - flat[1::2]).max() / 3
    viewport_driver.key("Z")
    assert np.array_equal(viewport_driver.colors(*across), flat)


def test_a_matcap_turns_with_the_camera(viewport_driver):
    viewport_driver.open(("box", {}))
    viewport_driver.choose("Shading", "Matcap")
    (front,) = viewport_driver.colors((0.2, 0.2, 0.5))
    assert front[0] > 1.4 * front[1:].max()
    viewport_driver.key("Alt+7")
    assert np.array_equal(viewport_driver.colors((0.2, 0.5, 0.2)), [front])


def test_images_and_the_checker_follow_the_uvs(viewport_driver, tmp_path):
    picture = np.array([[RED, GREEN], [BLUE, RED + GREEN]])
    Image.fromarray(np.uint8(255 * picture.repeat(8, 0).repeat(8, 1))).save(tmp_path / "four.png")
    mesh = viewport_driver.open(*WALL, ("set_material", {"image": str(tmp_path / "four.png")}))
    places = mesh.positions[mesh.corner_points, :2]
    assert mesh.attributes["uv"].values == pytest.approx(places / 2 + 0.5)
    assert (
        hues(viewport_driver.colors(*QUARTERS)).round().tolist() == picture.reshape(4, 3).tolist()
    )

    viewport_driver.choose("Shading", "UV Checker")
    middles = np.arange(8) / 4 - 7 / 8
    squares = viewport_driver.colors(*[(x, y, 0) for y in middles for x in middles])
    white = (np.ptp(squares, axis=1) < 5).reshape(8, 8)
    assert np.array_equal(white ^ white[0, 0], np.indices((8, 8)).sum(axis=0) % 2)


def test_glass_is_blended_over_what_is_behind_it(viewport_driver):
    """Black metal reflects nothing head-on, so only its emitted light shows: half of each."""
    glass = tile(glowing((1, 0, 0), alpha=0.5, alpha_mode="blend"), (0, 0), 1, 0.1)
    viewport_driver.open(*WALL)
    viewport_driver.view.show_model(
        build_drawable(join_models([glass, tile(glowing((0, 0, 1)), (-1, -1), 2)]))
    )
    viewport_driver.wait()
    assert viewport_driver.colors(*QUARTERS[:2]) == near([(0, 0, 255), (188, 0, 188)])


def test_what_cannot_be_shown_is_said(viewport_driver):
    viewport_driver.open(*WALL, ("remove_attribute", {"name": "uv"}))
    plain = viewport_driver.pixels_with_text()
    viewport_driver.choose("Shading", "UV Checker")
    assert viewport_driver.view.drawable.notes == ["the mesh has no UVs"]
    assert np.abs(viewport_driver.pixels_with_text() - plain)[-35:, -150:].max() > 100


def test_attributes_are_coloured_as_their_legend_says(viewport_driver):
    store = {"name": "a&<b>", "domain": "face", "value": Expr("5 + 4 * position.x")}
    left = {"selection": Expr("position.x < 0"), "name": "oak"}
    viewport_driver.open(*WALL, ("store_attribute", store), ("set_material", left))
    viewport_driver.choose("Shading", "Attribute to Show", "a&<b>")
    assert hues(viewport_driver.colors(*QUARTERS[:2])) == pytest.approx(hues(RAMP[::4]), abs=0.03)
    legend = viewport_driver.view.drawable.legend
    assert (legend.low, legend.high) == pytest.approx((3, 7))
    corner = viewport_driver.pixels_with_text()[-70:, -180:]
    for stop in RAMP:
        assert np.abs(corner - 255 * np.array(stop)).max(axis=2).min() < 8

    viewport_driver.choose("Shading", "Attribute to Show", "position", "y")
    assert hues(viewport_driver.colors(*QUARTERS[::2])) == pytest.approx(
        hues(RAMP[3::-2]), abs=0.03
    )
    viewport_driver.choose("Shading", "Attribute to Show", "material")
    expected = hues([label_color(1), label_color(0)])
    assert hues(viewport_driver.colors(*QUARTERS[:2])) == pytest.approx(expected, abs=0.03)


def test_edges_points_normals_and_the_grid(viewport_driver):
    viewport_driver.open(*WALL)
    on_edge, middle = (0, 0.5, 0), (0, 0, 0)
    assert np.ptp(viewport_driver.around(on_edge)[..., 0]) > 25
    viewport_driver.key("Shift+Z")
    assert np.ptp(viewport_driver.around(on_edge)[..., 0]) == 0

    assert not has(viewport_driver.around(middle), BLUE)
    viewport_driver.choose("Overlays", "Points")
    assert has(viewport_driver.around(middle), BLUE)

    viewport_driver.key("Alt+3")
    assert viewport_driver.pixels()[:, :100, 2].max() > 90
    viewport_driver.choose("Overlays", "Grid")
    assert viewport_driver.pixels()[:, :100, 2].max() < 65
    for overlay, height in (("Face Normals", 0.5), ("Point Normals", 1)):
        assert viewport_driver.around((0, height, 0.2))[..., 2].max() < 65
        viewport_driver.choose("Overlays", overlay)
        assert viewport_driver.around((0, height, 0.2))[..., 2].max() > 150
        assert viewport_driver.around((0, height, -0.2))[..., 2].max() < 65


def test_back_faces_borders_and_non_manifold_spots(viewport_driver, tmp_path):
    viewport_driver.open(*WALL)
    viewport_driver.choose("Overlays", "Borders")
    assert has(viewport_driver.around((1, 0.5, 0)), GREEN)
    assert not has(viewport_driver.around((0, 0.5, 0)), GREEN)
    viewport_driver.key("Ctrl+Alt+1")
    assert viewport_driver.colors(QUARTERS[0]).argmax() == 2
    viewport_driver.choose("Overlays", "Back Faces")
    assert viewport_driver.colors(QUARTERS[0]).argmax() == 0

    viewport_driver.choose("Overlays", "Grid")
    viewport_driver.choose("Overlays", "Non-manifold Spots")
    for make, flaw in ((shapes.fin, (0, 0.5, 0)), (shapes.bow_tie, (0, 0, 0))):
        write_mesh(make(), tmp_path / f"{make.__name__}.obj")
        viewport_driver.open(("import_mesh", {"path": str(tmp_path / f"{make.__name__}.obj")}))
        assert has(viewport_driver.around(flaw), RED)
        assert not has(viewport_driver.around((0.5, 0.5, 0)), RED)


@pytest.mark.parametrize(("domain", "in_sight"), [("point", 7), ("edge", 9), ("face", 3)])
def test_only_the_elements_in_sight_are_numbered(viewport_driver, qtbot, domain, in_sight):
    viewport_driver.window.session.open(chain(("box", {})))
    mesh, overlay = viewport_driver.wait(), viewport_driver.view.findChild(TextOverlay)
    plain = viewport_driver.pixels_with_text()
    viewport_driver.choose("Overlays", f"{domain.title()} Numbers")
    qtbot.waitUntil(lambda: bool(overlay.labels))
    # From above, in front and to the right, these three sides of a box show.
    places = measure.centres(mesh, domain)
    seen = np.isclose(places, 0.5).any(axis=1)
    assert sorted(overlay.labels[0].elements) == np.flatnonzero(seen).tolist()
    assert seen.sum() == in_sight
    change = np.abs(viewport_driver.pixels_with_text() - plain).max(axis=2)
    for row, column in map(viewport_driver.place, places[seen]):
        assert change[row - 6 : row + 6, column - 6 : column + 6].max() > 60
    viewport_driver.choose("Overlays", f"{domain.title()} Numbers")
    assert np.array_equal(viewport_driver.pixels_with_text(), plain)


def test_the_selected_node_shows_its_selection(viewport_driver):
    viewport_driver.open(*WALL, ("poke", {"selection": Expr("position.x > 0 and position.y > 0")}))
    places = [(x + 0.25, y, 0) for x, y, _ in QUARTERS]
    plain = viewport_driver.colors(*places)

    def tinted():
        viewport_driver.wait()
        return (viewport_driver.colors(*places) != plain).any(axis=1).tolist()

    viewport_driver.select("poke")
    assert tinted() == [False, True, False, False]
    viewport_driver.choose("Overlays", "Node's Selection")
    assert not any(tinted())
    viewport_driver.choose("Overlays", "Node's Selection")
    viewport_driver.select("grid")
    assert not any(tinted())
    viewport_driver.press("F5")
    viewport_driver.scene.select(["poke"])  # While the evaluation runs.
    assert tinted() == [False, True, False, False]


def test_the_last_good_model_stays_and_is_marked_as_stale(viewport_driver):
    viewport_driver.open(*WALL, ("displace", {"distance": 0}))
    (good,), corner = (
        viewport_driver.colors(QUARTERS[2]),
        viewport_driver.pixels_with_text()[-35:, -150:],
    )
    viewport_driver.select("displace")
    viewport_driver.type("distance", "missing")
    assert viewport_driver.wait() is None
    (faded,) = viewport_driver.colors(QUARTERS[2])
    assert 65 < faded[0] < good[0] - 40
    assert "missing" in viewport_driver.view.notice.text()
    assert np.abs(viewport_driver.pixels_with_text()[-35:, -150:] - corner).max() > 100

    viewport_driver.choose("Overlays", "Borders")
    assert viewport_driver.view.stale
    assert viewport_driver.around((1, -0.5, 0))[..., 1].max() > faded[1] + 20
    viewport_driver.press("Ctrl+Z")
    viewport_driver.wait()
    assert np.array_equal(viewport_driver.colors(QUARTERS[2]), [good])
    assert not viewport_driver.view.notice.isVisible()


def test_choices_are_remembered_and_damaged_ones_ignored(viewport_driver, settings):
    def reopened():
        settings.sync()
        window = MainWindow(QSettings(settings.fileName(), settings.format()))
        view = window.viewport
        found = view.display, view.navigation.preset, view.navigation.trackpad_orbits
        window.deleteLater()
        return found

    viewport_driver.choose("Shading", "Attribute to Show", "position", "z")
    viewport_driver.choose("Overlays", "Borders")
    viewport_driver.choose("Navigation", "Maya")
    viewport_driver.choose("Navigation", "Two Fingers Orbit")
    chosen = Display("attribute", "position", 2).with_overlay("borders", True)
    assert reopened() == (chosen, "Maya", False)
    for name in ("shading", "component", "mouse"):
        settings.setValue(f"view/{name}", "nonsense")
    settings.setValue("view/overlays", "points nonsense")
    assert reopened() == (Display(overlays=frozenset({"points"})), "Blender", False)
