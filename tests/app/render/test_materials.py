"""The material shading. Emitted light is shown as it is, so it gives exact pixel values."""

import io

import numpy as np
import pytest
from PIL import Image

from app.render import _textures
from app.render._environment import environment_layers, studio_radiance
from app.render.color_map import RAMP, label_color, mappable_attributes
from app.render.display import Display
from app.render.drawable import build_drawable
from app.render.picture import _headless_context
from app.render.renderer import Renderer
from geomcore import Mesh
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.scene.colors import to_srgb
from geomcore.scene.images import image_attributes
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups, join_models, realised
from geomcore.scene.materials import Material, Texture, assign_material, with_records
from tests.app.render.test_picture import FRONT

RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
NEAREST = 9728
PLAIN = Display(overlays=frozenset())
SHADOWS = Display(overlays=frozenset({"shadows"}))
IMAGES = {
    "four": [[BLUE, WHITE], [RED, GREEN]],
    "half": [[(255, 255, 255, 0), (255, 255, 255, 255)]],
    "mixed": [[(128, 102, 204)]],
    # The unit vector (0.48, 0.36, 0.8).
    "leaning": [[(189, 173, 230)]],
}


@pytest.fixture(scope="module")
def view():
    """Draws as `front_view` does, with one renderer, so that each shader is compiled once."""
    context = _headless_context()
    with context:
        renderer, target = Renderer(context), context.simple_framebuffer((200, 200))

    def draw(mesh, display=PLAIN, camera=FRONT, **options):
        with context:
            renderer.show(build_drawable(mesh, display, **options))
            renderer.upload()
            renderer.draw(target, camera, display)
            pixels = np.frombuffer(target.read(), np.uint8)
        return pixels.reshape(200, 200, 3).swapaxes(0, 1).astype(int)

    yield draw
    context.release()


def png(pixels):
    stream = io.BytesIO()
    Image.fromarray(np.uint8(pixels)).save(stream, "PNG")
    return stream.getvalue()


def tile(material=None, low=(0, 0), size=4.0, z=0.0, name="m"):
    """A square that faces the camera, with UVs from 0 to 1. It holds the images that it uses."""
    uvs = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
    mesh = Mesh.from_faces(np.c_[low + size * uvs, [z] * 4], [range(4)])
    mesh = mesh.with_attribute("uv", "corner", uvs)
    for image in {each.image for each in material.textures()} & IMAGES.keys() if material else ():
        mesh = with_records(mesh, image_attributes(image, png(IMAGES[image])))
    return assign_material(mesh, True, name, material) if material else mesh


def glowing(color=(1, 1, 1), **rest):
    """Black metal reflects nothing head-on."""
    return Material((0, 0, 0), 1, 1, emissive=color, **rest)


def copies(mesh, shifts, **attributes):
    matrices = np.tile(np.eye(3, 4), (len(shifts), 1, 1))
    matrices[..., 3] = shifts
    model = from_groups([InstanceGroup(mesh, matrices)])
    for name, values in attributes.items():
        model = model.with_attribute(name, "instance", values)
    return model


def near(expected, within=2):
    return pytest.approx(np.array(expected, float), abs=within)


def shown(*light):
    return near(255 * to_srgb(np.array(light, float)))


def test_emission_is_its_colour_times_its_strength(view):
    assert view(tile(glowing((1, 0.6, 0.2))))[100, 100] == near([255, 153, 51])
    assert view(tile(glowing((1, 1, 0), emissive_strength=0.25)))[100, 100] == shown(0.25, 0.25, 0)


def test_nearest_has_hard_edges_and_linear_blends_light(view):
    sharp = view(tile(glowing(emissive_map=Texture("four", mag_filter=NEAREST))))
    assert sharp[[99, 100, 99, 100], [99, 99, 100, 100]] == near([RED, GREEN, BLUE, WHITE])
    soft = view(tile(glowing(emissive_map=Texture("four", wrap=("clamp", "clamp")))))
    assert soft[75, 30] == shown(0.745, 0.255, 0)


