"""The Edit node, in which tweaks that were made by hand collect."""

from collections.abc import Mapping
from typing import Annotated, Any

from geomcore import Mesh
from geomcore.ops.deform.folds import warn_of_folds
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Geometry, StepSelect
from nodes.declare.tweak_list import TweakList, Tweaks
from nodes.evaluation.steps import Steps


def _turns_with_selections(inputs: Mapping[str, Any]) -> bool:
    tweaks = inputs.get("tweaks")
    return isinstance(tweaks, list) and any(
        isinstance(entry, dict) and entry.get("rest_axes") for entry in tweaks
    )


@node("Deform")
@naming(reads=_turns_with_selections)
def edit(
    mesh: Annotated[Mesh, Geometry("The mesh to work on", instances=True)],
    selection: Annotated[
        Steps, StepSelect("What the tweaks move: selection, selection_2 and so on", per="point")
    ] = None,  # type: ignore[assignment]
    tweaks: Annotated[
        Tweaks, TweakList("The tweaks, each of which names its selection", starter=[{}])
    ] = (),  # type: ignore[assignment]
) -> Mesh:
    """Move, turn, scale and slide points, one tweak after another.

    G, R and S collect their tweaks here. Each follows its selection as a Transform with `follow`
    does, and can be soft, or symmetric across a plane through the origin.
    """
    result = selection.run(mesh, tweaks)
    warn_of_folds(mesh, result)  # Of all tweaks together, as one may undo the fold of another.
    return result
