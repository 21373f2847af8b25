"""The Paint node: weights by distance, and the same field after changes to earlier nodes."""

import json

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.io import write_mesh
from nodes import Expr, Graph, Link, evaluate, load_graph, save_graph
from nodes.edits.grouping import group_nodes
from nodes.edits.layout import place_unplaced_nodes
from nodes.edits.names import rename_node
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable
from nodes.picks.paint import surface
from nodes.picks.paint.record import Recorder
from nodes.picks.paint.strokes import Brush, Painting

BRUSH = Brush(radius=0.4, strength=0.8, softness=0.5, value=(2.0,))
START, END = np.array([-0.4, 0, 0.1]), np.array([0.5, 0, -0.3])


def chain(*steps):
    """Nodes in a row, each a type and its inputs. The last has the id `last`."""
    graph, source = Graph(), {}
    for number, (node_type, inputs) in enumerate(steps):
        key = "last" if number == len(steps) - 1 and number else f"{node_type}_1"
        graph = graph.with_node(key, node_type, **source, **inputs)
        source = {"mesh": Link(key)}
    return graph.with_output(source["mesh"])


def painted(graph, *strokes, **inputs):
    """The graph with a Paint node at its end. A stroke is a brush, a start and an end."""
    source = pickable(Evaluator(), graph, graph.output)
    recorder, painting = Recorder(source.subject("face"), source.site), Painting()
    for brush, start, end in strokes:
        painting = recorder.add(painting, brush, [np.linspace(start, end, 40)]).painting
    graph = graph.with_node(
        "paint", "paint", mesh=graph.output, strokes=painting.stored(), **inputs
    )
    return graph.with_output(Link("paint"))


def inserted(graph, node_type, **inputs):
    graph = graph.with_node("new", node_type, mesh=graph.nodes["paint"].inputs["mesh"], **inputs)
    return graph.with_input("paint", "mesh", Link("new"))


def run(graph, name="weight"):
    outcome = Evaluator().run(graph)
    assert outcome.mesh is not None, outcome.error
    mesh = outcome.mesh
    return mesh.positions, mesh.attribute(name).values, outcome.reports["paint"].warnings


def expected(positions, start=START, end=END, brush=BRUSH):
    """A smoothstep of the distance from a segment."""
    step = np.subtract(end, start)
    shares = np.clip((positions - start) @ step / max(step @ step, 1e-30), 0, 1)
    distances = np.linalg.norm(positions - start - shares[:, None] * step, axis=1)
    t = np.clip((brush.radius - distances) / (brush.softness * brush.radius), 0, 1)
    return brush.value[0] * brush.strength * (3 * t**2 - 2 * t**3)


def check(graph, back=lambda positions: positions, tolerance=2e-3, **stroke):
    positions, weights, warnings = run(graph)
    assert not warnings
    assert weights.max() > 1
    assert weights == pytest.approx(expected(back(positions), **stroke), abs=tolerance)


GRID = "grid", {"columns": 16, "rows": 16}
BOX = "box", {"size": [2, 2, 2], "divisions": [8, 8, 8]}
#: Along the edge of the box's top, so that it reaches down the side.
EDGE = {"start": np.array([0.9, 1, -0.3]), "end": np.array([0.8, 1, 0.4])}


@pytest.fixture(scope="module")
def terrain():
    return painted(chain(GRID), (BRUSH, START, END))


@pytest.fixture(scope="module")
def box():
    return painted(chain(BOX), (BRUSH, *EDGE.values()))


def test_a_stroke_falls_off_with_distance_and_is_thinned_to_its_ends(terrain):
    check(terrain)
    (line,) = terrain.nodes["paint"].inputs["strokes"]["pick"]["strokes"]
    assert line.count("@") == 2


def test_a_stroke_gets_finer_with_the_mesh(terrain, box):
    check(terrain.with_input("grid_1", "columns", 37).with_input("grid_1", "rows", 5))
    check(inserted(terrain, "subdivide", pin_corners=True))
    check(box.with_input("box_1", "divisions", [13, 9, 11]), **EDGE)


def test_a_stroke_stays_on_a_terrain_that_is_displaced(terrain):
    hills = inserted(terrain, "displace", distance=Expr("sin(9 * position.x) * position.z"))
    check(hills, lambda positions: positions * (1, 0, 1))


@pytest.mark.parametrize("scale", [(3, 3, 3), (0.5, 2, 4), (-1, 1, 1)])
def test_a_stroke_is_resized_turned_and_mirrored_with_its_mesh(terrain, box, scale):
    def back(positions):  # A quarter turn about Y takes (x, y, z) to (z, y, -x).
        x, y, z = (positions - (5, 6, 7)).T
        return np.c_[-z, y, x] / scale

    moved = {"scale": scale, "rotate": (0, 90, 0), "translate": (5, 6, 7)}
    check(inserted(terrain, "transform", **moved), back)
    check(inserted(box, "transform", **moved), back, **EDGE)


def test_a_stroke_follows_a_remesh(terrain):
    check(inserted(terrain, "remesh", edge_length=0.2, iterations=2))