@pytest.mark.parametrize(
    ("wrap", "row"),
    [
        ("repeat", [RED, GREEN, RED, GREEN]),
        ("mirror", [RED, GREEN, GREEN, RED]),
        ("clamp", [RED, GREEN, GREEN, GREEN]),
    ],
)
def test_wrap_modes(view, wrap, row):
    texture = Texture("four", scale=(2, 1), wrap=(wrap, "repeat"), mag_filter=NEAREST)
    assert view(tile(glowing(emissive_map=texture)))[25::50, 50] == near(row)


def test_a_texture_has_its_own_uv_set_and_transform(view):
    """Half a turn about the origin, then a step along both axes, swaps opposite corners."""
    turned = Texture("four", offset=(1, 1), rotation=np.pi, wrap=("clamp",) * 2, mag_filter=NEAREST)
    assert view(tile(glowing(emissive_map=turned)))[50::100, 50] == near([WHITE, BLUE])
    mesh = tile(glowing(emissive_map=Texture("four", uv_set=3, mag_filter=NEAREST)))
    assert "'uv_3'" in build_drawable(mesh).notes[0]
    assert view(mesh.with_attribute("uv_3", "corner", [(0.2, 0.7)] * 4))[150, 50] == near(BLUE)


def test_maps_multiply_their_factors(view):
    mixed = Texture("mixed")
    mapped = Material((1, 0, 1), 1, 0.5, base_color_map=mixed, metallic_roughness_map=mixed)
    assert view(tile(mapped)) == near(view(tile(Material((128 / 255, 0, 0.8), 0.4, 0.4))), 1)


def test_occlusion_dims_the_studio_but_not_the_key_light(view):
    def light(strength):
        grey = Material((0.6,) * 3, 1, occlusion_map=Texture("mixed"), occlusion_strength=strength)
        return ((view(tile(grey))[100, 100] / 255 + 0.055) / 1.055) ** 2.4

    # The map holds a half, so twice its effect takes all of the studio's light away.
    key = 2 * light(1) - light(0)
    assert key == pytest.approx(0.3185 * 0.56 * np.array([1, 0.93, 0.82]), rel=0.1)


@pytest.mark.parametrize("case", ["plain", "scaled", "mirrored uvs", "mirrored copy", "back"])
def test_a_normal_map_leans_the_normal(view, case):
    scale = 0.5 if case == "scaled" else 1
    mesh = tile(Material(normal_map=Texture("leaning"), normal_scale=scale))
    normal = np.array([0.48 * scale, 0.36 * scale, 0.8])
    if case == "mirrored uvs":
        mesh = mesh.with_attribute("uv", "corner", mesh.attributes["uv"].values * [-1, 1])
        normal[0] *= -1
    elif case == "mirrored copy":
        mesh = from_groups([InstanceGroup(mesh, np.array([[[-1, 0, 0, 4], *np.eye(4)[1:3]]]))])
        normal[0] *= -1
    elif case == "back":  # A bump on one side is a dent on the other.
        mesh = flip_faces(mesh)
        normal[:2] *= -1
    leaning = tile(Material()).with_attribute("normal", "corner", [normal] * 4)
    assert view(mesh)[100, 100] == near(view(leaning)[100, 100])


def test_a_mirror_shows_the_studio_behind_the_camera_in_its_own_colour(view):
    behind = studio_radiance(64)[31:33, 63:65].mean(axis=(0, 1))
    pixels = view(tile(Material((1, 1, 0), 0, 1)))[99:101, 99:101]
    assert pixels.mean(axis=(0, 1)) == shown(*behind[:2], 0)


def test_the_roughest_layer_is_the_cosine_weighted_mean_of_the_studio():
    latitudes = ((np.arange(64) + 0.5) / 64 - 0.5) * np.pi
    weights = np.sin(latitudes).clip(0) * np.cos(latitudes)
    overhead = np.average(studio_radiance(64).mean(axis=1), axis=0, weights=weights)
    assert environment_layers()[5, -1].mean(axis=0) == pytest.approx(overhead, rel=0.01)
    # Head-on, white GGX of roughness 1 reflects 1 - ln 2 in one bounce.
    assert environment_layers()[6, 31, 31].sum() == pytest.approx(1 - np.log(2), abs=0.01)


