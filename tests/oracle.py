"""Slow, plain measurements that share no code with geomcore."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np


def sides(loop):
    return list(zip(loop, [*loop[1:], loop[0]], strict=True))


def edge_uses(mesh):
    return Counter(frozenset(side) for face in mesh.faces() for side in sides(face))


def area_vector(ring):
    return sum(np.cross(a, b) for a, b in sides(list(ring))) / 2


def area(mesh):
    return sum(np.linalg.norm(area_vector(mesh.positions[face])) for face in mesh.faces())


def volume(mesh):
    rings = [mesh.positions[face] for face in mesh.faces()]
    return sum(area_vector(ring) @ ring.mean(axis=0) for ring in rings) / 3


def curve_lengths(mesh):
    chains = [mesh.positions[curve] for curve in mesh.curves()]
    return [sum(np.linalg.norm(b - a) for a, b in pairwise(chain)) for chain in chains]


def enclosed_areas(mesh):
    """Of closed curves, seen from above; negative if clockwise."""
    assert all(curve[0] == curve[-1] for curve in mesh.curves())
    return [area_vector(mesh.positions[curve[:-1]])[1] for curve in mesh.curves()]


def uv_area(mesh):
    loops = np.split(mesh.attribute("uv").values.astype(float), mesh.face_offsets[1:])[:-1]
    return sum(abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in sides(list(f)))) for f in loops) / 2


def counts(mesh):
    return mesh.point_count, len(edge_uses(mesh)), mesh.face_count


def euler(mesh):
    points, edges, faces = counts(mesh)
    return points - edges + faces


def border_count(mesh):
    return sum(uses == 1 for uses in edge_uses(mesh).values())


def is_oriented(mesh):
    return all(n == 1 for n in Counter(s for face in mesh.faces() for s in sides(face)).values())


def fan_counts(faces):
    """How many groups the faces at each point form, if those that share an edge are one."""
    fans = defaultdict(list)
    for face in faces:
        for i, point in enumerate(face):
            spokes = {face[i - 1], face[(i + 1) % len(face)]}
            touching = [fan for fan in fans[point] if fan & spokes]
            fans[point] = [fan for fan in fans[point] if not fan & spokes]
            fans[point].append(spokes.union(*touching))
    return {point: len(groups) for point, groups in fans.items()}


def is_manifold(mesh):
    return max(edge_uses(mesh).values(), default=0) <= 2 and {
        *fan_counts(mesh.faces()).values()
    } <= {1}


def is_solid(mesh):
    return is_manifold(mesh) and is_oriented(mesh) and not border_count(mesh)


def cycles(faces):
    """Faces in a form that ignores their order and where each starts."""
    return sorted(min(tuple(f[i:] + f[:i]) for i in range(len(f))) for f in map(list, faces))


def assert_sound(mesh):
    """What holds for every mesh that an operation returns."""
    faces = mesh.faces()
    assert all(len(face) >= 3 for face in faces)
    assert all(0 <= point < mesh.point_count for face in faces for point in face)
    assert all(a != b for face in faces for a, b in sides(face))
    for curve in mesh.curves():
        assert len(curve) >= 2
        assert all(0 <= point < mesh.point_count for point in curve)
        assert all(a != b for a, b in pairwise(curve))
    assert np.isfinite(mesh.positions).all()
    assert mesh.edge_count == len(edge_uses(mesh))
    for name, attribute in mesh.attributes.items():
        assert len(attribute.values) == mesh.count(attribute.domain), name
        assert np.isfinite(attribute.values).all(), name


def assert_places_follow(mesh):
    """The attributes of `shapes.decorated` that copy positions were blended as positions were."""
    assert np.allclose(mesh.attribute("place").values, mesh.positions)
    assert np.allclose(mesh.attribute("corner_place").values, mesh.positions[mesh.corner_points])
