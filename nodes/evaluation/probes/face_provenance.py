"""Find the node that made a face."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import indices
from geomcore.runtime.array_types import Array
from nodes.document.graph import Link
from nodes.evaluation._anonymous_attributes import selection_field
from nodes.evaluation.graph_run import EvaluatorState, GraphRun, evaluate_group

_NUMBER = ".origin"


def find_face_origin(graph_run: GraphRun, link: Link, face: int) -> str:
    """The id of the node that made a face of the mesh at `link`.

    It walks upstream for as long as the face is one that a node only passed on, moved or trimmed.
    Each node on the way runs once more with its inputs' faces numbered in an attribute, and
    attribute transfer then shows which input face, if any, the face came from.
    """
    while True:
        prepared, given = graph_run.prepared_node(link.node), graph_run.inputs_of(link.node)
        starts, count = {}, 0
        for name, (mesh, _) in given.items():
            if isinstance(mesh, Mesh) and isinstance(prepared.arguments[name].value, Link):
                numbered = mesh.with_attribute(
                    _NUMBER, "face", count + 1 + indices(mesh.face_count)
                )
                given[name], starts[name] = given[name]._replace(value=numbered), count
                count += mesh.face_count
        if not count:
            return link.node
        new = selection_field(graph_run.scope, Link(link.node, "new_faces")).name
        prepared = replace(prepared, live_selections=prepared.live_selections | {new})
        result = graph_run.call(prepared, given, partial(evaluate_group, EvaluatorState()))[
            link.socket
        ]
        assert isinstance(result, Mesh)
        numbers = result.attributes.get(_NUMBER)
        if numbers is None or numbers.domain != "face" or not (number := numbers.values[face]):
            return link.node
        name = [name for name, start in starts.items() if start < number][-1]
        source = int(number) - 1 - starts[name]
        kept = np.count_nonzero(numbers.values == number) == 1
        if new in result.attributes:  # A bevel's faces inherit from those that it only trims.
            kept = kept or not result.attributes[new].values[face]
        if not (
            kept or np.array_equal(_outline(result, face), _outline(given[name].value, source))
        ):
            return link.node
        link, face = prepared.arguments[name].value, source


def _outline(mesh: Mesh, face: int) -> Array:
    return mesh.positions[mesh.corner_points[mesh.face_offsets[face] : mesh.face_offsets[face + 1]]]
