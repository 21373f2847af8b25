"""Text as glyph outlines. HarfBuzz shapes it, with the font's kerning, ligatures and accents."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from geomcore.curves.outlines import Outline, Pen, filled_boundaries, outlines_to_curves
from geomcore.errors import MeshloomError, warn
from geomcore.io.files import read_bytes
from geomcore.mesh import Mesh
from geomcore.runtime.limits import check_size

ALIGNMENTS = {"left": 0.0, "centre": 0.5, "right": 1.0}


def text_outlines(
    text: str,
    font: Path | None = None,
    size: float = 1.0,
    align: str = "centre",
    spacing: float = 0.0,
    line_height: float = 1.2,
    segments: int = 6,
) -> Mesh:
    """Text as closed curves in the XZ plane, with the first baseline along X.

    `size` is the font's em, and `spacing` and `line_height` are in ems. The point attribute `glyph`
    numbers the glyphs from 0.
    """
    import uharfbuzz

    path = font or _built_in_font()
    face = uharfbuzz.Face(uharfbuzz.Blob(read_bytes(path)))
    if not face.glyph_count:
        raise MeshloomError(f"{path}: this is not a TrueType or OpenType font")
    shaper = uharfbuzz.Font(face)
    shapes: dict[int, list[Outline]] = {}
    placed: list[tuple[int, float, float]] = []
    missing: list[str] = []
    for row, line in enumerate(text.expandtabs(4).splitlines()):
        glyphs, x = [], 0.0
        for info, step in _shape_line(shaper, line, ligatures=not spacing):
            if not info.codepoint:
                missing.append(line[info.cluster])
            glyphs.append((info.codepoint, x + step.x_offset, step.y_offset))
            x += step.x_advance + (spacing * face.upem if step.x_advance else 0)
        left, down = ALIGNMENTS[align] * (x - spacing * face.upem), row * line_height * face.upem
        placed += [(glyph, x - left, y - down) for glyph, x, y in glyphs]
    if missing:
        listed = ", ".join(map(repr, [*dict.fromkeys(missing)][:8]))
        warn(f"{path.name} has no glyph for {listed}; choose a font that has")
    for glyph in {glyph for glyph, _, _ in placed}:
        shaper.draw_glyph_with_pen(glyph, pen := Pen(segments))
        shapes[glyph] = filled_boundaries(pen.outlines())
    counts = [sum(len(outline.points) for outline in shapes[glyph]) for glyph, _, _ in placed]
    check_size(sum(counts), 0)
    outlines = [
        Outline((points + place) * (size / face.upem), True)
        for glyph, *place in placed
        for points, _ in shapes[glyph]
    ]
    numbers = np.repeat(np.arange(len(counts)), np.array(counts, int))
    return outlines_to_curves(outlines).with_attribute("glyph", "point", numbers)


def _shape_line(shaper: Any, line: str, *, ligatures: bool) -> list[tuple[Any, Any]]:
    import uharfbuzz

    if not line:
        return []
    run = uharfbuzz.Buffer()
    run.add_codepoints([*map(ord, line)])
    run.language = "und"  # Otherwise the machine's locale would choose among a font's forms.
    run.guess_segment_properties()
    uharfbuzz.shape(shaper, run, {"liga": ligatures})
    return list(zip(run.glyph_infos, run.glyph_positions, strict=True))


def _built_in_font() -> Path:
    """The default font, which is a dependency so that text looks the same on every machine."""
    package = find_spec("font_source_sans_pro")
    if not (package and package.origin):
        raise MeshloomError("the built-in font is not installed; choose a font file")
    return Path(package.origin).parent / "files" / "SourceSansPro-Semibold.ttf"
