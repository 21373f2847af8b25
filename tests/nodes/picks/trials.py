"""Random trials of picks: `python -m tests.nodes.picks.trials [count] [first seed]`.

A trial builds a chain of modelling nodes, and picks what a rule describes. It then changes
parameters, inserts a node or bypasses one, and compares the pick with the same rule.

The rules know nothing of history. They read attributes that ordinary nodes store along the chain:

- `label` on faces: which side of a source they are, by their normal, or which node's output.
- `rest` on corners: the position in the source, scaled to run from -1 to 1.
- `up` on corners: 0 at the base of the latest extrusion's walls, and 1 at their top.
- `rim_of` on faces: the label that an inserted inset cut its rim from.
- `top_<id>` and `copy_<id>` on faces: an extrusion's or inset's moved faces, and a copy's number.
"""

import random
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np

import nodes
from geomcore import MeshloomError
from geomcore.errors import collect_warnings
from nodes import Expr, Graph, Link
from nodes.edits.wiring import toggle_bypass

VERDICTS = ("right", "right, but warns", "wrong, warns", "silently wrong")
SIDES = "1 if normal.y > 0.99 else 2 if normal.y < -0.99 else {}"
BOX = SIDES.format("3 if normal.x > 0.9 else 4 if normal.x < -0.9 else 5 if normal.z > 0 else 6")
LABELS = {"box": BOX, "cylinder": SIDES.format(3), "grid": "1", "uv_sphere": "1", "torus": "1"}
MAKERS = ("extrude", "inset", "bevel", "drill", "solidify")
COPIERS = ("array", "mirror")
DIVIDERS = ("subdivide", "loop_cut", "triangulate", "poke")
MOVERS = ("transform", "twist", "smooth", "flip_faces")


class Step(NamedTuple):
    kind: str
    number: int
    inputs: dict
    #: The label of the faces that it works on.
    on: int = 0
    bypassed: bool = False
    #: Whether it was inserted after the pick was made.
    added: bool = False


def inputs_for(kind, rng):
    size, count = (lambda: round(rng.uniform(1, 3), 2)), rng.choice

    def angles():
        return [count([0, 0, 30, 90, 180]) for _ in range(3)]

    return {
        "box": lambda: {
            "size": [size(), size(), size()],
            "divisions": [count([1, 1, 2, 2, 3, 4]) for _ in range(3)],
        },
        "cylinder": lambda: {
            "radius": size(),
            "height": size(),
            "segments": count([8, 12, 16, 20, 24]),
            "rings": count([1, 2, 4]),
            "caps": count(["polygon", "polygon", "fan"]),
        },
        "grid": lambda: (
            {"width": size(), "depth": size()}
            | {"columns": count([2, 4, 6, 8]), "rows": count([1, 2, 3, 4, 6])}
        ),
        "uv_sphere": lambda: (
            {"radius": size()} | {"segments": count([8, 12, 16]), "rings": count([4, 6, 8])}
        ),
        "torus": lambda: {"radius": size(), "segments": count([8, 12]), "sides": count([4, 8])},
        "extrude": lambda: (
            {"distance": size() / 4, "divisions": count([1, 2, 2, 4])} | {"cap_base": False}
        ),
        "inset": lambda: {"thickness": size() / 40},
        "bevel": lambda: {"width": size() / 60, "segments": count([1, 2, 3])},
        "drill": lambda: (
            {"radius": size() / 15, "segments": count([8, 12, 16])} | {"x": size() / 10 - 0.2}
        ),
        "solidify": lambda: {"thickness": size() / 100},
        "array": lambda: {"count": count([2, 3, 4]), "offset": [40 + size(), 0, 0]},
        "mirror": lambda: {"point": [0, 0, -20 - size()], "normal": [0, 0, 1]},
        "subdivide": lambda: {"scheme": count(["linear", "catmull_clark"])},
        "loop_cut": lambda: {"cuts": count([1, 3])},
        "transform": lambda: {
            "rotate": angles(),
            "scale": [size(), 1, 1],
            "translate": [0, 0.1, 0],
        },
        "twist": lambda: {"angle": 10 * size()},
        "smooth": lambda: {"iterations": count([1, 2])},
    }.get(kind, dict)()


