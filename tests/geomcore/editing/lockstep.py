"""Run an editor and the plain model side by side.

For a long run: `python -m tests.geomcore.editing.lockstep EDITS [SEED]`.
"""

import random
import sys
from contextlib import ExitStack, suppress

import numpy as np

from geomcore import MeshloomError
from tests import oracle, shapes
from tests.geomcore.editing import model

MESHES = [
    shapes.octahedron, shapes.tetrahedron, shapes.torus, shapes.sheet, shapes.prism,
    shapes.bow_tie, shapes.fin, shapes.moebius,
]  # fmt: skip
EDITS = [
    "split_edge", "split_side", "split_face", "add_face", "flip_edge", "collapse_edge",
    "collapse_side", "merge_points", "dissolve_edge", "dissolve_point", "delete",
]  # fmt: skip


def linear(positions):
    return np.asarray(positions) @ [[1.0, 2], [-3, 0.5], [0.25, 4]] + [7, -1]


class Lockstep:
    def __init__(self, mesh):
        mesh = mesh.without_attributes("uv").with_attribute("line", "point", linear(mesh.positions))
        corners = linear(mesh.positions)[mesh.corner_points]
        self._open(mesh.with_attribute("corner_line", "corner", corners))

    def _open(self, mesh):
        self.bracket = ExitStack()
        self.editor = self.bracket.enter_context(mesh.edit())
        self.faces = dict(enumerate(mesh.faces()))
        self.positions = dict(enumerate(mesh.positions))

    def reopen(self):
        """Leave the bracket, check the result and its maps, and go on in a new one."""
        radial = self.editor.radial_edges
        edges = {int(edge): radial.edge_points(edge) for edge in radial.edges()}
        self.bracket.close()
        mesh, maps = self.editor.mesh, self.editor.maps
        oracle.assert_sound(mesh)
        faces = mesh.faces()
        assert (len(faces), mesh.point_count) == (len(self.faces), len(self.positions))
        for face, points in self.faces.items():
            assert faces[maps.faces[face]] == maps.points[points].tolist()
        for edge, points in edges.items():
            assert mesh.edge_points[maps.edges[edge]].tolist() == maps.points[points].tolist()
        expected = np.reshape(list(self.positions.values()), (-1, 3))
        assert np.allclose(mesh.positions[maps.points[list(self.positions)]], expected)
        assert np.allclose(mesh.attribute("line").values, linear(mesh.positions))
        assert np.allclose(
            mesh.attribute("corner_line").values, linear(mesh.positions)[mesh.corner_points]
        )
        self._open(mesh)

    def step(self, name, rng, abandon=False):
        """Make one edit, which both must refuse or both must make. Returns whether it was made."""
        if not self.faces:
            return False
        before, places = dict(self.faces), dict(self.positions)
        face = rng.choice(sorted(self.faces))
        place = rng.randrange(len(self.faces[face]))
        self.face, self.loop, self.all = face, self.faces[face], list(self.faces.values())
        self.a, self.b = oracle.sides(self.loop)[place]
        self.side = self.editor.polygons.face_corner(face, place)
        self.edge = self.editor.radial_edges.edge(self.side)
        self.new = max(self.positions) + 1
        while self._is_spent(self.new):
            self.new += 1
        self.relocated = []
        predict, edit = getattr(self, f"_{name}")(rng)
        expected = None
        with suppress(model.Refused):
            expected = predict()
        made = False
        with suppress(MeshloomError, InterruptedError), self.editor.edit():
            edit()
            made = True
            if abandon:
                raise InterruptedError
        assert made == (expected is not None), (name, self.all, self.a, self.b)
        if abandon or not made:
            expected, self.positions, self.relocated = self.all, places, []
        self._check(expected, before)
        return made and not abandon

    def _is_spent(self, point):
        with suppress(MeshloomError):
            return self.editor.is_deleted("point", point)
        return False

    def _check(self, expected, before):
        view = self.editor.split_points
        assert view.is_valid()
        self.faces = {int(face): list(map(int, view.face_points(face))) for face in view.faces()}
        assert oracle.cycles(self.faces.values()) == oracle.cycles(expected)
        untouched = [face for face, loop in before.items() if any(loop is f for f in expected)]
        assert all(self.faces[face] == before[face] for face in untouched)
        points = sorted({point for face in expected for point in face})
        assert list(view.points()) == points
        self.positions = {point: self.positions[point] for point in points}
        if not points:
            return
        # A corner keeps its value when it is moved to a given point, so that must be set anew.
        for point in set(self.relocated) & set(points):
            self.editor.set_point_value("corner_line", point, view.value("line", point))
        corners = list(view.edges())
        found = [view.value("position", p) + view.value("line", p) for p in points]
        wanted = np.array(list(self.positions.values()))
        assert np.allclose(found, np.hstack([wanted, linear(wanted)]))
        wanted = linear([self.positions[view.point(corner)] for corner in corners])
        assert np.allclose([view.value("corner_line", corner) for corner in corners], wanted)

    def _between(self, point, share):
        low, high = (self.positions[end] for end in sorted((self.a, self.b)))
        self.positions[point] = low + share * (high - low)

    def _any_point(self, rng):
        self.relocated.append(rng.choice(sorted(self.positions)))
        return self.relocated[-1]

    def _split_edge(self, rng):
        share, triangulate = rng.random(), rng.random() < 0.5
        self._between(self.new, share)
        return (
            lambda: model.split_edge(self.all, self.a, self.b, self.new, triangulate),
            lambda: self.editor.split_edge(self.edge, share, triangulate=triangulate),
        )

    def _one_side(self, rng, predict, edit):
        point = self._any_point(rng) if rng.random() < 0.4 else None
        self._between(self.new, 0.5)
        heir = self.new if point is None else point
        return lambda: predict(self.all, self.loop, self.a, self.b, heir), lambda: edit(
            self.side, point
        )

    def _split_side(self, rng):
        return self._one_side(rng, model.split_side, self.editor.split_points.split_edge)

    def _collapse_side(self, rng):
        return self._one_side(rng, model.collapse_side, self.editor.split_points.collapse_edge)

    def _split_face(self, rng):
        other = rng.choice(self.loop)
        return (
            lambda: model.split_face(self.all, self.loop, self.a, other),
            lambda: self.editor.split_face(self.face, self.a, other),
        )

    def _add_face(self, rng):
        points = [self.b, self.a, self._any_point(rng)]
        self.relocated = points
        return (
            lambda: model.need(len(set(points)) == 3) or [*self.all, points],
            lambda: self.editor.add_face(points),
        )

    def _asking_first(self, predict, can, edit):
        def ask_and_edit():
            allowed, made = can(self.edge), False
            try:
                edit(self.edge)
                made = True
            finally:
                assert allowed == made

        return lambda: predict(self.all, *sorted((self.a, self.b))), ask_and_edit

    def _flip_edge(self, _):
        editor = self.editor
        return self._asking_first(model.flip_edge, editor.radial_edges.can_flip, editor.flip_edge)

    def _collapse_edge(self, _):
        editor = self.editor
        self._between(min(self.a, self.b), 0.5)
        return self._asking_first(
            model.collapse_edge, editor.radial_edges.can_collapse, editor.collapse_edge
        )

    def _merge_points(self, rng):
        keep = self._any_point(rng)
        return (
            lambda: model.need(keep != self.a) or model.merge_points(self.all, keep, self.a),
            lambda: self.editor.merge_points(keep, self.a),
        )

    def _dissolve_edge(self, _):
        return lambda: model.dissolve_edge(
            self.all, self.a, self.b
        ), lambda: self.editor.dissolve_edge(self.edge)

    def _dissolve_point(self, _):
        return lambda: model.dissolve_point(self.all, self.a), lambda: self.editor.dissolve_point(
            self.a
        )

    def _delete(self, rng):
        editor = self.editor
        gone, edit, element = rng.choice([
            ([self.loop], editor.delete_face, self.face),
            ([self.loop], editor.split_points.delete_split_point, self.side),
            (model.on_edge(self.all, self.a, self.b), editor.delete_edge, self.edge),
            ([face for face in self.all if self.a in face], editor.delete_point, self.a),
        ])  # fmt: skip
        return lambda: model.replaced(self.all, gone, []), lambda: edit(element)


def run(edits, seed):
    """Returns how many edits were made, and how many more were refused or taken back."""
    rng, made, tried = random.Random(seed), 0, 0
    while made < edits:
        pair = Lockstep(rng.choice(MESHES)())
        # Each sequence favours other edits, so that some grow and some stay manifold.
        weights = [rng.random() ** 3 for _ in EDITS]
        for name in rng.choices(EDITS, weights, k=40):
            if not 0 < len(pair.faces) < 30:
                break
            made, tried = made + pair.step(name, rng, abandon=rng.random() < 0.05), tried + 1
            if rng.random() < 0.05:
                pair.reopen()
        pair.reopen()
    return made, tried - made


if __name__ == "__main__":
    counts = run(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)
    print("{:,} edits made and {:,} refused or taken back; all agree.".format(*counts))
