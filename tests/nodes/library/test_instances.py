import json

import numpy as np
import pytest

from app.summaries import mesh_figures
from benchmarks.instances import forest
from geomcore import Mesh, MeshloomError, write_mesh
from geomcore.errors import MeshloomWarning
from geomcore.ops.create.primitives import box, grid
from geomcore.ops.deform.transform import rotation
from geomcore.scene.instances import (
    Instanced,
    InstanceGroup,
    from_groups,
    instance_count,
    instance_groups,
    realised,
)
from geomcore.scene.materials import material_named, used_materials
from nodes import Expr, Graph, Link, evaluate
from tests import oracle, shapes
from tests.wiring import chain, from_parameter

#: The origin and the tips of the axes, so that a copy shows its matrix.
TRIPOD = Mesh.from_faces([(0, 0, 0), *np.eye(3)], [[1, 2, 3]])


def made(kind, source=TRIPOD, **inputs):
    graph, meshes = Graph(), {"mesh": source}
    meshes |= {name: value for name, value in inputs.items() if isinstance(value, Mesh)}
    for name in meshes:
        graph = graph.with_parameter(name, "mesh").with_node(name, "parameter", name=name)
    inputs |= {name: Link(name) for name in meshes}
    return evaluate(chain(("it", kind, inputs), graph=graph), meshes)


def tripods(kind, **inputs):
    """Each copy's origin, and its X, Y and Z."""
    points = made(kind, **inputs).positions.reshape(-1, 4, 3)
    return points[:, 0], *(points[:, axis] - points[:, 0] for axis in (1, 2, 3))


def curve(points, closed=False):
    return Mesh.from_faces(points, []).with_curves([[*range(len(points)), *[0] * closed]])


@pytest.fixture
def _never_real(monkeypatch):
    def guarded(mesh, realise=Instanced.realised):
        assert instance_count(mesh) == 1  # Problems are looked for in a single copy.
        return realise(mesh)

    monkeypatch.setattr(Instanced, "realised", guarded)


def test_copies_are_scaled_then_rotated_by_fields_of_the_points():
    points = grid(2, 2, 2, 2)
    origins, *axes = tripods(
        "copy_to_points",
        points=points,
        selection=Expr("index > 2"),
        scale=Expr("[index, 2, 3]"),
        rotate=Expr("[10, 20, 30] * index"),
    )
    numbers = np.arange(3, 9)
    turns = np.array([rotation((10 * n, 20 * n, 30 * n)) for n in numbers])
    assert np.array_equal(origins, points.positions[3:])
    assert np.allclose(np.stack(axes, axis=2), turns * [[(n, 2, 3)] for n in numbers])


def test_aligning_takes_the_least_rotation_even_straight_down():
    ups = np.array([(0, 1, 0), (1, 2, 3), (-1, -5, 0.2), (0, -1, 0)])
    _, x, y, z = tripods("copy_to_points", points=Mesh.from_faces(ups, []), align=Expr("position"))
    assert np.allclose(y, ups / np.linalg.norm(ups, axis=1, keepdims=True))
    assert np.allclose(np.cross(x, y), z)
    hinges = np.cross((0, 1, 0), ups)  # The least rotation leaves these where they are.
    assert np.allclose(x * hinges[:, :1] + z * hinges[:, 2:], hinges)


def test_facing_turns_a_copy_about_its_up():
    _, _, y, z = tripods("copy_to_points", points=box(), facing=Expr("position"))
    assert np.allclose(y, (0, 1, 0))
    assert np.allclose(z, box().positions * (2**0.5, 0, 2**0.5))


def test_variants_wrap_and_a_scale_of_zero_leaves_a_copy_out():
    fields = {"variant": Expr("index - 0.5"), "scale": Expr("index < 7")}
    first, second = instance_groups(made("copy_to_points", mesh_2=box(), points=box(), **fields))
    assert (first.mesh, second.mesh) == (TRIPOD, box())
    assert np.array_equal(first.matrices[..., 3], box().positions[[1, 3, 5]])
    assert np.array_equal(second.matrices[..., 3], box().positions[[0, 2, 4, 6]])


def test_copies_of_instances_inherit_their_points_attributes():
    small = box((0.1, 0.1, 0.1))
    source = from_groups([InstanceGroup(made("array", small, offset=0.01)), InstanceGroup(small)])
    points = box().with_attribute("color", "point", box().positions + 0.5)
    result = made("copy_to_points", source, points=points, inherit=True)
    assert (instance_count(result), result.face_count) == (8 * 4, 8 * 4 * 6)
    assert np.array_equal(result.attribute("color").values, result.positions > 0)


