"""Read the shapes of an SVG drawing as curves."""

from __future__ import annotations

import io
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from geomcore.curves.outlines import Outline, Pen, filled_boundaries, outlines_to_curves
from geomcore.errors import MeshloomError, counted, warn
from geomcore.io.files import as_utf8, read_bytes
from geomcore.mesh import Mesh
from geomcore.query.measure import bounds
from geomcore.runtime.limits import Limit

MAX_ELEMENTS = Limit("MESHLOOM_MAX_SVG_ELEMENTS", 1_000_000)

_METRES_PER_PIXEL = 0.0254 / 96
_XLINK = "{http://www.w3.org/1999/xlink}href"
#: Elements whose contents are drawn only through a reference, if at all.
_UNDRAWN = ("marker", "mask", "symbol")


def svg_outlines(path: Path, size: float = 2.0, segments: int = 8) -> Mesh:
    """Curves in XZ: the boundary of each filled shape's area, and other shapes' paths as drawn.

    The drawing is centred, and scaled so that its longer side is `size`. With 0 it keeps its size
    in metres and its position on the page. Points get their shape's number as `shape`, and its
    `color`.
    """
    import svgelements

    source = _preprocess(path)
    try:
        drawing = svgelements.SVG.parse(source, reify=False, on_error="raise")
        shapes = [
            (_outlines_of(svgelements.Path(item), segments), _color_of(item))
            for item in drawing.elements()
            if isinstance(item, svgelements.Shape) and item.values.get("visibility") != "hidden"
        ]
    except MeshloomError:
        raise
    except Exception as error:  # On bad input, svgelements raises errors of many types.
        reason = f": {error}" if isinstance(error, ValueError) and str(error) else ""
        raise MeshloomError(f"{path}: a path, length or transform is damaged{reason}") from None
    if not (shapes := [shape for shape in shapes if shape[0]]):
        warn(f"{path}: the drawing has no shapes")
    mesh = outlines_to_curves([outline for outlines, _ in shapes for outline in outlines])
    counts = np.array([sum(len(o.points) for o in outlines) for outlines, _ in shapes], int)
    colors = np.array([color for _, color in shapes]).reshape(-1, 3).repeat(counts, axis=0)
    mesh = mesh.with_attribute("shape", "point", np.arange(len(shapes)).repeat(counts))
    mesh = mesh.with_attribute("color", "point", colors)
    low, high = bounds(mesh)
    if size and (longest := (high - low).max()):
        return mesh.with_positions((mesh.positions - (low + high) / 2) * (size / longest))
    return mesh.with_positions(mesh.positions * _METRES_PER_PIXEL)


def _outlines_of(path: Any, segments: int) -> list[Outline]:
    import svgelements

    # The curves are transformed as points, because the library's arcs do not survive a shear.
    pen, m = Pen(segments), path.transform
    for segment in path.segments(transformed=False):
        if isinstance(segment, svgelements.Move):
            pen.moveTo(tuple(segment.end))
        elif isinstance(segment, svgelements.Close):
            pen.closePath()
        elif isinstance(segment, svgelements.CubicBezier):
            pen.curveTo(tuple(segment.control1), tuple(segment.control2), tuple(segment.end))
        elif isinstance(segment, svgelements.QuadraticBezier):
            pen.curveTo(tuple(segment.control), tuple(segment.end))
        elif isinstance(segment, svgelements.Arc) and segment.sweep:
            steps = math.ceil(abs(segment.sweep) / (math.pi / 2) * segments - 1e-6)
            pen.lineTo(*np.asarray(segment.npoint(np.linspace(0, 1, steps + 1)[1:])).tolist())
        else:
            pen.lineTo(tuple(segment.end))
    matrix = np.array([[m.a, -m.b], [m.c, -m.d]])
    drawn = [Outline(points @ matrix + (m.e, -m.f), closed) for points, closed in pen.outlines()]
    if not all(np.abs(outline.points).max() < 1e15 for outline in drawn):
        raise ValueError("a coordinate is out of range")
    if _is_paint(path.fill):
        return filled_boundaries(drawn, even_odd=path.values.get("fill-rule") == "evenodd") or drawn
    return drawn


def _is_paint(color: Any) -> bool:
    return color is not None and color.value is not None


def _color_of(shape: Any) -> tuple[float, ...]:
    paint = next(filter(_is_paint, (shape.fill, shape.stroke)), None)
    if paint is None or "url(" in shape.values.get("fill", ""):
        return 1, 1, 1
    return paint.red / 255, paint.green / 255, paint.blue / 255


def _preprocess(path: Path) -> io.BytesIO:
    """Validate the XML, warn of what is not read, and return it ready for svgelements.

    Text and images are removed. Markers, masks and symbols are wrapped in <defs>, so that they are
    not drawn where they are defined.
    """
    data = read_bytes(path)
    if (text := as_utf8(data, path).lstrip()) != data.lstrip():
        text = re.sub(rb"^<\?xml.*?\?>", b"", text)  # It names the encoding that the file had.
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise MeshloomError(f"{path}: this is not SVG, or it is cut off: {error}") from None
    if _tag(root) != "svg":
        raise MeshloomError(f"{path}: this is not SVG; it begins with <{_tag(root)}>")
    _check_expansion(root, path)
    tags = Counter(map(_tag, root.iter()))
    for tag, remedy in (("text", "; convert text to paths first"), ("image", "")):
        if tags[tag]:
            warn(f"{path}: left out {counted(tags[tag], f'<{tag}> element')}{remedy}")
    if tags["clipPath"] or tags["mask"]:
        warn(f"{path}: clipping and masks are not applied")
    for parent in [*root.iter()]:
        for place, child in enumerate(parent):
            if _tag(child) in (*_UNDRAWN, "text", "image"):
                parent[place] = ElementTree.Element(root.tag.removesuffix("svg") + "defs")
                parent[place].extend([child] if _tag(child) in _UNDRAWN else [])
    return io.BytesIO(ElementTree.tostring(root))


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _check_expansion(root: ElementTree.Element, path: Path) -> None:
    """Limit the element count with <use> expanded: a few nested ones can mean billions."""
    named = {f"#{name}": element for element in root.iter() if (name := element.get("id"))}
    sizes: dict[ElementTree.Element, int] = {}

    def size_of(element: ElementTree.Element) -> int:
        if element not in sizes:
            used = named.get(element.get("href", element.get(_XLINK, "")))
            inner = [*element, used] if used is not None and _tag(element) == "use" else element
            sizes[element] = 1 + sum(map(size_of, inner))
        return sizes[element]

    try:
        count = size_of(root)
    except RecursionError:
        raise MeshloomError(f"{path}: an element uses itself, or is nested too deep") from None
    MAX_ELEMENTS.check(count, f"{path}: the drawing has {count:,} elements")