def labels_of(steps):
    first = {"box": 6, "cylinder": 3}.get(steps[0].kind, 1)
    return [*range(1, first + 1), *(10 * step.number for step in steps if step.kind in MAKERS)]


def new_step(rng, before, number):
    kinds = [*MAKERS, "extrude", "extrude", "inset", *COPIERS, *DIVIDERS, "subdivide", *MOVERS]
    kind = rng.choice([*kinds, "transform"])
    return Step(kind, number, inputs_for(kind, rng), rng.choice(labels_of(before)))


def new_chain(rng):
    kind = rng.choice(["box", "box", "box", "cylinder", "cylinder", "grid", "uv_sphere", "torus"])
    steps = [Step(kind, 0, inputs_for(kind, rng))]
    for number in range(1, rng.randint(1, 5) + 1):
        steps.append(new_step(rng, steps, number))
    return steps


def changed(steps, rng):
    steps = list(steps)
    for _ in range(rng.randint(1, 3)):
        place, how = rng.randrange(len(steps)), rng.random()
        step = steps[place]
        if how < 0.4:
            step = new_step(rng, steps[: place + 1], len(steps))
            steps.insert(place + 1, step._replace(added=True))
        elif how < 0.5 and place:
            steps[place] = step._replace(bypassed=True)
        else:
            place = place if how < 0.75 else 0
            steps[place] = steps[place]._replace(inputs=inputs_for(steps[place].kind, rng))
    return steps


class Chain:
    """The graph of some steps, with the nodes that store what the rules read."""

    def __init__(self, steps):
        self.graph, self.last = Graph(), None
        self._source(steps[0])
        for step in steps[1:]:
            self._step(step, f"{step.kind}_{step.number}")
        self.graph = self.graph.with_output(self.last)

    def add(self, node_id, kind, **inputs):
        wire = {"a" if kind == "boolean" else "mesh": self.last} if self.last else {}
        self.graph, self.last = self.graph.with_node(node_id, kind, **wire, **inputs), Link(node_id)

    def store(self, name, domain, value, selection=True):
        node_id = f"{name} after {self.last.node.split()[-1]}"
        while node_id in self.graph.nodes:
            node_id = f"again {node_id}"
        inputs = {"name": name, "domain": domain, "value": value, "selection": selection}
        self.add(node_id, "store_attribute", **inputs)

    def _source(self, step):
        self.add("source", step.kind, **step.inputs)
        size = np.ptp(nodes.evaluate(self.graph).positions, axis=0) / 2
        x, y, z = np.where(size > 0, size, 1)
        self.store("label", "face", Expr(LABELS[step.kind]))
        self.store("rest", "corner", Expr(f"position / ({x}, {y}, {z})"))
        self.store("up", "corner", 0)
        self.store("rim_of", "face", 0)

    def _step(self, step, node_id):
        kind, inputs, label = step.kind, dict(step.inputs), 10 * step.number
        if kind == "drill":
            return None if step.bypassed else self._drill(node_id, label, **inputs)
        if kind in ("extrude", "inset", "triangulate", "poke"):
            inputs["selection"] = Expr(f"label == {step.on}")
        elif kind == "loop_cut":
            inputs["selection"] = Expr("index < 2")
        elif kind == "bevel":
            # On an edge each is the mean of its faces', so these differ where two labels meet.
            self.store("square", "face", Expr("label * label"))
            inputs["selection"] = Expr("square - label * label > 0.01")
        if kind == "array":
            self.store("origin", "face", Expr("position.x"))
        elif kind == "extrude":
            self.store("base", "point", Expr("position"))
        self.add(node_id, kind, **inputs)
        if step.bypassed:
            self.graph = toggle_bypass(self.graph, {node_id})
            return None
        made = {"extrude": "side", "inset": "rim", "bevel": "new_faces", "solidify": "inner"}
        if kind in made:
            old = Expr("label") if kind == "inset" and step.added else 0
            self.store("rim_of", "face", old, Link(node_id, made[kind]))
            self.store("label", "face", label, Link(node_id, made[kind]))
        if kind in ("extrude", "inset"):
            top = Link(node_id, "top" if kind == "extrude" else "inner")
            self.store(f"top_{step.number}", "face", Expr("label"), top)
        if kind == "extrude":
            self.store("lifted", "point", Expr(f"length(position - base) / {inputs['distance']}"))
            self.store("up", "corner", Expr("lifted"), Link(node_id, "side"))
        elif kind == "solidify":
            self.store("label", "face", label + 1, Link(node_id, "rim"))
        elif kind == "mirror":
            self.store(f"copy_{step.number}", "face", 1, Link(node_id, "image"))
        elif kind == "array":
            number = f"round((position.x - origin) / {inputs['offset'][0]})"
            self.store(f"copy_{step.number}", "face", Expr(number))
        return None

    def _drill(self, node_id, label, radius, segments, x):
        body, self.last = self.last, None
        self.add(f"bit_{label}", "cylinder", radius=radius, segments=segments, height=30)
        self.store("label", "face", label)
        self.store("rest", "corner", Expr(f"position / ({radius}, 15, {radius})"))
        self.store("bore", "face", 1)
        self.add(f"place_{label}", "transform", translate=[x, 0, 0.013])
        bit, self.last = self.last, body
        self.add(node_id, "boolean", b=bit, operation="difference")