def test_an_array_steps_turns_and_scales():
    origins, x, *_ = tripods(
        "array", offset=(0, 1, 0), relative=(2, 0, 0), rotate=(0, 90, 0), scale=2, centred=True
    )
    assert origins.tolist() == [[-2, -1, 0], [0, 0, 0], [2, 1, 0]]
    assert x.tolist() == [[1, 0, 0], [0, 0, -2], [-4, 0, 0]]


def test_a_radial_array_climbs_a_helix():
    origins, x, *_ = tripods("radial_array", count=12, angle=720, radius=2, rise=0.25)
    turns = np.arange(12) * np.pi / 3
    outward = np.stack([np.cos(turns), 0 * turns, -np.sin(turns)], axis=1)
    assert np.allclose(origins, 2 * outward + np.arange(12)[:, None] * (0, 0.25, 0))
    assert np.allclose(x, outward)
    fan = {"count": 3, "angle": 180, "to_end": True, "axis": (0, 0, 5), "centre": (1, 0, 0)}
    assert np.allclose(tripods("radial_array", **fan)[0], [(0, 0, 0), (1, -1, 0), (2, 0, 0)])


def test_copies_follow_a_circle():
    def ring(count):
        turns = np.arange(count) * 2 * np.pi / count
        return np.stack([np.cos(turns), 0 * turns, -np.sin(turns)], axis=1)

    origins, x, y, z = tripods("array_along_curve", curve=curve(ring(360), True), count=7)
    assert np.allclose(origins, ring(7), atol=1e-4)
    assert np.allclose(x, np.cross((0, 1, 0), ring(7)), atol=1e-4)
    assert np.allclose(y, (0, 1, 0))
    assert np.allclose(z, ring(7), atol=1e-4)


def test_posts_reach_both_ends_and_panels_lie_between_along_their_own_side():
    corner = curve([(0, 0, 0), (2, 0, 0), (2, 0, 2)])
    posts = tripods("array_along_curve", curve=corner, spacing=1.1)[0]
    assert posts[:, ::2].tolist() == [[0, 0], [1, 0], [2, 0], [2, 1], [2, 2]]
    origins, x, *_ = tripods("array_along_curve", curve=corner, spacing=1.1, between=True)
    assert np.allclose(origins, (posts[1:] + posts[:-1]) / 2)
    assert np.allclose(x, np.diff(posts, axis=0))


def test_on_a_slope_copies_tilt_or_stand_and_fields_blend():
    slope = {"curve": curve([(0, 0, 0), (0, 3, 4)]), "count": 3}
    for align, expected in (("curve", (0, 0.6, 0.8)), ("upright", (0, 0, 1)), ("none", (1, 0, 0))):
        assert np.allclose(tripods("array_along_curve", align=align, **slope)[1], expected)
    fields = {"scale": Expr("1 + index"), "twist": Expr("180 * index"), "align": "none"}
    y = tripods("array_along_curve", **slope, **fields)[2]
    assert np.allclose(y, [(0, 1, 0), (0, 0, 1.5), (0, -2, 0)])


def test_realise_gives_one_plain_solid_even_when_mirrored():
    result = made("realise", made("array", box(), count=2, scale=(-2, 1, 1), offset=5))
    assert type(result) is Mesh
    assert oracle.volume(result) == pytest.approx(3)


def test_mistakes_are_named():
    with pytest.raises(MeshloomError, match="Edges To Curves"):
        made("array_along_curve", curve=box())
    with pytest.raises(MeshloomError, match="1,000,000,000 copies, over the limit"):
        made("array", count=10**9)
    graph = Graph().with_node("a", "box").with_node("b", "copy_to_points", points=Link("a"))
    with pytest.raises(MeshloomError, match="'mesh' is not connected"):
        evaluate(graph.with_output(Link("b")))


def boxes_and_a_floor():
    graph = chain(("cube", "box", {}), ("row", "array", {})).with_node("floor", "grid")
    return chain(("all", "join", {"mesh_2": Link("floor")}), graph=graph)


@pytest.mark.usefixtures("_never_real")
def test_looks_keep_instances_through_selections_that_read_attributes():
    graph = chain(
        ("old", "set_material", {"name": "lid", "selection": Expr("uv.x > -1")}),
        ("wood", "set_material", {"name": "wood", "selection": Link("cube", "side")}),
        ("lid", "set_material", {"name": "lid", "selection": Link("cube", "top"), "metallic": 1}),
        ("tint", "set_color", {"selection": Expr('material == "wood"'), "color": (1, 0, 0)}),
        ("name", "store_attribute", {"name": "part", "value": "crate", "domain": "face"}),
        ("bare", "remove_attribute", {"name": "uv"}),
        graph=boxes_and_a_floor(),
    )
    cubes, floor = instance_groups(evaluate(graph))
    assert (cubes.copies, used_materials(cubes.mesh)) == (3, {"lid": 2, "wood": 4})
    assert cubes.mesh.attribute("color").values[:, 1].sum() == 2
    assert material_named(floor.mesh, "lid").metallic == 1
    assert not [name for name in floor.mesh.attributes if name == "uv" or name.startswith(".")]


