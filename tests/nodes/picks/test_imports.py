"""Picks of imported meshes, as their files change."""

import pytest

from geomcore import write_mesh
from nodes import evaluate
from tests.nodes.picks.following import build, near, outcome, pick, step

box, move, array = map(step, ("box", "transform", "array"))
pytestmark = pytest.mark.filterwarnings("ignore:.*(has no place for|written as one level)")
PARTS = {"face": near(0.25, 0.5, 0.25), "edge": near(0.5, 0.5, 0.25), "point": near(0.5, 0.5, 0)}


@pytest.fixture
def saved(tmp_path):
    def save(suffix, *steps, instancing=False, **inputs):
        path = tmp_path / f"model.{suffix}"
        write_mesh(evaluate(build(*steps)[0]), path, gpu_instancing=instancing)
        return [("import_mesh", {"path": str(path), **inputs})]

    return save


def part(name, x=0, divisions=2):
    return [
        box(divisions=(divisions,) * 3),
        move(translate=(x, 0, 0)),
        ("set_part", {"name": name}),
    ]


def joined(first, *others):
    return [*first, ("join", {f"mesh_{number}": each for number, each in enumerate(others, 2)})]


def on_top(x, y, z):
    return (y > 0.49) & (x > 0) & (x < 0.5) & (z > 0)


def lid(x, y, z):
    return (y > 0.49) & (abs(x - 2) < 0.5) & (abs(z) < 0.5)


@pytest.mark.parametrize("suffix", ["obj", "ply", "stl", "glb"])
@pytest.mark.parametrize("domain", PARTS)
def test_scale_and_up_do_not_disturb_a_pick(saved, suffix, domain):
    rule = on_top if domain == "face" else PARTS[domain]
    value = pick(saved(suffix, *part("a")), domain, rule)
    turned = saved(suffix, *part("a"), scale=2, up="z")
    assert outcome(value, turned, lambda x, y, z: rule(x / 2, -z / 2, y / 2)) == "right"


@pytest.mark.parametrize("suffix", ["obj", "ply", "stl", "glb"])
def test_a_changed_file_is_trusted_only_in_place(saved, suffix):
    value = pick(saved(suffix, *part("a")), "face", on_top)
    assert outcome(value, saved(suffix, *part("a"), move(scale=(1, 1, 3))), on_top) == "right"
    assert outcome(value, saved(suffix, *part("a", divisions=4)), on_top) == "right, warns"
    assert "warns" in outcome(value, saved(suffix, *part("a"), move(rotate=(0, 0, 180))), on_top)


@pytest.mark.parametrize("suffix", ["obj", "glb"])
def test_parts_do_not_disturb_each_other(saved, suffix):
    before = saved(suffix, *joined(part("a"), part("b", 3)))
    some, whole = pick(before, "face", on_top), pick(before, "face", lambda x, _y, _z: x > 2)
    after = saved(suffix, *joined(part("c", -4), part("b", 7, 5), part("a")))
    assert outcome(some, after, on_top) == "right"
    assert outcome(whole, after, lambda x, _y, _z: x > 2) == "right"


def test_a_second_part_does_not_disturb_the_first(saved):
    value = pick(saved("obj", *part("a")), "face", on_top)
    assert outcome(value, saved("obj", *joined(part("b", 3), part("a"))), on_top) == "right"


def test_instances_are_known_by_their_parts(saved):
    def wheels(*names, divisions=1):
        row = [box(divisions=(divisions,) * 3), array(count=len(names), offset=(2, 0, 0))]
        return evaluate(build(*row)[0]).with_attribute("part", "instance", list(names))

    steps = saved("glb", box())
    path = steps[0][1]["path"]
    write_mesh(wheels("left", "right"), path)
    rules = {"instance": near(2, 0, 0), "face": near(2, 0, 0, within=0.6)}
    values = {domain: pick(steps, domain, rule) for domain, rule in rules.items()}
    write_mesh(wheels("left", "spare", "right", divisions=2), path)
    for value in values.values():
        assert outcome(value, steps, near(4, 0, 0, within=0.6)) == "right"


@pytest.mark.parametrize("instancing", [False, True])
def test_nested_instances(saved, instancing):
    def rows(count, **inputs):
        model = box(), array(count=count, offset=(2, 0, 0)), array(offset=(0, 0, 2))
        return saved("glb", *model, instancing=instancing, **inputs)

    value = pick(rows(2), "face", lid)
    assert outcome(value, rows(2, scale=2), lambda *xyz: lid(*(v / 2 for v in xyz))) == "right"
    assert outcome(value, rows(4), lid) != "wrong"