class Rule(NamedTuple):
    """Some faces, and which of their elements are meant."""

    domain: str
    form: str
    label: int
    #: The number of a step whose moved faces are meant, or 0.
    top: int
    #: The number that each copying step's copies must have, or None for all.
    copies: dict
    #: An axis and a sign.
    half: tuple

    def elements(self, mesh, strict=False):
        """Flags. With `strict`, None if they are not what the rule says, to one who sees only them.

        That is so if it cuts through a face, or if its points are also those of other faces or
        edges, as the points of a cap's rim are all the points of the cap.
        """
        starts, sizes = mesh.face_offsets[:-1], np.diff(mesh.face_offsets)
        faces = self._faces(mesh, "label")
        values = self._heights(mesh)
        lows, highs = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        whole = faces
        if self.form in ("half", "middle loop"):
            if strict and (faces & (lows < -1e-6) & (highs > 1e-6)).any():
                return None
            faces = faces & (np.add.reduceat(values, starts) / sizes > 1e-6)
        elif self.form == "one wall" and faces.any():
            faces = faces & (lows > highs[faces].max() - 1e-6)
        if self.domain == "face":
            return faces
        if self.form in ("whole", "rim", "hole's rim"):  # Its outer points and edges stay its own.
            faces = faces | self._faces(mesh, "rim_of")
        edges = None if self.form in ("whole", "half") else self._line(mesh, faces, whole, values)
        if self.domain == "edge":
            return edges
        points = (
            mesh.corner_points[faces.repeat(sizes)] if edges is None else mesh.edge_points[edges]
        )
        points = np.isin(np.arange(mesh.point_count), points)
        filled = np.logical_and.reduceat(points[mesh.corner_points], starts)
        if edges is None:
            is_plain = (filled == faces).all()
        else:
            is_plain = not filled.any() and (points[mesh.edge_points].all(axis=1) == edges).all()
        return points if is_plain or not strict else None

    def undecided(self, mesh):
        """Flag the slivers that lie wholly beside the line that halves a region, but not on it.

        A boolean leaves such, and a bevel slides `rest` by more than their width.
        """
        gaps, own = np.abs(self._heights(mesh)), self._faces(mesh, "label")
        close = own.repeat(np.diff(mesh.face_offsets)) & (gaps < 0.01)
        close &= self.form in ("half", "middle loop")
        near, off = np.zeros((2, mesh.point_count), bool)
        near[mesh.corner_points[close]] = off[mesh.corner_points[close & (gaps > 1e-6)]] = True
        if self.domain == "edge":
            return near[mesh.edge_points].all(axis=1) & off[mesh.edge_points].any(axis=1)
        if self.domain == "point":
            return off
        return np.logical_and.reduceat(close, mesh.face_offsets[:-1])

    def _heights(self, mesh):
        """How far each corner is from the line that halves the region, towards the half meant."""
        (axis, sign), names = self.half, mesh.attributes
        return sign * (names["up"].values - 0.5 if axis == 3 else names["rest"].values[:, axis])

    def _faces(self, mesh, attribute):
        names = mesh.attributes
        faces = names[attribute].values == self.label
        if top := names.get(f"top_{self.top}"):
            faces &= top.values == self.label
        for name, item in names.items():
            wanted = self.copies.get(name, 0)
            if name.startswith("copy_") and wanted is not None:
                faces &= item.values == wanted
        return faces & all(name in names for name, wanted in self.copies.items() if wanted)

    def _line(self, mesh, faces, whole, values):
        names, sizes = mesh.attributes, np.diff(mesh.face_offsets)

        def uses(chosen):
            edges = mesh.topology.corner_edges[chosen.repeat(sizes)]
            return np.bincount(edges, minlength=mesh.edge_count)

        edges = uses(faces) == 1
        bored = uses(names["bore"].values > 0) > 0 if "bore" in names else np.zeros_like(edges)
        if self.form == "hole's rim" or not bored[edges].all():
            edges &= bored == (self.form == "hole's rim")
        if self.form == "middle loop":
            level = np.zeros(mesh.point_count, bool)
            level[mesh.corner_points[whole.repeat(sizes) & (np.abs(values) < 1e-4)]] = True
            edges = (uses(whole) > 0) & level[mesh.edge_points].all(axis=1) & faces.any()
        return edges


