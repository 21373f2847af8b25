"""Curves nodes that make outlines from SVG drawings and from text."""

from pathlib import Path
from typing import Annotated

from geomcore import Mesh
from geomcore.io.fonts import ALIGNMENTS, text_outlines
from geomcore.io.svg import svg_outlines
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, FilePath, Integer, Number, Text
from nodes.library.curves import _layouts

_Segments = Annotated[int, Integer("Straight pieces for each curved one", min=1, max=256)]


@node("Curves")
@naming(source=_layouts.drawing)
def import_svg(
    path: Annotated[Path, FilePath("The drawing, relative to the graph")] = "",  # type: ignore[assignment]
    size: Annotated[float, Number("The longer side; 0 keeps the real size in metres", min=0)] = 2.0,
    segments: _Segments = 8,
) -> Mesh:
    """Read the outlines of an SVG drawing, lying on the ground.

    A filled shape gives the edge of its ink, ready for Fill; any other gives its lines. Points
    have their shape's `color`, and its number as `shape`.
    """
    return svg_outlines(path, size, segments)


@node("Curves")
@naming(source=_layouts.letters)
def text(
    text: Annotated[str, Text("What to write; \\n starts a new line")] = "Text",
    font: Annotated[
        Path | None, FilePath("A TrueType or OpenType file; else Source Sans Pro", optional=True)
    ] = "",  # type: ignore[assignment]
    size: Annotated[float, Number("The font's size; capitals are about 0.7 of it", min=0)] = 1.0,
    align: Annotated[
        str, Choice("Which part of each line is at the origin", choices=tuple(ALIGNMENTS))
    ] = "centre",
    spacing: Annotated[float, Number("Extra room between letters, as a share of the size")] = 0.0,
    line_height: Annotated[float, Number("From line to line, as a share of the size")] = 1.2,
    segments: _Segments = 4,
) -> Mesh:
    """The outlines of text, lying on the ground, ready for Fill.

    Points have their letter's number as `glyph`.
    """
    lines = text.replace("\\n", "\n")
    return text_outlines(lines, font, size, align, spacing, line_height, segments)
