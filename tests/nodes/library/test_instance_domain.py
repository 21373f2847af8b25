"""Nodes that work on chosen copies, and keep them as instances."""

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.numeric.rotations import decompose, rotations
from geomcore.ops.create.primitives import box, grid
from geomcore.ops.deform.transform import rotation
from geomcore.scene.instance_domain import instance_points
from geomcore.scene.instances import (
    Instanced,
    InstanceGroup,
    from_groups,
    join_models,
    outer_groups,
    realised,
)
from nodes import Expr, Link
from nodes.evaluation.evaluator import Evaluator
from tests import shapes
from tests.wiring import chain, from_parameter

ODD = Expr("index % 2 == 1")
ON_COPIES = {"domain": "instance"}
SOFTENING = from_parameter().with_group(
    "soft", chain(("it", "set_normals", {"mode": "smooth"}), graph=from_parameter())
)


def placed(mesh, places, linear=None):
    matrices = np.zeros((len(places), 3, 4))
    matrices[..., :3], matrices[..., 3] = np.eye(3) if linear is None else linear, places
    return from_groups([InstanceGroup(mesh, matrices)])


def row(count=4, mesh=None):
    return placed(mesh or shapes.box(), [(2 * i, 0, 0) for i in range(count)])


def outcome(mesh, *steps, output="mesh", graph=None):
    steps = [(f"n{number}", *step) for number, step in enumerate(steps)]
    graph = chain(*steps, graph=graph or from_parameter()).with_output(Link(steps[-1][0], output))
    result = Evaluator().run(graph, {"mesh": mesh})
    if result.error:
        raise MeshloomError(str(result.error))
    return result.mesh, [text for report in result.reports.values() for text in report.warnings]


def run(mesh, *steps, **options):
    result, warnings = outcome(mesh, *steps, **options)
    assert not warnings
    return result


def matrices(mesh):
    return np.concatenate([g.matrices for g in outer_groups(mesh) if g.matrices is not None])


def on_copies(mesh, name):
    return instance_points(mesh).attribute(name).decoded()


@pytest.fixture
def _never_real(monkeypatch):
    monkeypatch.setattr(Instanced, "realised", lambda _: pytest.fail("the copies were made real"))


never_real = pytest.mark.usefixtures("_never_real")


@never_real
def test_colours_and_values_go_on_chosen_copies_of_every_group():
    mesh = join_models([row(2), shapes.ell(), row(2, shapes.ell())])
    result = run(
        mesh,
        ("set_color", ON_COPIES | {"selection": ODD, "color": Expr("[index / 4, 0, 0]")}),
        ("store_attribute", ON_COPIES | {"selection": ODD, "value": Expr("position.x + index")}),
        ("store_attribute", ON_COPIES | {"name": "kind", "value": "brick"}),
    )
    assert on_copies(result, "color").tolist() == [[1] * 3, [0.25, 0, 0], [1] * 3, [0.75, 0, 0]]
    assert on_copies(result, "weight").tolist() == [0, 3, 0, 5]
    assert set(on_copies(result, "kind")) == {"brick"}
    assert "weight" not in instance_points(run(result, ("remove_attribute", {}))).attributes


@never_real
def test_copies_are_deleted_and_separated_and_faces_stay_with_the_rest():
    mesh, inputs = join_models([shapes.ell(), row()]), ON_COPIES | {"selection": ODD}
    taken = run(mesh, ("separate", inputs))
    assert (matrices(taken)[:, 0, 3].tolist(), taken.face_count) == ([2, 6], 12)
    for rest in run(mesh, ("separate", inputs), output="rest"), run(mesh, ("delete", inputs)):
        assert matrices(rest)[:, 0, 3].tolist() == [0, 4]
        assert rest.face_count == 12 + shapes.ell().face_count


@never_real
def test_statistics_of_copies():
    graph = from_parameter().with_node("it", "statistics", mesh=Link("in"), **ON_COPIES)
    result = run(row(), ("transform", {"translate": Link("it", "mean")}), graph=graph)
    assert matrices(result)[0, :, 3].tolist() == [3, 0, 0]