def test_a_mask_cuts_the_face_and_its_shadow(view):
    half = Texture("half", mag_filter=NEAREST)
    wall = tile(Material())
    holed = tile(glowing(base_color_map=half, alpha_mode="mask"), (1, 2), 1, 0.56)
    solid = tile(glowing(base_color_map=half), (1, 2), 1, 0.56)
    cut, whole = (view(join_models([wall, each]), SHADOWS)[..., 0] for each in (holed, solid))
    assert (cut[58, 135] < 240, cut[90, 135], whole[58, 135]) == (True, 255, 255)
    # The shadow falls 0.62 to the right and 0.55 lower.
    assert max(whole[92, 80], cut[118, 80]) + 30 < cut[92, 80]


def test_a_transparent_face_casts_a_lighter_shadow(view):
    def light(alpha):
        glass = tile(glowing(alpha=alpha, alpha_mode="blend"), (1, 2), 1, 0.56)
        pixels = view(join_models([tile(Material()), glass]), SHADOWS)[110:125, 78:92]
        return ((pixels / 255 + 0.055) ** 2.4).mean()

    assert light(0.5) == pytest.approx((light(0) + light(1)) / 2, rel=0.05)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_transparent_faces_blend_from_back_to_front_as_light(view, order):
    layers = [
        tile(glowing((1, 0, 0), alpha=0.5, alpha_mode="blend"), z=0.2),
        tile(glowing((0, 1, 0), alpha=0.8, alpha_mode="blend"), z=0.1),
        tile(glowing((0, 0, 1))),
    ]
    hidden = tile(glowing(alpha=0.9, alpha_mode="blend"), z=-0.1)
    pixels = view(join_models([hidden, *(layers[each] for each in order)]))
    assert pixels[100, 60] == shown(0.5, 0.5 * 0.8, 0.5 * 0.2)


def test_crossing_faces_are_each_in_front_on_one_side(view):
    red, green = (tile(glowing(c, alpha=0.75, alpha_mode="blend")) for c in ((1, 0, 0), (0, 1, 0)))
    red = red.with_positions(red.positions + np.outer(red.positions[:, 0] - 2, (0, 0, 0.1)))
    pixels = view(join_models([red, green, tile(glowing((0, 0, 0)), z=-1)]))
    assert pixels[130, 100] == shown(0.75, 0.1875, 0)
    assert pixels[70, 100] == shown(0.1875, 0.75, 0)


def test_no_layer_of_a_deep_stack_is_lost_and_alphas_multiply(view):
    sheet = tile(glowing(alpha=0.5, alpha_mode="blend"), (1.8, 1.8), 0.4)
    sheet = sheet.with_attribute("color", "point", [(1, 1, 1, 0.4)] * 4)
    stack = copies(sheet, np.outer(range(20), (0, 0, 0.01)), color=[(1, 1, 1, 0.25)] * 20)
    pixels = view(join_models([stack, tile(glowing((0, 0, 0)))]))
    assert pixels[103, 98] == shown(*[1 - 0.95**20] * 3)


def test_a_single_sided_face_is_culled_from_behind_in_material_shading_only(view):
    mesh, nothing = tile(glowing(double_sided=False)), view(Mesh.empty())[100, 100]
    mirrored = from_groups([InstanceGroup(mesh, np.array([[[-1, 0, 0, 4], *np.eye(4)[1:3]]]))])
    assert [view(each)[100, 100, 0] for each in (mesh, mirrored)] == [255, 255]
    assert view(flip_faces(mesh))[100, 100] == near(nothing, 0)
    assert view(flip_faces(mesh), Display("flat", overlays=frozenset()))[100, 100, 0] > 110


def test_copies_colours_multiply_as_when_they_are_real(view, monkeypatch):
    square = tile(Material((1, 0.8, 0.6)), size=2).with_attribute("color", "face", [(0.7, 1, 1)])
    model = copies(square, [(0, 0, 0), (2, 2, 0)], color=[(1, 0.5, 0), (0.5, 0.5, 1)])
    real = view(realised(model))
    monkeypatch.delattr(Instanced, "realised")
    assert view(model) == near(real, 1)
    assert real[50, 50, 2] + 50 < real[150, 150, 2]


