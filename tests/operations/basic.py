"""The basic edits and repairs."""

from geomcore.mesh.join import join_meshes
from geomcore.ops.create.create_face import append_face
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.edit import delete, dissolve, flip_edge, poke, rip_edges, split_face
from geomcore.ops.edit.collapse_edge import collapse_edges
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.ops.remesh import triangulate
from geomcore.ops.repair import clean_up, orient_faces, weld
from geomcore.query import measure
from tests.shapes import some


def split(mesh, seed):
    chosen = some(mesh.edge_count, seed)
    return split_edges(mesh, chosen, 1 + seed % 2, 0.3, triangulate=seed % 3 > 0).mesh


def collapse(mesh, seed):
    return collapse_edges(mesh, some(mesh.edge_count, seed, 0.15)).mesh


def extrude(mesh, seed):
    chosen = some(mesh.face_count, seed, 0.6)
    return extrude_faces(mesh, chosen, 0.3, individual=seed % 2 == 0).mesh


def mirror(mesh, _):
    return transform_points(mesh, rotate=(10, 20, 30), scale=(-1, 2, 1))


def double(mesh, _):
    return join_meshes([mesh, transform_points(mesh, translate=(9, 0, 0))])


def store_centres(mesh, _):
    return mesh.with_attribute("centre", "face", measure.centres(mesh, "face"))


def flip(mesh, seed):
    return flip_faces(mesh, some(mesh.face_count, seed))


def add_face(mesh, _):
    return append_face(
        mesh, range(min(mesh.point_count, 2)), [(7, 0, 0), (7, 1, 0), (6, 2, 0)]
    ).mesh


def turn_edges(mesh, seed):
    return flip_edge.flip_edges(mesh, some(mesh.edge_count, seed)).mesh


def cut(mesh, seed):
    return split_face.split_faces(mesh, some(mesh.point_count, seed, 0.5)).mesh


def remove(mesh, seed):
    domain = ("point", "edge", "face")[seed % 3]
    return delete.delete(mesh, some(mesh.count(domain), seed, 0.15), domain)


def melt(mesh, seed):
    domain = ("point", "edge", "face")[seed % 3]
    return dissolve.dissolve(
        mesh, some(mesh.count(domain), seed, 0.7 if seed % 2 else 0.3), domain
    ).mesh


def spike(mesh, seed):
    return poke.poke_faces(mesh, some(mesh.face_count, seed), 0.2).mesh


def to_triangles(mesh, seed):
    return triangulate.triangulate_faces(mesh, some(mesh.face_count, seed, 0.7))


def merge(mesh, seed):
    return weld.weld_points(mesh, 0.3 + seed % 4 / 2, some(mesh.point_count, seed, 0.7)).mesh


def rip(mesh, seed):
    return rip_edges.rip_edges(mesh, some(mesh.edge_count, seed)).mesh


def orient(mesh, _):
    return orient_faces.orient_faces(mesh).mesh


def clean(mesh, _):
    return clean_up.clean_up(mesh)


KEEP_MANIFOLD = [
    split,
    collapse,
    extrude,
    mirror,
    double,
    store_centres,
    turn_edges,
    cut,
    melt,
    spike,
    orient,
]
OPERATIONS = [flip, add_face, remove, to_triangles, merge, rip, clean, *KEEP_MANIFOLD]
