"""Text as glyph outlines. HarfBuzz shapes it, with the font's kerning, ligatures and accents."""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from geomcore.curves.outlines import Pen, curves_on_the_ground, filled_boundaries
from geomcore.errors import MeshloomError, warn
from geomcore.io.files import read_bytes
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import gather, indices, offsets_of, sizes_of, take_rows
from geomcore.runtime.array_types import Array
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
    placed: list[tuple[int, float, float]] = []
    missing, gap = list[str](), spacing * face.upem
    for row, line in enumerate(text.expandtabs(4).splitlines()):
        glyphs, x = [], 0.0
        for info, step in _shape_line(shaper, line, ligatures=not spacing):
            glyph, (right, up, advance, _) = info.codepoint, step.position
            if not glyph:
                missing.append(line[info.cluster])
            glyphs.append((glyph, x + right, up))
            x += advance + (gap if advance else 0)
        left, down = ALIGNMENTS[align] * (x - gap), row * line_height * face.upem
        placed += [(glyph, x - left, y - down) for glyph, x, y in glyphs]
    if missing:
        listed = ", ".join(map(repr, [*dict.fromkeys(missing)][:8]))
        warn(f"{path.name} has no glyph for {listed}; choose a font that has")
    numbers = {glyph: i for i, glyph in enumerate({glyph for glyph, _, _ in placed})}
    pen, loops, loop_offsets = Pen(segments), list[Array](), [0]
    for glyph in numbers:
        shaper.draw_glyph_with_pen(glyph, pen)
        pen.next_shape()
    for drawn in pen.shapes()[:-1]:
        loops += [outline.points for outline in filled_boundaries(drawn)]
        loop_offsets.append(len(loops))
    shapes = np.array([numbers[glyph] for glyph, _, _ in placed], np.int32)
    sizes = np.array([*map(len, loops)], np.int32)
    point_offsets = offsets_of(sizes)[loop_offsets]
    counts = sizes_of(point_offsets)[shapes]
    check_size(int(counts.sum()), 0)
    flat = gather(np.concatenate([np.empty((0, 2)), *loops]), take_rows(point_offsets, shapes)[1])
    flat += np.array(placed, np.float64).reshape(-1, 3)[:, 1:].repeat(counts, 0)
    flat *= size / face.upem
    sizes = sizes[take_rows(np.array(loop_offsets, np.int32), shapes)[1]]
    curves = curves_on_the_ground(flat, sizes, closed=True)
    return curves.with_attribute("glyph", "point", indices(len(counts)).repeat(counts))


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


@cache
def _built_in_font() -> Path:
    """The default font, which is a dependency so that text looks the same on every machine."""
    package = find_spec("font_source_sans_pro")
    if not (package and package.origin):
        raise MeshloomError("the built-in font is not installed; choose a font file")
    return Path(package.origin).parent / "files" / "SourceSansPro-Semibold.ttf"
