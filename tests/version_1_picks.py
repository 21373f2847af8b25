"""Write picks as the first release did, to test that they still resolve."""

import numpy as np

from geomcore.numeric.arrays import flags_at, where
from geomcore.numeric.noise import uniform
from geomcore.query import measure
from geomcore.query.selection_matching import _in_unit_cube
from geomcore.query.selection_queries import grow_flags
from geomcore.query.tessellate import triangle_corners
from geomcore.scene.instance_domain import instance_points
from nodes.fields.index_ranges import format_ranges
from nodes.picks import _copy_matching
from nodes.picks.version_1 import _checksum, _Islands

#: A pick in more islands than this treats the whole mesh as one island.
_MOST_ISLANDS = 32
_MAX_TRIANGLES = 120
_MAX_SAMPLES = 1000


def make_pick(mesh, domain, elements):
    """The value for a selection input. `mesh` is the one that enters the node."""
    chosen = flags_at(np.asarray(elements, np.intp), mesh.count(domain))
    mesh = instance_points(mesh) if domain == "instance" else mesh
    components = _Islands(mesh, domain, split=True)
    if not (split := len(np.unique(components.labels[chosen])) <= _MOST_ISLANDS):
        components = _Islands(mesh, domain, split=False)
    entries = []
    for number in np.unique(components.labels[chosen]).tolist():
        submesh, own = components.submesh(number), chosen[components.labels == number]
        entry = {
            "island": number,
            "faces": _checksum(submesh),
            "size": int(components.sizes[number]),
            "bounds": [float(f"{x:.9g}") for x in components.bounds[number]],
            "elements": format_ranges(where(own)),
        }
        if domain == "instance":
            entry["place"] = describe_copies(
                components.matrices(number), np.array(entry["bounds"]), own
            )
            twins = np.isclose(components.bounds, components.bounds[number]).all(axis=1)
            entry["twinned"] = bool(twins.sum() > 1)
        else:
            entry["place"] = describe(submesh, domain, own)
        entries.append(entry)
    pick = {
        "domain": domain,
        "count": int(chosen.sum()),
        "faces": components.checksum,
        "islands": split,
    }
    return {"pick": pick | {"parts": entries}}


def describe_copies(matrices, bounds, chosen):
    """The markers of the chosen copies, or of a sample of them, as data that JSON can hold."""
    markers = _copy_matching._markers(matrices[_copy_matching._sample(where(chosen))], bounds)
    return {"markers": [float(f"{x:.9g}") for x in markers.ravel()]}


def describe(mesh, domain, chosen):
    """Record where the chosen points, edges or faces lie, as data that JSON can hold."""
    low, high = measure.bounds(mesh)
    axes = high - low > 1e-6 * (high - low).max()
    mesh = _in_unit_cube(mesh, axes)
    if domain == "face":
        return {"axes": axes.tolist(), **_describe_faces(mesh, chosen)}
    ends = mesh.edge_points[chosen] if domain == "edge" else where(chosen)[:, None]
    points, rows = np.unique(ends[:_MAX_SAMPLES], return_inverse=True)
    return {
        "axes": axes.tolist(),
        "points": _rounded_list(mesh.positions[points]),
        "valences": measure.valences(mesh)[points].tolist(),
        "edges": rows.ravel().tolist() if domain == "edge" else [],
        "whole": len(ends) <= _MAX_SAMPLES,
    }


def _rounded_list(values):
    return [round(x, 4) if x % 1 else int(x) for x in values.ravel().tolist()]


def _describe_faces(mesh, chosen):
    """The chosen faces and those around them: as triangles, or if they are many, as samples."""
    sizes, areas = mesh.topology.face_sizes - 2, measure.face_areas(mesh)
    near = grow_flags(mesh, chosen, "face", 1)
    if sizes[near].sum() <= _MAX_TRIANGLES:
        triangles = mesh.corner_points[triangle_corners(mesh)]
        groups = [triangles[flags.repeat(sizes)] for flags in (chosen, near & ~chosen)]
        points, rows = np.unique(np.concatenate(groups), return_inverse=True)
        positions, count = mesh.positions[points], len(groups[0])
        reach = 0.4 * float(
            measure.edge_lengths(mesh)[
                mesh.topology.corner_edges[chosen[mesh.topology.corner_faces]]
            ].mean()
        )
    else:
        neighbouring = near & ~chosen
        samples = [_sample(flags) for flags in (chosen, neighbouring, ~near)]
        positions, count = measure.centres(mesh, "face")[np.concatenate(samples)], len(samples[0])
        rows, reach = np.zeros(0, np.intp), 3 * float(np.sqrt(areas[chosen].sum() / count))
    return {
        "points": _rounded_list(positions),
        "triangles": rows.ravel().tolist(),
        # The chosen triangles, or samples, come first.
        "chosen": count,
        "reach": round(reach, 6),
        "share": round(float(areas[chosen].sum() / (areas.sum() or 1)), 9),
    }


def _sample(flags):
    members = where(flags)
    if len(members) <= _MAX_SAMPLES:
        return members
    # A regular stride would line up with the rows of a grid.
    return members.take((uniform(0, np.arange(_MAX_SAMPLES)) * len(members)).astype(int))
