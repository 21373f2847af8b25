import threading
import time

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.mesh.join import join_meshes
from geomcore.ops.boolean import _presplit_slivers
from geomcore.ops.boolean._bisect_edges import EdgeBisector
from geomcore.ops.boolean._manifold3d import run_in_context
from geomcore.ops.boolean.boolean import combine_solids
from geomcore.ops.create.primitives import box
from geomcore.ops.create.round_primitives import cone, uv_sphere
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.edit.delete import delete
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.query import measure
from geomcore.runtime.cancel import Cancelled, cancellable
from tests import oracle, shapes

OPERATIONS = ("union", "difference", "intersection")


def cube(*at, size=1):
    return transform_points(box(), at or (0, 0, 0), scale=np.broadcast_to(size, 3))


def volumes(a, b):
    return [oracle.volume(combine_solids(a, b, operation).mesh) for operation in OPERATIONS]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("operation", "volume", "counts", "from_b"),
    [
        ("union", 1.875, (20, 30, 12), 6),
        ("difference", 0.875, (14, 21, 9), 3),
        ("intersection", 0.125, (8, 12, 6), 3),
    ],
)
def test_overlapping_corners_give_plain_polygons(operation, volume, counts, from_b, scale):
    result = combine_solids(cube(size=scale), cube(*[scale / 2] * 3, size=scale), operation)
    assert oracle.is_solid(result.mesh)
    assert oracle.counts(result.mesh) == counts
    assert oracle.volume(result.mesh) / scale**3 == pytest.approx(volume)
    assert (result.from_b.sum(), result.intersection_edges.sum()) == (from_b, 6)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_attributes_follow_the_cut(solid, operation):
    a = shapes.decorated(solid)
    b = transform_points(box((5, 0.7, 0.6)), (0.1, 0.35, 0.2), (10, 20, 5))
    mesh, from_b, _ = combine_solids(a, shapes.decorated(b), operation)
    assert oracle.is_solid(mesh)
    assert not mesh.problems()
    oracle.assert_places_follow(mesh)
    sources = mesh.attribute("face_id").values - 1 + a.face_count * from_b
    normals = measure.face_normals(join_meshes([a, b]))[sources]
    normals[from_b] *= -1 if operation == "difference" else 1
    assert np.allclose(measure.face_normals(mesh), normals)


def test_edges_keep_their_values_and_new_ones_are_blank():
    tool = transform_points(cube(), (0.5, 0.3, 0.4), (10, 20, 30))
    a = shapes.decorated(cube())
    mesh, _, meeting = combine_solids(a, tool, "difference")
    ids, middles = mesh.attribute("edge_id").values, measure.centres(mesh, "edge")
    on_old = np.isclose(np.abs(middles), 0.5).sum(axis=1) == 2
    assert np.array_equal(ids > 0, on_old)
    assert not ids[meeting].any()
    apart = middles[on_old] - measure.centres(a, "edge")[ids[on_old] - 1]
    assert np.allclose(np.cross(apart, measure.edge_vectors(a)[ids[on_old] - 1]), 0)


def test_no_seam_opens_where_an_edge_is_cut():
    a = shapes.decorated(shapes.torus(9, 7))
    mesh, from_b, _ = combine_solids(a, cube(2, 0.31, 0.17, size=1.7), "difference")
    own = ~from_b[mesh.topology.corner_faces]
    values = np.column_stack([mesh.corner_points, mesh.attribute("corner_place").values])[own]
    assert len(np.unique(values, axis=0)) == len(np.unique(mesh.corner_points[own]))


def test_stored_normals_of_the_tool_turn_with_its_faces():
    tool = cube(0.5, 0.5, 0.5)
    tool = tool.with_attribute("normal", "corner", measure.normals(tool, "corner"))
    mesh = combine_solids(cube(), tool, "difference").mesh
    assert np.allclose(
        measure.normals(mesh, "corner"), measure.face_normals(mesh)[mesh.topology.corner_faces]
    )


def test_a_face_with_a_hole_becomes_two():
    mesh = combine_solids(cube(), cube(size=(0.5, 2, 0.5)), "difference").mesh
    assert oracle.is_solid(mesh)
    assert (mesh.point_count, mesh.face_count, oracle.euler(mesh)) == (16, 12, 0)
    assert oracle.volume(mesh) == pytest.approx(0.75)


def test_what_is_not_cut_comes_back_as_it_was(solid):
    solid = shapes.decorated(solid)
    assert combine_solids(solid, Mesh.empty()).mesh == solid
    assert combine_solids(solid, cube(9, 0, 0).without_attributes("uv"), "difference").mesh == solid


@pytest.mark.parametrize(
    ("b", "expected"),
    [
        (cube(), [1, 0, 1]),
        (cube(1, 0, 0), [2, 1, 0]),
        (cube(1, 1, 0), [2, 1, 0]),
        (cube(0.5, 0, 0), [1.5, 0.5, 0.5]),
        (cube(size=0.5), [1, 0.875, 0.125]),
        (Mesh.empty(), [1, 1, 0]),
        (Mesh.from_faces(np.eye(3), [[0, 1, 2], [2, 1, 0]]), [1, 1, 0]),
    ],
)
def test_flush_nested_and_empty_tools(b, expected):
    assert volumes(cube(), b) == pytest.approx(expected)
    assert not any(combine_solids(cube(), b, name).mesh.problems() for name in OPERATIONS)