@pytest.mark.parametrize("kind", ["set_color", "store_attribute", "transform", "delete"])
def test_a_mesh_without_instances_is_left_alone_with_a_warning(kind):
    result, (warning,) = outcome(shapes.box(), (kind, ON_COPIES))
    assert result == shapes.box()
    assert "no instances" in warning
    assert not outcome(Mesh.empty(), (kind, ON_COPIES))[1]


def test_a_name_that_the_prototype_has_too_is_a_warning():
    mesh = row(mesh=shapes.box().with_attribute("weight", "face", 7.0))
    result, (warning,) = outcome(mesh, ("store_attribute", ON_COPIES))
    assert "'weight'" in warning
    assert set(realised(result).attribute("weight").values) == {7}


def test_transforming_copies_is_transforming_their_points():
    values = {
        "translate": (1, 2, 3),
        "rotate": (10, 20, 30),
        "scale": (-1, 2, 3),
        "pivot": (1, 0, 2),
    }
    result = run(row(), ("transform", values | ON_COPIES | {"selection": ODD}))
    points = run(row(), ("transform", values | {"selection": Expr("index // 8 % 2 == 1")}))
    assert result.count("instance") == 4
    assert np.allclose(result.positions, points.positions)
    assert result.faces() == points.faces()


@never_real
def test_a_stretched_copy_turns_about_its_own_axes_without_shearing():
    turn = rotation((0, 0, 90))
    mesh = placed(shapes.box(), [(5, 0, 0)] * 2, turn * (2, 3, 4))
    values = {"rotate": Expr("[0, 30 * index, 0]"), "translate": (1, 0, 0), "scale": (1, 2, 1)}
    found = matrices(run(mesh, ("transform", values | ON_COPIES | {"local": True})))
    assert np.allclose(found[..., 3], (5, 1, 0))
    assert np.allclose(found[1, :, :3], turn @ rotation((0, 30, 0)) * (2, 6, 4))
    hinge = {"rotate": (0, 70, 0), "scale": 2, "pivot": (0.5, 0, 0), "local": True}
    found = matrices(run(mesh, ("transform", hinge | ON_COPIES)))
    assert np.allclose(found @ (0.5, 0, 0, 1), (5, 1, 0))


@pytest.mark.parametrize("inputs", [{"translate": Expr("position")}, {"local": True}])
def test_what_is_for_copies_is_refused_on_points(inputs):
    with pytest.raises(MeshloomError, match="'instance'"):
        run(shapes.box(), ("transform", inputs))


@never_real
def test_fields_read_a_copys_position_rotation_scale_and_normal():
    turn = rotation((10, 20, 30))
    mesh = placed(shapes.box(), [(1, 2, 3)], turn * (2, -3, 4))
    graph = from_parameter().with_node("own", "instance_transform").with_node("up", "normal")

    def read(value, source=mesh, graph=graph):
        store = ("store_attribute", ON_COPIES | {"value": value})
        return on_copies(run(source, store, graph=graph), "weight")[0]

    for name, wanted in {
        "position": (1, 2, 3),
        "rotation": (10, 20, 30),
        "scale": (2, -3, 4),
    }.items():
        assert read(Link("own", name)) == pytest.approx(wanted)
        assert read(Expr(name)) == pytest.approx(wanted)
    for normal in Expr("normal"), Link("up", "value"):
        assert read(normal) == pytest.approx(-turn[:, 1])
    assert read(Expr("scale"), mesh.with_attribute("scale", "instance", 9.0)) == 9
    assert read(Expr("scale"), graph=graph.with_parameter("scale", "float", default=8)) == 8


def test_a_copys_transform_cannot_be_read_on_faces():
    graph = from_parameter().with_node("own", "instance_transform")
    with pytest.raises(MeshloomError, match="domain is 'instance'"):
        run(row(), ("store_attribute", {"value": Link("own", "scale")}), graph=graph)


def test_rotation_and_scale_rebuild_the_matrix_even_if_it_is_flat_or_at_a_pole():
    rng = np.random.default_rng(0)
    angles = np.concatenate([rng.uniform(-180, 180, (200, 3)), 90 * rng.integers(-2, 3, (200, 3))])
    linear = rotations(angles) * rng.choice([-2, 0, 0.5, 3], (400, 1, 3))
    degrees, scales = decompose(linear)
    assert np.allclose(rotations(degrees) * scales[:, None], linear)


