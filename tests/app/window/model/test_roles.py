"""The output, the shown node and the edited node are separate."""

import numpy as np
import pytest

from app.window.model.roles import Roles, cage_of
from app.window.model.session import Session
from app.window.tools.draft import Draft
from app.window.tools.tool_nodes import append_node
from nodes import Graph, Link, evaluate
from nodes.edits import names, wiring
from tests.app.window.drivers.tool_driver import ToolDriver


def chain(*steps):
    """A box, then each node type, or (type, inputs), in turn. Ids are like "mirror_1"."""
    graph = Graph().with_node("box", "box", size=[1, 1, 1])
    for step in steps:
        node_type, inputs = (step, {}) if isinstance(step, str) else step
        graph, _ = append_node(graph, graph.output, node_type, inputs)
    return graph


def opened(graph):
    session = Session()
    session.open(graph)
    return session


def roles(session):
    return session.edited.node, session.shown.node, session.graph.output.node


@pytest.mark.parametrize(
    ("steps", "cage"),
    [
        ([], "box"),
        (["mirror", "subdivide"], "box"),
        (["inset", "mirror", "set_normals", "subdivide", "set_material"], "inset_1"),
        (["set_material"], "set_material_1"),
        (["set_material", "subdivide"], "set_material_1"),
        (["subdivide", "extrude", "mirror"], "extrude_1"),
        ([("subdivide", {"scheme": "linear"})], "subdivide_1"),
        (["subdivide", ("set_material", {"selection": False})], "set_material_1"),
    ],
)
def test_the_default_place_is_before_the_trailing_modifiers(steps, cage):
    graph = chain(*steps)
    assert cage_of(graph, graph.output) == Link(cage)


def test_a_mirror_without_an_input_is_edited_itself():
    assert cage_of(Graph().with_node("m", "mirror"), Link("m")) == Link("m")


def test_choices_follow_tools_renames_deletions_and_undo(qapp):
    session = opened(chain("inset", "bevel"))
    session.edit(Link("box"))
    assert session.history.count() == 0
    session.apply(append_node(session.graph, session.edited, "poke", {})[0], "poke")
    session.apply_to_root(names.rename_node(session.root, "poke_1", "spike"), "rename")
    session.apply(wiring.delete_and_reconnect(session.graph, {"spike"}), "delete")
    states = ["box", "poke_1", "spike", "box"]
    for state in states[:0:-1]:
        assert roles(session) == (state, "bevel_1", "bevel_1")
        session.history.undo()
    for state in states[:-1]:
        assert session.edited == Link(state)
        session.history.redo()

    session.history.undo()
    session.show(Link("spike"))  # A later choice is kept, under its earlier name.
    session.history.undo()
    assert roles(session) == ("poke_1", "poke_1", "bevel_1")
    session.apply_to_root(names.rename_node(session.root, "inset_1", "next"), "rename")
    assert roles(session) == ("poke_1", "poke_1", "bevel_1")
    session.apply(append_node(session.graph, session.edited, "extrude", {})[0], "extrude")
    assert roles(session) == ("extrude_1", "extrude_1", "bevel_1")


def test_the_edited_node_always_feeds_the_shown_one(qapp):
    session = opened(chain("inset", "bevel").with_node("spare", "torus"))
    session.edit(Link("inset_1"))
    session.show(Link("box"))
    assert roles(session) == ("box", "box", "bevel_1")
    session.show(None)
    assert roles(session) == ("inset_1", "bevel_1", "bevel_1")
    session.edit(Link("spare"))
    assert roles(session) == ("spare", "spare", "bevel_1")
    session.edit(Link("box"))
    assert roles(session) == ("box", "bevel_1", "bevel_1")
    session.open(session.root)
    assert session.chosen == Roles()


def test_each_group_keeps_its_choices(qapp):
    graph = Graph().with_group("part", chain("inset")).with_node("box", "box")
    session = opened(graph.with_node("use", "group", group="part").with_output(Link("use")))
    session.enter("use")
    session.show(Link("box"))
    session.go_to(())
    assert roles(session) == ("use", "use", "use")
    session.apply_to_root(names.rename_group(session.root, "part", "piece"), "rename")
    session.enter("use")
    assert roles(session) == ("box", "box", "inset_1")


def test_a_cage_is_edited_under_its_result(artist, tmp_path):
    half = chain(("transform", {"translate": [1, 0, 0]}), "mirror", ("subdivide", {"levels": 2}))
    user = ToolDriver(artist, half)
    window, session = user.window, user.window.session
    assert (user.picked.model.face_count, user.wait().face_count) == (6, 2 * 6 * 16)
    assert user.viewport.cage.mesh is user.picked.mesh
    assert "transform_1" in window.role_bar.text()
    assert "cage of 6 faces" in window.status.figures.text()

    user.pick((1.45, 0.5, 0.45))  # The smooth result has drawn back from this corner.
    assert user.places() == {(1, 0.5, 0)}
    user.enter("E 0.5")
    assert roles(session) == ("extrude_1", "subdivide_1", "subdivide_1")
    assert user.places() == {(1, 1, 0)}
    assert user.wait().face_count == 2 * 10 * 16

    def flag(node_id, role):
        user.scene.select(set())
        user.canvas.frame()
        place = user.canvas.mapFromScene(user.scene.nodes[node_id].flag_place(role))
        user.click(user.canvas.viewport(), place)
        return user.wait()

    session.save(path := tmp_path / "cage.json")
    saved = path.read_bytes()
    assert flag("box", "shown").face_count == 6
    assert user.scene.nodes["box"].roles == ("edited", "shown")
    assert user.viewport.cage is None
    assert session.history.isClean()
    session.save(path)
    assert path.read_bytes() == saved
    assert flag("box", "shown").face_count == 2 * 10 * 16

    flag("mirror_1", "edited")
    assert user.picked.model.face_count == 20
    draft = Draft(window, "Poke")
    user.tools.builder.add("poke", {}, "face", np.zeros(0, np.int32), draft=draft)
    assert session.edited == Link("poke_1")
    draft.discard()
    assert session.edited == Link("mirror_1")
    user.key("Shift+Home")
    assert session.edited == Link("extrude_1")

    flag("mirror_1", "output")
    assert evaluate(session.root).face_count == 20
    session.history.undo()
    assert roles(session) == ("extrude_1", "subdivide_1", "subdivide_1")
    user.wait()


def test_the_cage_can_be_picked_while_a_later_node_fails(artist):
    user = ToolDriver(artist, chain(("mirror", {"normal": [0, 0, 0]})))
    assert user.viewport.stale
    assert user.picked.model.face_count == 6
    assert user.tools.context.obstacle() is None