def test_curves_and_stand_in_boxes_take_colours_and_values(view):
    line = Mesh.from_faces([(0, 1, 0), (1, 1, 0), (2, 1, 0)], []).with_curves([[0, 1], [1, 2]])
    line = line.with_attribute("color", "curve", [(1, 1, 0), (0, 1, 1)])
    line = line.with_attribute("radius", "curve", [1.0, 2.0])
    model = copies(line, [(0, 0, 0), (0, 2, 0)], color=[(1, 0, 1), (1, 1, 1)], kind=["a", "b"])
    assert view(model)[[25, 75, 25], [50, 50, 150]] == near([RED, BLUE, (255, 255, 0)])
    by_curve, by_copy = (view(model, Display("attribute", name)) for name in ("radius", "kind"))
    assert by_curve[[25, 75], 50] == near(255 * np.array(RAMP[::4]))
    assert by_copy[25, [50, 150]] == near(255 * np.array([label_color(1), label_color(2)]))
    assert {"radius", "kind"} < mappable_attributes(model).keys()

    turns = np.arange(52) / 9
    disc = Mesh.from_faces(np.c_[np.cos(turns), np.sin(turns), 0.01 * np.cos(turns)], [range(52)])
    discs = copies(disc, [(1, 1, 0), (3, 3, 0)], color=[(1, 0, 0), (0, 1, 0)], age=[1.0, 3.0])
    red, green, _ = view(discs, budget=50)[193, 193]
    assert green > 3 * red
    ends = view(discs, Display("attribute", "age"), budget=50)[[50, 193], [50, 193]]
    for pixel, stop in zip(ends, RAMP[::4], strict=True):
        assert pixel / pixel.max() == pytest.approx(np.array(stop) / max(stop), abs=0.03)


def test_hundreds_of_materials_with_images_of_many_sizes(view):
    tiles = []
    for number in range(400):
        y, x = divmod(number, 20)
        pixels = np.full((1 + x, 1 + 3 * y, 3), (10 * x, 10 * y, 99))
        material = glowing(emissive_map=Texture(str(number)))
        mesh = tile(material, (x / 5, y / 5), 0.2, name=str(number))
        tiles.append(with_records(mesh, image_attributes(str(number), png(pixels))))
    pixels = view(join_models(tiles))[5::10, 5::10, :2]
    assert pixels == near(10 * np.indices((20, 20)).transpose(1, 2, 0), 4)


def test_a_damaged_or_missing_image_is_a_note(view):
    material = glowing((1, 0, 0), base_color_map=Texture("torn"), normal_map=Texture("absent.png"))
    mesh = with_records(tile(material), image_attributes("torn", png(IMAGES["four"])[:45]))
    assert [note.split(":")[0] for note in sorted(build_drawable(mesh).notes)][-1] == "torn"
    assert any("absent.png" in note for note in build_drawable(mesh).notes)
    assert view(mesh)[100, 100] == near(RED)


def test_nothing_glows_without_its_emissive_map(view):
    assert view(tile(glowing((1, 0, 0), emissive_map=Texture("absent.png"))))[100, 100].max() < 3


def test_the_largest_images_are_reduced_first_and_keep_their_hidden_colours(monkeypatch):
    monkeypatch.setattr(_textures, "_MOST_PIXELS", 300)
    mesh = tile(Material(base_color_map=Texture("large"), emissive_map=Texture("four")))
    mesh = with_records(mesh, image_attributes("large", png(np.full((64, 64, 4), (9, 8, 7, 0)))))
    images = build_drawable(mesh).batches[0].shading.materials.images
    assert (images["large"].shape, images["four"].shape) == ((16, 16, 4), (2, 2, 4))
    assert images["large"][0, 0].tolist() == [9, 8, 7, 0]


def test_scrubbing_decodes_and_sorts_nothing_again(monkeypatch):
    def model(z, roughness):
        glass = Material(roughness=roughness, alpha_mode="blend")
        return join_models([tile(glass, z=z), tile(Material(base_color_map=Texture("four")))])

    before = build_drawable(model(1, 0.1))
    monkeypatch.delattr(_textures, "read_pixels")
    (old,), (new,) = before.batches, build_drawable(model(2, 0.2), previous=before).batches
    assert new.shading.materials.images["four"] is old.shading.materials.images["four"]
    assert new.index_buffer is old.index_buffer
    assert new.vertex_attributes.keys() == {"uv"}
    assert new.vertex_attributes["uv"] is old.vertex_attributes["uv"]