def test_a_stroke_on_a_coarse_cone_keeps_its_shape_on_a_finer_one():
    graph, brush = chain(("cone", {"segments": 8})), BRUSH._replace(radius=0.25)
    # Both ends are on one face of the side, whose chart is far from even.
    apex, a, b = np.array([(0, 1, 0), (0, -1, -1), (-(0.5**0.5), -1, -(0.5**0.5))])
    start, end = 0.2 * apex + 0.5 * a + 0.3 * b, 0.25 * apex + 0.3 * a + 0.45 * b
    graph = inserted(painted(graph, (brush, start, end)), "remesh", edge_length=0.1)
    check(graph, tolerance=0.2, start=start, end=end, brush=brush)


@pytest.mark.parametrize("scale", [1, 3])
def test_a_stroke_on_coarse_tapered_quads_keeps_its_place_when_they_are_divided(scale):
    graph = chain(("uv_sphere", {"segments": 8, "rings": 4}))
    # Both ends are in one quad between the equator and 45 degrees north.
    h = 0.5**0.5
    quad = np.array([(1, 0, 0), (h, 0, h), (0.5, h, 0.5), (h, h, 0)])
    start, end = (0.3, 0.3, 0.2, 0.2) @ quad, (0.1, 0.2, 0.5, 0.2) @ quad
    brush = BRUSH._replace(radius=0.25)
    graph = painted(graph, (brush, start, end)).with_input("uv_sphere_1", "radius", scale)
    graph = inserted(graph, "subdivide", levels=4, scheme="linear")
    check(graph, lambda positions: positions / scale, start=start, end=end, brush=brush)


def test_a_stroke_on_a_cones_base_stops_at_the_rim_however_fine_the_mesh():
    ends = {"start": np.array([0.45, -1, 0.7]), "end": np.array([0.55, -1, 0.65])}
    graph = painted(chain(("cone", {"segments": 8})), (BRUSH, *ends.values()))
    positions, weights, warnings = run(inserted(graph, "subdivide", levels=4, scheme="linear"))
    on_base = positions[:, 1] < -0.999
    assert weights == pytest.approx(expected(positions, **ends) * on_base, abs=2e-3)
    assert not warnings


def test_paint_does_not_go_through_a_wall_or_onto_another_copy():
    near_the_rim = np.array([-0.5, 0, 0.8]), np.array([0.5, 0, 0.8])
    for step in (("solidify", {"thickness": 0.02}), ("array", {"offset": (0, -0.02, 0)})):
        graph = painted(chain(GRID, step), (BRUSH, *near_the_rim))
        positions, weights, warnings = run(graph)
        top, inner = positions[:, 1] > -0.01, np.abs(positions[:, 2]) < 0.99
        assert weights[top] == pytest.approx(expected(positions[top], *near_the_rim), abs=2e-3)
        assert not weights[~top & inner].any()
        assert not warnings


def test_a_stroke_stays_on_its_copy_as_the_copies_move():
    shift = np.array([3, 0, 0])
    graph = painted(
        chain(GRID, ("array", {"offset": (3, 0, 0)})), (BRUSH, START + shift, END + shift)
    )
    graph = graph.with_input("last", "offset", (0, 5, 0)).with_input("last", "count", 4)
    check(graph, lambda positions: positions - (0, 5, 0))


def test_an_imported_mesh_is_painted_and_followed(tmp_path):
    write_mesh(evaluate(chain(BOX)), path := tmp_path / "box.obj")
    graph = painted(chain(("import_mesh", {"path": str(path)})), (BRUSH, *EDGE.values()))
    check(graph.with_input("import_mesh_1", "scale", 3), lambda p: p / 3, **EDGE)
    write_mesh(evaluate(chain(BOX).with_input("box_1", "divisions", 9)), path)
    positions, weights, (warning,) = run(graph)
    assert "import_mesh_1" in warning
    assert weights == pytest.approx(expected(positions, **EDGE), abs=2e-3)


def test_a_stroke_across_a_boolean_follows_both_operands():
    graph = chain(BOX).with_node("small", "box", size=(3, 1, 1), divisions=(12, 4, 4))
    graph = graph.with_node("both", "boolean", a=Link("box_1"), b=Link("small"))
    ends = {"start": np.array([1, 0.55, -0.1]), "end": np.array([1, 0.55, 0.1])}
    graph = painted(graph.with_output(Link("both")), (BRUSH, *ends.values()))
    check(
        inserted(graph, "transform", scale=2).with_input("small", "divisions", 9),
        lambda p: p / 2,
        **ends,
    )


def test_a_stroke_whose_region_is_gone_keeps_its_place_and_warns(terrain):
    graph = terrain.with_node("slab", "box", size=(2, 0.1, 2), divisions=(16, 1, 16))
    graph = graph.with_node("sunk", "transform", mesh=Link("slab"), translate=(0, -0.05, 0))
    positions, weights, (warning,) = run(graph.with_input("paint", "mesh", Link("sunk")))
    assert "grid_1.surface is gone, so 1 stroke may" in warning
    assert weights == pytest.approx(expected(positions) * (positions[:, 1] > -0.05), abs=2e-3)


