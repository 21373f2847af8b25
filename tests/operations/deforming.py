"""Extrusions, deformations, and what sets a mesh's look."""

from geomcore.ops.attributes import set_normals
from geomcore.ops.attributes.set_color import paint
from geomcore.ops.deform import deform
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.deform.transform_frame import followed_frame
from geomcore.ops.deform.tweak import Tweak, apply_tweak
from geomcore.ops.extrude.edges import extrude_edges
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.ops.extrude.points import extrude_points
from geomcore.ops.uv.project import METHODS, project_uvs
from geomcore.ops.uv.quick_unwrap import unwrap_by_projection
from geomcore.ops.uv.unwrap import unwrap_uvs
from geomcore.query import measure
from geomcore.scene.materials import Material, assign_material
from tests.shapes import some


def raise_horns(mesh, seed):
    chosen = some(mesh.face_count, seed, 0.6)
    direction = (0, seed % 2, 0)
    return extrude_faces(mesh, chosen, direction=direction, divisions=2, taper=0.5, twist=20).mesh


def grow_borders(mesh, seed):
    chosen = some(mesh.edge_count, seed, 0.6) & (mesh.topology.edge_uses == 1)
    return extrude_edges(mesh, chosen, 0.2, divisions=1 + seed % 2).mesh


def grow_fins(mesh, seed):
    chosen = some(mesh.edge_count, seed)
    return extrude_edges(mesh, chosen, 0.2, direction=(0, seed % 2, 0), taper=0.8, twist=10).mesh


def raise_spikes(mesh, seed):
    return extrude_points(mesh, some(mesh.point_count, seed), divisions=1 + seed % 2, twist=9).mesh


def move_with_selection(mesh, seed):
    chosen = some(mesh.point_count, seed, 0.8)
    origin, axes = followed_frame(mesh, "point", chosen, [(0, 1, 0), (1, 0, 0), (0, 0, -1)])
    return transform_points(mesh, (0, 0.1, 0), (0, 9, 0), (1, 1, 1), chosen, origin, axes)


def tweak_softly(mesh, seed):
    tweak = Tweak((0, 0.1, 0), (5, 9, 0), radius=1.5, connected=seed % 3 != 2, clip="z")
    return apply_tweak(mesh, some(mesh.point_count, seed), tweak._replace(symmetry="x"[: seed % 2]))


def slide(mesh, seed):
    return apply_tweak(mesh, some(mesh.point_count, seed), Tweak(slide=0.3 - 0.6 * (seed % 2)))


def warp(mesh, seed):
    how = (deform.bend_points, deform.twist_points, deform.taper_points)[seed % 3]
    return how(mesh, some(mesh.point_count, seed, 0.8), axis=(1, 2, 3))


def swell(mesh, seed):
    chosen = some(mesh.point_count, seed)
    return deform.displace_points(mesh, chosen, 0.1, measure.normals(mesh, "point"))


def shrink(mesh, seed):
    domain = ("face", "edge")[seed % 2]
    return deform.scale_elements(mesh, some(mesh.count(domain), seed), domain, (0.5, 0.5, 0.5))


def shade(mesh, seed):
    smooth = set_normals.shade_smooth(mesh, True, 100 if seed % 2 else None)
    return set_normals.shade_flat(smooth, some(mesh.face_count, seed))


def project(mesh, seed):
    return project_uvs(mesh, some(mesh.face_count, seed, 0.8), METHODS[seed % 4])


def unwrap(mesh, seed):
    return unwrap_uvs(mesh, some(mesh.face_count, seed, 0.8))


def unwrap_quickly(mesh, seed):
    seams = some(mesh.edge_count, seed, 0.1)
    return unwrap_by_projection(mesh, some(mesh.face_count, seed, 0.8), seams=seams)


def dress(mesh, seed):
    domain = ("point", "corner", "face")[seed % 3]
    mesh = paint(mesh, some(mesh.count(domain), seed), domain, (1, 0.5, 0))
    return assign_material(mesh, some(mesh.face_count, seed), "paint", Material())


KEEP_MANIFOLD = [
    raise_horns,
    grow_borders,
    raise_spikes,
    move_with_selection,
    tweak_softly,
    slide,
    warp,
    swell,
    shrink,
    shade,
    project,
    unwrap,
    unwrap_quickly,
    dress,
]
OPERATIONS = [grow_fins, *KEEP_MANIFOLD]
