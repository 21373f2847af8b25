"""The Flow nodes: parameters, groups, loops and switches."""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.ops.arrange.part_pieces import restore_parts, split_into_parts
from geomcore.ops.arrange.separate import split_into_pieces
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.limits import Limit
from geomcore.scene.instances import join_models, map_prototypes, plain_meshes, realised
from geomcore.scene.tables import part_table, with_part_table
from nodes.declare.registry import field_node, node
from nodes.declare.sockets import (
    ELEMENT,
    Choice,
    Geometry,
    GroupName,
    Integer,
    ParameterName,
    Toggle,
    Value,
)
from nodes.evaluation.groups import Group
from nodes.evaluation.prepare import KeyedValue
from nodes.fields import functions
from nodes.fields.fields import pointwise

MAX_ROUNDS = Limit("MESHLOOM_MAX_ROUNDS", 100_000)

#: With fewer pieces, it is worth more that the cache holds each one's results.
_FEWEST_BATCHED = 8
_WHICH = "A group's name, a .mloom file, or file.mloom#name"


@node("Flow", mesh=None, value=Value("Its value; named `mesh` if it is one", per=ELEMENT))
def parameter(name: Annotated[Any, ParameterName("The parameter's name")] = "") -> Any:
    """Bring a parameter onto a wire. In a group, the parameters are the group's inputs."""
    return name


@node("Flow")
def group(group: Annotated[Group, GroupName(_WHICH)] = "", **inputs: Any) -> dict[str, Any]:  # type: ignore[assignment]
    """Use another graph as one node.

    The group's parameters become this node's inputs, and its outputs this node's.
    """
    return {name: item.value for name, item in group(group.with_keys(inputs)).items()}


@node("Flow")
def repeat(
    group: Annotated[Group, GroupName(_WHICH, supplies=("iteration",))] = "",  # type: ignore[assignment]
    iterations: Annotated[int, Integer("How many times to run the group", min=0)] = 3,
    **inputs: Any,
) -> dict[str, Any]:
    """Run a group again and again on its own result.

    Each output feeds the parameter of the same name. A parameter named `iteration` counts from 0.
    """
    _check_rounds(iterations)
    state = group.with_keys(inputs)
    for iteration in range(iterations):
        state |= _run_round(group, state, "iteration", iteration)
    return group.blank_outputs() | {name: item.value for name, item in state.items()}


@node("Flow")
def for_each(
    group: Annotated[Group, GroupName(_WHICH, supplies=("mesh", "piece"), joins=True)] = "",  # type: ignore[assignment]
    mesh: Annotated[Mesh | None, Geometry("The mesh to take apart")] = None,
    pieces: Annotated[
        str,
        Choice(
            "What a piece is", choices=("island", "face", "curve", "point", "part", "prototype")
        ),
    ] = "island",
    **inputs: Any,
) -> dict[str, Any]:
    """Run a group on each piece of a mesh, and join the results.

    The piece arrives as the parameter `mesh`, and its number as `piece`. The group's meshes and
    selections come out. A `prototype` is a mesh that instances are copies of; the copies stay.
    """
    mesh = mesh or Mesh.empty()
    meshes: Iterable[Mesh]
    if pieces in ("part", "prototype"):
        meshes = split_into_parts(mesh) if pieces == "part" else plain_meshes(mesh)
        count = len(meshes)
    else:
        # With the table, every piece that moved would make a new part of its own.
        mesh = realised(mesh)
        count, meshes = split_into_pieces(with_part_table(mesh, {}), pieces)
    _check_rounds(count)
    given, results, check = group.with_keys(inputs), [], f"{count} {pieces}s"
    if group.keeps_history and pieces in ("face", "point"):
        from nodes.picks.resolve import connectivity

        check += f" {connectivity(mesh)}"
    for number, piece_mesh in enumerate(meshes):
        piece = KeyedValue(piece_mesh, (group.keys["mesh"], pieces, number))
        results.append(_run_round(group, given | {"mesh": piece}, "piece", number, check))
        # The first piece always runs alone, as it is the one that the window shows in the group.
        if not number and count >= _FEWEST_BATCHED and pieces not in ("part", "prototype"):
            from nodes.library.flow._batch import run_batched

            if batched := run_batched(group, given, with_part_table(mesh, {}), pieces, count):
                results = [batched]
                break
    outputs = group.blank_outputs()
    for name, blank in outputs.items() if results else ():
        values = [result[name].value for result in results]
        outputs[name] = _assemble(mesh, pieces, values) if isinstance(blank, Mesh) else values[0]
    return outputs


def _assemble(mesh: Mesh, pieces: str, results: list[Any]) -> Mesh:
    """Put together what has become of each piece of a mesh."""
    if pieces == "prototype":
        by_source = dict(zip(map(id, plain_meshes(mesh)), results, strict=True))
        return map_prototypes(mesh, lambda source: by_source[id(source)])
    return restore_parts(join_models(results), part_table(mesh), given=pieces == "part")


def _run_round(
    group: Group, inputs: dict[str, KeyedValue], counter: str, number: int, pieces: str = ""
) -> dict[str, KeyedValue]:
    """Run one round of a loop, with its number as the parameter `counter` and in any error."""
    try:
        return group(inputs | {counter: KeyedValue.plain(number)}, number, pieces)
    except MeshloomError as error:
        raise MeshloomError(f"{counter} {number}: {error}") from None


def _check_rounds(count: int) -> None:
    MAX_ROUNDS.check(count, f"the group would run {count:,} times")


@node("Flow")
def switch(
    condition: Annotated[bool, Toggle("Which mesh to take")] = True,
    if_true: Annotated[
        Mesh | None, Geometry("Taken when on", when=("condition", True), instances=True)
    ] = None,
    if_false: Annotated[
        Mesh | None, Geometry("Taken when off", when=("condition", False), instances=True)
    ] = None,
) -> Mesh:
    """Take one of two meshes. The other one is not evaluated."""
    return (if_true if condition else if_false) or Mesh.empty()


@field_node("Flow", value=Value("The value that was taken", per=ELEMENT))
@pointwise
def switch_value(
    condition: Annotated[Flags | bool, Toggle("Which value to take", per=ELEMENT)] = True,
    if_true: Annotated[Any, Value("Taken when on", per=ELEMENT, when=("condition", True))] = 1,
    if_false: Annotated[Any, Value("Taken when off", per=ELEMENT, when=("condition", False))] = 0,
) -> Array:
    """Take one of two values. If all elements take the same, the other is not evaluated."""
    flags = np.asarray(condition)
    if len(flags) == 1:
        return np.asarray(if_true if flags[0] else if_false)
    return functions.choose(flags, if_true, if_false)