def test_a_selection_by_place_makes_instances_real():
    some = {"selection": Expr("position.x > 2")}
    result = evaluate(chain(("last", "set_material", some), graph=boxes_and_a_floor()))
    assert (instance_count(result), used_materials(result)) == (0, {"material": 6})


@pytest.mark.usefixtures("_never_real")
def test_groups_loops_switches_and_bypass_keep_instances():
    body = Graph().with_node("cube", "box").with_node("row", "array", mesh=Link("cube"))
    body = body.with_output(Link("row"))
    body = Graph(**vars(body) | {"outputs": {"top": Link("cube", "top")}})
    twice = chain(("twice", "array", {"count": 2}), graph=from_parameter())
    graph = chain(
        ("boxes", "group", {"group": "boxes"}),
        ("loop", "repeat", {"group": "twice", "iterations": 4}),
        ("off", "subdivide", {}),
        ("lid", "set_material", {"selection": Link("boxes", "top")}),
        graph=Graph().with_group("boxes", body).with_group("twice", twice),
    )
    graph = graph.with_node("pick", "switch", if_true=Link("lid")).with_output(Link("pick"))
    off = graph.nodes["off"]
    nodes = {**graph.nodes, "off": type(off)(**vars(off) | {"bypassed": True})}
    (group,) = instance_groups(evaluate(Graph(**vars(graph) | {"nodes": nodes})))
    assert (group.copies, used_materials(group.mesh)) == (3 * 2**4, {"material": 1})


@pytest.mark.parametrize("make", [shapes.box, shapes.fin, shapes.elbow])
def test_figures_are_those_of_the_real_mesh(make):
    matrices = np.random.default_rng(1).normal(size=(20, 3, 4))
    matrices[:5, :, :3] = 2 * rotation((10, 20, 30))
    mesh = from_groups([InstanceGroup(box()), InstanceGroup(shapes.decorated(make()), matrices)])
    found, real = mesh_figures(mesh), mesh_figures(realised(mesh))
    assert (found.pop("instances"), real.pop("instances")) == (20, 0)
    for name in ("area", "volume", "curve_length", "bbox_min", "bbox_max"):
        assert found.pop(name) == pytest.approx(real.pop(name))
    for ours, theirs in zip(found.pop("problems"), real.pop("problems"), strict=True):
        assert (ours["count"], ours["first"][0]) == (theirs["count"], theirs["first"][0])
        assert "in each of 20 copies" in ours["message"]
    assert found == real


def test_curves_are_counted_and_measured():
    figures = mesh_figures(made("array", curve([(0, 0, 0), (3, 0, 0), (3, 4, 0)], True), scale=2))
    assert (figures["curves"], figures["curve_length"]) == (3, pytest.approx(12 * 7))


@pytest.mark.usefixtures("_never_real")
def test_a_hundred_thousand_copies_are_measured_and_written_as_instances(tmp_path):
    from pxr import Usd, UsdGeom

    mesh = evaluate(forest())
    figures = json.loads(json.dumps(mesh_figures(mesh)))
    assert (figures["instances"], figures["faces"]) == (100_000, 100_000_000)
    for name in "a.usdc", "a.glb":
        with pytest.warns(MeshloomWarning, match="palette"):
            write_mesh(mesh, tmp_path / name)
    stage = Usd.Stage.Open(str(tmp_path / "a.usdc"))
    instancers = filter(None, map(UsdGeom.PointInstancer, stage.Traverse()))
    assert [instancer.GetInstanceCount() for instancer in instancers] == [100_000]
    data = (tmp_path / "a.glb").read_bytes()
    document = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])
    primitives = [each for item in document["meshes"] for each in item["primitives"]]
    assert len({each["attributes"]["POSITION"] for each in primitives}) == 1
    assert sum("mesh" in node for node in document["nodes"]) == 100_000


def test_a_copy_that_points_down_within_rounding_is_turned_about_x():
    ups = Mesh.from_faces([(0, -1, 0), (1e-17, -1, 0), (-3e-16, -1, 2e-16)], [])
    _, x, y, z = tripods("copy_to_points", points=ups, align=Expr("position"))
    assert np.allclose(np.stack([x, y, z], axis=1), np.diag([1, -1, -1]))