def new_rule(steps, rng):
    label = rng.choice(labels_of(steps))
    maker = next((step.kind for step in steps if 10 * step.number == label), steps[0].kind)
    forms = [("face", "whole")] * 2 + [("face", "half")] * 3 + [("point", "whole")]
    forms += [("point", "half"), ("edge", "rim"), ("edge", "rim"), ("edge", "middle loop")]
    forms += [("point", "middle loop")] + [("face", "one wall")] * 3 * (maker in MAKERS[:2])
    forms += [("edge", "hole's rim"), ("point", "rim")]
    domain, form = rng.choice(forms)
    tops = [step.number for step in steps if step.kind in MAKERS[:2] and step.on == label]
    copiers = [step for step in steps if step.kind in COPIERS]
    copies = {f"copy_{step.number}": rng.choice([None, 0, 1]) for step in copiers}
    axis = rng.choice([0, 1, 2] + [3, 3] * (maker == "extrude" and form != "one wall"))
    return Rule(domain, form, label, rng.choice([0, *tops]), copies, (axis, rng.choice([1, -1])))


def evaluated(graph):
    """The mesh and the warnings, or None if the chain cannot be built or grows large."""
    with collect_warnings() as warnings:
        try:
            mesh = nodes.evaluate(graph)
        except MeshloomError as error:
            if "internal error" in str(error):
                raise
            return None, []
    return (mesh if 0 < mesh.face_count < 4000 else None), warnings


class Trial(NamedTuple):
    verdict: str
    rule: Rule
    before: list
    after: list
    pick: dict
    note: str


def trial(seed):
    """One trial whose rule describes a region before the change, and some elements after it."""
    rng = random.Random(seed)
    while True:
        before = new_chain(rng)
        chain = Chain(before)
        if (mesh := evaluated(chain.graph)[0]) is None:
            continue
        for _ in range(10):
            rule = new_rule(before, rng)
            if (chosen := rule.elements(mesh, strict=True)) is not None and 0 < chosen.mean() < 1:
                break
        else:
            continue
        pick = nodes.make_pick(chain.graph, chain.last, rule.domain, np.flatnonzero(chosen))
        chain = Chain(after := changed(before, rng))
        chain.add("s", "store_attribute", name="s", domain=rule.domain, selection=pick, value=1)
        mesh, warnings = evaluated(chain.graph.with_output(chain.last))
        if mesh is None or not (meant := rule.elements(mesh)).any():
            continue
        stored = mesh.attributes.get("s")
        taken = stored.values > 0.5 if stored else np.zeros_like(meant)
        meant = np.where(rule.undecided(mesh), taken, meant)
        doubts = [text for text in warnings if "pick again" in text]
        verdict = VERDICTS[bool(doubts) if (taken == meant).all() else 3 - bool(doubts)]
        note = f"took {taken.sum()}, {(taken & meant).sum()} of the {meant.sum()} meant {doubts}"
        return Trial(verdict, rule, before, after, pick["pick"], note)


def main(count=1000, first=0):
    tally = Counter(dict.fromkeys(VERDICTS, 0))
    for seed in range(first, first + count):
        tally[(result := trial(seed)).verdict] += 1
        if result.verdict != "right":
            print(f"seed {seed}: {result.verdict}; {result.note}")
    print(", ".join(f"{number} {verdict}" for verdict, number in tally.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