def inherited(source, points, kind="copy_to_points", socket="points", **inputs):
    graph = from_parameter().with_parameter("other", "mesh")
    graph = graph.with_node("other", "parameter", name="other")
    graph = chain(("it", kind, {socket: Link("other"), "inherit": True, **inputs}), graph=graph)
    return Evaluator().run(graph, {"mesh": source, "other": points}).mesh


def test_inheriting_copies_stay_instances_and_take_the_points_colour():
    colors = np.linspace(0, 1, 12, dtype=np.float32).reshape(4, 3)
    points = grid(2, 2, 1, 1).with_attribute("color", "point", colors)
    points = points.with_attribute("own", "point", 1.0).with_attribute("part", "point", range(4))
    prototype = shapes.box().with_attribute("color", "face", np.full((6, 3), 0.5))
    result = inherited(row(2, prototype.with_attribute("own", "face", 2.0)), points)
    assert result.count("instance") == 4
    assert np.array_equal(result.attribute("color").values, colors.repeat(16, axis=0))
    assert set(result.attribute("own").values) == {2}
    assert result.attribute("part").values.tolist() == np.arange(4).repeat(16).tolist()


def test_an_inherited_normal_turns_with_the_model():
    points = run(grid(2, 2, 1, 1), ("scatter", {"mode": "count", "count": 2}))
    result = run(inherited(shapes.box(), points), ("transform", {"rotate": (90, 0, 0)}))
    assert np.allclose(on_copies(result, "point_normal"), (0, 0, 1))


@never_real
def test_copies_inherit_from_curves_and_tiles():
    line = Mesh.from_faces([(0, 0, 0), (4, 0, 0)], []).with_curves([[0, 1]])
    line = line.with_attribute("age", "point", [0.0, 8.0]).with_attribute("id", "curve", [3])
    posts = inherited(shapes.box(), line, "array_along_curve", "curve", count=3)
    assert on_copies(posts, "age").tolist() == [0, 4, 8]
    assert on_copies(posts, "id").tolist() == [3, 3, 3]
    tiles = (
        shapes.box().with_attribute("id", "face", range(6)).with_attribute("material", "face", "a")
    )
    fitted = inherited(tiles, shapes.box(), "fit_to_tiles", "module", selection=ODD)
    assert on_copies(fitted, "id").tolist() == [1, 3, 5]
    assert "material" not in instance_points(fitted).attributes


@never_real
def test_realising_one_level_exposes_each_brick_of_a_wall():
    wall = run(row(3), ("array", {"count": 2, "offset": (0, 1, 0)}), ("realise", {"levels": 1}))
    assert matrices(wall)[:, :2, 3].tolist() == [[x, y] for y in (0, 1) for x in (0, 2, 4)]


@pytest.mark.parametrize(
    ("scale", "inputs", "kept"),
    [
        ((2, -2, 2), {"mode": "smooth"}, True),
        ((2, 2, 2), {"angle": 100, "selection": Expr("index % 6 < 3")}, True),
        ((1, 2, 3), {"mode": "flat"}, True),
        ((1, 2, 3), {"mode": "smooth"}, False),
        ((1, 1, 1), {"mode": "smooth", "selection": Expr("index < 3")}, False),
    ],
)
def test_set_normals_keeps_instances_where_the_result_is_the_same(scale, inputs, kept):
    prototype = run(box((1, 2, 3)), ("transform", {"rotate": (5, 25, 45)}))
    mesh = placed(prototype, [(0, 0, 0), (9, 0, 0)], rotation((10, 20, 30)) * scale)
    mesh = run(mesh, ("for_each", {"group": "soft", "pieces": "prototype"}), graph=SOFTENING)
    result, real = (run(each, ("set_normals", inputs)) for each in (mesh, realised(mesh)))
    assert isinstance(result, Instanced) == kept
    assert np.allclose(
        result.attribute("normal").values, real.attribute("normal").values, atol=1e-6
    )


@never_real
def test_for_each_runs_once_on_each_prototype():
    cut = chain(("cut", "triangulate", {}), graph=from_parameter())
    mesh = run(join_models([row(), shapes.box()]), ("array", {"count": 2}))
    each = ("for_each", {"group": "cut", "pieces": "prototype"})
    result = run(mesh, each, graph=from_parameter().with_group("cut", cut))
    assert (result.count("instance"), result.face_count) == (2, 2 * 5 * 12)
