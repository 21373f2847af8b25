from nodes import Graph
from nodes.edits.names import names_read, rename_parameter_reads
from nodes.edits.parameters import remove_parameter

GRAPH = (
    Graph()
    .with_parameter("door", "float", default=2)
    .with_node("it", "split_tiles", sizes="door: door / 2, ~door, 5%")
)


def test_sizes_follow_a_renamed_parameter_and_tags_do_not():
    assert names_read(GRAPH.nodes.values()) == {"door"}
    node = rename_parameter_reads(GRAPH.nodes["it"], {"door": "gate"})
    assert node.inputs["sizes"] == "door: gate / 2, ~gate, 5%"


def test_sizes_keep_the_value_of_a_removed_parameter():
    assert remove_parameter(GRAPH, "door").nodes["it"].inputs["sizes"] == "door: 2.0 / 2, ~2.0, 5%"
