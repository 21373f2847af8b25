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
from geomcore.numeric.arrays import flags_at, gather, where
from geomcore.ops.bevel._anchor_loops import AnchorLoops
from geomcore.ops.common.fans import Wedges
from geomcore.ops.common.mitres import fan_mitres, flat_mitres
from geomcore.ops.common.offset_limits import safe_fractions
from geomcore.query.validation import describe_elements
from geomcore.runtime.array_types import Array, FloatRows


def place_anchors(
    mesh: Mesh, wedges: Wedges, loops: AnchorLoops, side_widths: Array, point_widths: Array
) -> FloatRows:
    """Each anchor's displacement. `side_widths` is by half-edge, and zero if not bevelled."""
    leads, trails = side_widths, side_widths[mesh.topology.corner_prev]
    displacements = np.zeros((len(loops.span_loops), 3))

    # An anchor with no bevelled edge beside it slides along its own edge.
    cut = where(loops.cuts >= 0)
    some, reach = wedges.take(cut), point_widths[mesh.corner_points[cut], None]
    lead, trail = leads[cut, None], trails[cut, None]
    displacements[loops.leaving[cut]] = np.where(
        lead > 0, some.from_leads * lead, some.leads * reach
    )
    displacements[loops.arriving[cut]] = np.where(
        trail > 0, some.from_trails * trail, some.trails * reach
    )

    sectors = loops.sectors
    enclosed = flags_at(sectors.corners, mesh.corner_count)
    beside = where((loops.leaving >= 0) & (loops.cuts < 0) & ~enclosed)
    displacements[loops.leaving[beside]] = flat_mitres(
        wedges.take(beside), leads[beside], trails[beside]
    )
    displacements[loops.leaving[sectors.firsts]] = fan_mitres(
        wedges, sectors, leads[sectors.firsts], trails[sectors.lasts]
    )
    return displacements


def clamp_anchors(
    mesh: Mesh, wedges: Wedges, normals: Array, loops: AnchorLoops, displacements: Array
) -> FloatRows:
    """Scale whole loops down until no face overlaps itself, and warn. Each keeps its shape."""
    groups = gather(loops.span_loops, loops.leaving, -1)
    moves = gather(displacements, loops.leaving), gather(displacements, loops.arriving)
    fractions = safe_fractions(mesh, wedges, normals, groups, *moves)
    if len(narrowed := np.unique(loops.points[fractions < 0.999])):
        warn(
            f"the bevel was narrowed at {counted(len(narrowed), 'point')} so as not to overlap: "
            + describe_elements(mesh, "point", narrowed)
        )
    return np.asarray(displacements * fractions[loops.span_loops, None])
