r"""Bevel, step 2: where the anchors lie, each as a displacement from the point that it replaces.

An anchor beside a bevelled edge is at the mitre of the edges on either side of it, each offset by
its width, which is zero if it is not bevelled. Any other anchor slides along its own edge. In one
face, with `=` and `#` for bevelled edges::

    two bevelled      one bevelled      corner cut off
    #   :             |                 |
    #   a . . .       a . . . . .       b
    #                 |                 | \
    P==========       P==========       P---a------
"""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.vec3 import scaled
from geomcore.ops.bevel._anchor_loops import AnchorLoops
from geomcore.ops.common.fans import Wedges, wedge_at
from geomcore.ops.common.mitres import fan_mitres, flat_mitre, from_lead, from_trail
from geomcore.ops.common.offset_limits import CornerMoves, safe_fractions
from geomcore.query.validation import describe_elements
from geomcore.runtime.array_types import Array, FloatRows, FloatRowsOut, Floats, Ints
from geomcore.runtime.kernel import kernel


def place_anchors(
    mesh: Mesh, wedges: Wedges, loops: AnchorLoops, side_widths: Array, point_widths: Array
) -> FloatRows:
    """Each anchor's displacement. `side_widths` is by half-edge, and zero if not bevelled."""
    leads, trails = side_widths, side_widths.take(mesh.topology.corner_prev)
    reaches, moves = point_widths.take(mesh.corner_points), np.zeros((len(loops.span_loops), 3))
    _place_by_corner(
        wedges, loops.leaving, loops.arriving, loops.cuts, leads, trails, reaches, moves
    )
    if len((sectors := loops.sectors).corners):
        firsts, lasts = sectors.firsts, sectors.lasts
        moves[loops.leaving[firsts]] = fan_mitres(wedges, sectors, leads[firsts], trails[lasts])
    return moves


@kernel(cost=3)
def _place_by_corner(
    wedges: Wedges,
    leaving: Ints,
    arriving: Ints,
    cuts: Ints,
    lead_widths: Floats,
    trail_widths: Floats,
    reaches: Floats,
    moves: FloatRowsOut,
) -> None:
    """Place the anchors of the corners that are cut off. Then the mitres of the others overrule."""
    for corner in range(len(cuts)):
        if cuts[corner] >= 0:
            wedge, a, b = wedge_at(wedges, corner), leaving[corner], arriving[corner]
            lead, trail, reach = lead_widths[corner], trail_widths[corner], reaches[corner]
            move = scaled(from_lead(wedge), lead) if lead > 0 else scaled(wedge[0], reach)
            moves[a, 0], moves[a, 1], moves[a, 2] = move
            move = scaled(from_trail(wedge), trail) if trail > 0 else scaled(wedge[1], reach)
            moves[b, 0], moves[b, 1], moves[b, 2] = move
    for corner in range(len(cuts)):
        a, lead, trail = leaving[corner], lead_widths[corner], trail_widths[corner]
        if cuts[corner] < 0 and (lead > 0 or trail > 0):
            moves[a, 0], moves[a, 1], moves[a, 2] = flat_mitre(
                wedge_at(wedges, corner), lead, trail
            )


def clamp_anchors(
    mesh: Mesh, wedges: Wedges, normals: Array, loops: AnchorLoops, displacements: Array
) -> FloatRows:
    """Scale whole loops down until no face overlaps itself, and warn. Each keeps its shape."""
    moves = CornerMoves(displacements, loops.span_loops, loops.leaving, loops.arriving)
    fractions = safe_fractions(mesh, wedges, normals, moves)
    if fractions.min() == 1:
        return displacements
    if len(narrowed := np.unique(loops.points[fractions < 0.999])):
        warn(
            f"the bevel was narrowed at {counted(len(narrowed), 'point')} so as not to overlap: "
            + describe_elements(mesh, "point", narrowed)
        )
    return np.asarray(displacements * fractions[loops.span_loops, None])
