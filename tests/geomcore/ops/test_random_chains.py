"""Random chains of operations on awkward meshes."""

from hypothesis import given, settings
from hypothesis import strategies as st

from geomcore.errors import collect_warnings
from tests import oracle, shapes
from tests.operations import KEEP_MANIFOLD, OPERATIONS


def chains(operations):
    return st.lists(st.tuples(st.sampled_from(operations), st.integers(0, 999)), max_size=4)


def stages(make, chain):
    mesh = shapes.decorated(make())
    for operation, seed in chain:
        with collect_warnings():
            mesh = operation(mesh, seed)
        yield mesh


@settings(max_examples=300)
@given(st.sampled_from(shapes.ALL), chains(OPERATIONS))
def test_any_mesh_stays_sound_and_keeps_its_attributes(make, chain):
    for mesh in stages(make, chain):
        oracle.assert_sound(mesh)
        assert mesh.attributes.keys() >= shapes.decorated(make()).attributes.keys()


@settings(max_examples=300)
@given(st.sampled_from(shapes.MANIFOLDS), chains(KEEP_MANIFOLD))
def test_a_manifold_stays_one(make, chain):
    for mesh in stages(make, chain):
        assert oracle.is_manifold(mesh)
        assert oracle.is_oriented(mesh)
        assert make not in shapes.SOLIDS or oracle.border_count(mesh) == 0