def test_an_empty_first_input():
    assert volumes(Mesh.empty(), cube()) == pytest.approx([1, 0, 0])
    assert volumes(Mesh.empty(), Mesh.empty()) == [0, 0, 0]


@pytest.mark.parametrize("flipped", [[0], [1, 2, 3, 4], range(6)])
def test_winding_is_mended(flipped):
    a = flip_faces(cube(), np.isin(range(6), flipped))
    assert volumes(a, flip_faces(cube(0.5, 0.5, 0.5))) == pytest.approx([1.875, 0.875, 0.125])


def test_islands_may_overlap_and_look_inward_but_a_cavity_stays():
    slab = cube(0, 5, 0, size=10)
    overlapping = join_meshes([cube(), flip_faces(cube(0.5, 0, 0, size=(1, 1, 0.5)))])
    assert volumes(overlapping, slab)[1] == pytest.approx(1.25 / 2)
    hollow = join_meshes([cube(), flip_faces(cube(size=0.5))])
    assert volumes(hollow, slab)[1] == pytest.approx(0.875 / 2)
    assert volumes(flip_faces(hollow), slab)[1] == pytest.approx(0.875 / 2)


def test_an_open_input_is_named_and_located():
    lidless = delete(cube(), np.arange(6) == 2, "face")
    with pytest.raises(MeshloomError, match=r"input 'b' is open along 4 edges: .* near \(.*0\.5"):
        combine_solids(cube(), lidless)


def test_a_wall_inside_is_refused():
    solid = shapes.octahedron()
    walled = Mesh.from_faces(solid.positions, [*solid.faces(), [0, 1, 2, 3]])
    with pytest.raises(MeshloomError, match="input 'a' has an odd number of faces along 4 edges"):
        combine_solids(walled, cube())


def test_cancelling_reaches_the_library():
    signal, seen = threading.Event(), []

    def job(context):
        signal.set()
        deadline = time.monotonic() + 10
        while not context.cancelled() and time.monotonic() < deadline:
            time.sleep(0.001)
        seen.append(context.cancelled())

    with pytest.raises(Cancelled), cancellable(signal):
        run_in_context(job)
    assert seen == [True]


def test_many_islands_that_overlap_are_united():
    row = join_meshes([cube(0.75 * i, 0, 0) for i in range(70)])
    result = combine_solids(row, cube(0, 5, 0)).mesh
    assert oracle.is_solid(result)
    assert oracle.volume(result) == pytest.approx(0.75 * 69 + 1 + 1)


@pytest.mark.parametrize("step", [2, 0.9])
def test_each_of_many_hollow_islands_keeps_its_cavity(step):
    places = [(step * i, 0, 2 * j) for i in range(10) for j in range(10)]
    cavities = [flip_faces(cube(*at, size=0.5)) for at in places]
    hollow = join_meshes([*(cube(*at) for at in places), *cavities])
    rows = 10 * (1 + 9 * min(step, 1))
    assert volumes(hollow, cube(-5, 0, 0)) == pytest.approx([rows - 11.5, rows - 12.5, 0])


def test_many_overlapping_islands_become_one():
    row = join_meshes([cube(0.5 * i, 0, 0) for i in np.random.default_rng(1).permutation(150)])
    assert volumes(row, cube(-5, 0, 0)) == pytest.approx([76.5, 75.5, 0])


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize(
    ("other", "is_cut"),
    [
        (transform_points(uv_sphere(0.4, 24, 12).mesh, (0.45, -0.7, 0.4)), True),
        (transform_points(cone(segments=300, caps="fan").mesh, (0.61, 0.27, 0.43)), True),
        (transform_points(cone(segments=300, caps="fan").mesh, (0.61, 0, 0.43)), True),
        (cone(segments=300, caps="fan").mesh, False),
    ],
    ids=["ball", "fan", "flush fan", "itself"],
)
def test_shortening_a_fans_slivers_leaves_no_trace(operation, other, is_cut, monkeypatch):
    fan = cone(segments=300, caps="fan").mesh
    plain, rounds, halve = combine_solids(fan, other, operation).mesh, [], EdgeBisector.halve
    monkeypatch.setattr(EdgeBisector, "halve", lambda *given: rounds.append(halve(*given)))
    for name, value in {
        "_MIN_SLIVERS": 20,
        "_SLIVER_RATIO": 5,
        "_LIMIT_IN_EDGES": 2,
        "_LIMIT_IN_WIDTHS": 8,
    }.items():
        monkeypatch.setattr(_presplit_slivers, name, value)
    mesh = combine_solids(fan, other, operation).mesh
    assert (len(rounds) > 1) == is_cut
    assert oracle.is_solid(mesh)
    assert (mesh.point_count, mesh.face_count) == (plain.point_count, plain.face_count)
    assert oracle.volume(mesh) == pytest.approx(oracle.volume(plain))
    assert oracle.uv_area(mesh) == pytest.approx(oracle.uv_area(plain))
