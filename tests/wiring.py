"""Short ways to build graphs in tests."""

from nodes import Graph, Link, evaluate


def chain(*steps, graph=None):
    """Add `(id, type, inputs)` nodes, each fed by the one before. The last is the output."""
    graph = graph or Graph()
    for node_id, node_type, inputs in steps:
        takes_mesh = graph.output and "mesh" not in inputs
        feed = {"mesh": graph.output} if takes_mesh else {}
        graph = graph.with_node(node_id, node_type, **feed, **inputs).with_output(Link(node_id))
    return graph


def from_parameter():
    """A graph whose output is its parameter `mesh`."""
    graph = Graph().with_parameter("mesh", "mesh").with_node("in", "parameter", name="mesh")
    return graph.with_output(Link("in"))


def field_values(mesh, domain, node_type, output="value", graph=None, **inputs):
    """What a field node gives on a mesh."""
    graph = (graph or from_parameter()).with_node("it", node_type, **inputs)
    store = {"name": "result", "value": Link("it", output), "domain": domain}
    result = evaluate(chain(("store", "store_attribute", store), graph=graph), {"mesh": mesh})
    return result.attribute("result").decoded()