def test_renaming_and_grouping_rewrite_the_regions(terrain, tmp_path):
    renamed = rename_node(place_unplaced_nodes(terrain), "grid_1", "ground")
    assert renamed.nodes["paint"].inputs["strokes"]["pick"]["names"] == ["ground.surface"]
    check(renamed)
    check(group_nodes(renamed, {"ground"}, "group")[0])
    grouped = group_nodes(renamed, {"paint"}, "group")[0]
    mesh = evaluate(grouped.with_input("ground", "width", 4))
    assert mesh.attribute("weight").values == pytest.approx(
        expected(mesh.positions / (2, 1, 1)), abs=2e-3
    )
    save_graph(terrain, path := tmp_path / "terrain.mloom")
    (line,) = (each for each in path.read_text().splitlines() if "radius" in each)
    assert json.loads(line).startswith("paint 2; radius 0.4")
    check(load_graph(path))


def plain(*strokes, **inputs):
    graph = chain(GRID).with_node(
        "paint", "paint", mesh=Link("grid_1"), strokes=[*strokes], **inputs
    )
    return graph.with_output(Link("paint"))


def test_a_script_gives_positions_and_erasing_brings_back_what_was_under():
    stroke = {"path": [START.tolist(), END.tolist()], "radius": 0.4, "strength": 0.8, "value": 2}
    check(plain(stroke))
    beyond = {"start": np.array([-9, 0.1, -2]), "end": np.array([9, 0.1, 2])}
    check(plain(stroke | {"path": [each.tolist() for each in beyond.values()]}), **beyond)
    dab = {"path": [[0, 0, 0]], "radius": 0.3, "erase": True}
    positions, weights, _ = run(plain(stroke, dab, base=Expr("position.x")))
    erased = expected(positions, np.zeros(3), np.zeros(3), Brush(0.3))
    cover = expected(positions) / 2 * (1 - erased)
    assert weights == pytest.approx(positions[:, 0] * (1 - cover) + 2 * cover, abs=1e-5)


def test_a_colour_is_laid_over_the_colours_of_faces():
    stroke = {"path": [[0, 0, 0]], "radius": 0.6, "value": [1, 0, 0]}
    mesh = evaluate(inserted(plain(stroke, mode="color"), "set_color", color=(0, 0, 1)))
    cover = expected(mesh.positions[mesh.corner_points], np.zeros(3), np.zeros(3), Brush(0.6))
    assert mesh.attribute("color").values == pytest.approx(
        np.c_[cover, 0 * cover, 1 - cover], abs=1e-5
    )


def test_the_weight_is_wired_to_a_density_and_to_a_selection(terrain):
    weight = Link("paint", "weight")
    graph = terrain.with_node("fine", "subdivide", mesh=Link("paint"), pin_corners=True)
    graph = graph.with_node("dots", "scatter", mesh=Link("fine"), density=weight, mode="count")
    dots = evaluate(graph.with_output(Link("dots"))).positions
    assert len(dots) == 100
    assert expected(dots, brush=BRUSH._replace(radius=0.7)).all()
    graph = terrain.with_node(
        "up", "transform", mesh=Link("paint"), selection=weight, translate=(0, 1, 0)
    )
    lifted = evaluate(graph.with_output(Link("up"))).positions
    assert ((lifted[:, 1] > 0) == (expected(lifted * (1, 0, 1)) > 0)).all()


def test_another_stroke_does_not_redo_the_others(monkeypatch):
    evaluator, done, original = Evaluator(1 << 28), [], surface.parse_stroke
    monkeypatch.setattr(surface, "parse_stroke", lambda line: done.append(line) or original(line))
    strokes = [(BRUSH, START * share, END) for share in (1, 0.5, 0)]
    for count in (1, 2, 3):
        evaluator.run(painted(chain(GRID), *strokes[:count]))
    assert len(done) == 3


@pytest.mark.parametrize(
    ("stroke", "words"),
    [
        ("paint 1; radius 0.4", "must have a 'path'"),
        ("paint nan; path 0 0 0", "its 'paint' cannot be read"),
        ("paint 1; radius 0; path 0 0 0", "its 'radius' must be at least"),
        ("paint 1; path 0 0", "its 'path' cannot be read"),
        ("paint 1; path 0 0 0 @3 0 0", "there is no region 3"),
        ("paint 1; metric 1 0 1; path 0 0 0", "its 'metric'"),
        ({"path": [[0, 0, 0]], "radios": 1}, "unknown key 'radios'"),
        ({"path": [0, 0, 0]}, "3 numbers"),
        (7, "text or an object"),
    ],
)
def test_a_damaged_stroke_is_named(stroke, words):
    with pytest.raises(MeshloomError, match=f"stroke 2 is damaged: .*{words}"):
        evaluate(plain("erase; path 0 0 0", stroke))
