"""Where a bevel's anchors lie, each as an arm from the point that it replaces."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, gather, where
from geomcore.ops.bevel.rings import Rings
from geomcore.ops.common.fans import Wedges
from geomcore.ops.common.mitres import fan_mitres, flat_mitres
from geomcore.ops.common.offset_limits import safe_shares
from geomcore.query.validation import located
from geomcore.runtime.array_types import Array, FloatRows


def place_anchors(
    mesh: Mesh, wedges: Wedges, rings: Rings, side_widths: Array, point_widths: Array
) -> FloatRows:
    """`side_widths` has the width of each bevelled half-edge, and zero for the others."""
    leads, trails = side_widths, side_widths[mesh.topology.corner_prev]
    arms = np.zeros((len(rings.owners), 3))

    # An anchor with no bevelled edge beside it slides along its own edge.
    cut = where(rings.cuts >= 0)
    some, reach = wedges.take(cut), point_widths[mesh.corner_points[cut], None]
    lead, trail = leads[cut, None], trails[cut, None]
    arms[rings.leaving[cut]] = np.where(lead > 0, some.from_leads * lead, some.leads * reach)
    arms[rings.arriving[cut]] = np.where(trail > 0, some.from_trails * trail, some.trails * reach)

    sectors = rings.sectors
    enclosed = flags_at(sectors.corners, mesh.corner_count)
    beside = where((rings.leaving >= 0) & (rings.cuts < 0) & ~enclosed)
    arms[rings.leaving[beside]] = flat_mitres(wedges.take(beside), leads[beside], trails[beside])
    arms[rings.leaving[sectors.firsts]] = fan_mitres(
        wedges, sectors, leads[sectors.firsts], trails[sectors.lasts]
    )
    return arms


def clamped(mesh: Mesh, wedges: Wedges, normals: Array, rings: Rings, arms: Array) -> FloatRows:
    """Shrink whole rings until no face runs over itself. Each keeps its shape."""
    groups = gather(rings.owners, rings.leaving, -1)
    moves = gather(arms, rings.leaving), gather(arms, rings.arriving)
    shares = safe_shares(mesh, wedges, normals, groups, *moves)
    if len(narrowed := np.unique(rings.points[shares < 0.999])):
        warn(
            f"the bevel was narrowed at {counted(len(narrowed), 'point')} so as not to overlap: "
            + located(mesh, "point", narrowed)
        )
    return np.asarray(arms * shares[rings.owners, None])
