"""Where the points of new curves lie along them, for picks. See `geomcore.mesh.curve_places`."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from geomcore.curves import primitives
from geomcore.mesh.curve_places import as_places
from geomcore.numeric.arrays import indices
from geomcore.query.curve_frames import Paths
from geomcore.runtime.array_types import Array
from nodes.declare.naming import Faces, Layout, Values, checksum, file_check

_WHOLE: Mapping[str, Faces] = {"curve": slice(None)}


def evenly(_inputs: Values, outputs: Values) -> Layout:
    """One curve, from 0 to 1 in equal steps."""
    mesh = outputs["mesh"]
    count, closed = mesh.point_count, bool(mesh.topology.curves.closed.any())
    return Layout(_WHOLE, lambda: as_places(indices(count) / max(count - (not closed), 1), closed))


def arc(inputs: Values, outputs: Values) -> Layout:
    """From 0 to 1 round the arc. The way back lies beyond that."""
    count, segments = outputs["mesh"].point_count, inputs["segments"]
    if count == segments or inputs["closure"] == "open":
        return evenly(inputs, outputs)
    parameters = np.append(indices(segments + 1) / segments, 1.25)[:count]
    return Layout(_WHOLE, lambda: as_places(parameters, parameters[-1] + 0.25))


def rectangle(inputs: Values, _outputs: Values) -> Layout:
    return Layout(_WHOLE, lambda: primitives.rectangle_places(**inputs))


def star(inputs: Values, outputs: Values) -> Layout:
    return evenly(inputs, outputs)._replace(check=f"~{inputs['tips']} tips")


def by_anchors(inputs: Values, outputs: Values) -> Layout:
    """Anchor `i` lies at `i`. With more anchors or fewer, those numbers may mean others."""
    mesh, segments = outputs["mesh"], inputs["segments"]
    spans = (mesh.point_count - 1) // segments + 1
    period = spans * bool(mesh.topology.curves.closed.any())
    check = f"~{spans} anchors"
    return Layout(
        _WHOLE, lambda: as_places(indices(mesh.point_count) / segments, period), check=check
    )


def by_curves(_inputs: Values, outputs: Values) -> Layout:
    """Numbered curves, each from 0 to 1 in equal steps. Any change of counts puts that in doubt."""
    mesh = outputs["mesh"]
    paths = Paths.of(mesh)
    pieces = np.zeros(mesh.point_count, np.int32)
    pieces[paths.points] = paths.curves

    def chart() -> Array:
        places = np.zeros((mesh.point_count, 2), np.float32)
        steps = np.maximum(np.diff(paths.offsets) - ~paths.closed, 1)[paths.curves]
        along = indices(len(steps)) - paths.firsts[paths.curves]
        places[paths.points] = as_places(along / steps, paths.closed[paths.curves])
        return places

    return Layout(_WHOLE, chart, pieces=pieces, check=f"~{checksum(paths.offsets)}")


def drawing(inputs: Values, outputs: Values) -> Layout:
    layout = by_curves(inputs, outputs)
    return layout._replace(check=layout.check + file_check(inputs["path"]))


def letters(inputs: Values, outputs: Values) -> Layout:
    """A region for each letter, such as `letter e` and `letter e 2`, with its outlines numbered."""
    layout, mesh = by_curves(inputs, outputs), outputs["mesh"]
    if not mesh.point_count or layout.pieces is None:
        return layout
    text = "".join(inputs["text"].replace("\\n", "\n").expandtabs(4).splitlines()).rstrip()
    glyphs = mesh.attribute("glyph").values
    starts = np.searchsorted(glyphs, indices(int(glyphs[-1]) + 2))
    check = checksum(np.frombuffer(f"{text} {inputs['font']}".encode(errors="replace"), np.uint8))
    seen: Counter[str] = Counter()
    regions = {}
    for glyph in range(len(starts) - 1):
        # After a ligature, it is not known which glyph is which letter.
        role = f"letter {text[glyph]}" if len(text) == len(starts) - 1 else f"glyph {check}"
        seen[role] += 1
        if starts[glyph] < starts[glyph + 1]:
            own = slice(starts[glyph], starts[glyph + 1])
            regions[role + (f" {seen[role]}" if seen[role] > 1 else "")] = own
    pieces = layout.pieces - layout.pieces[starts[glyphs]]
    return layout._replace(regions=regions, pieces=pieces, check=layout.check + check)
