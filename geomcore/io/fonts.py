"""Text as glyph outlines. HarfBuzz shapes it, with the font's kerning, ligatures and accents."""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec
from itertools import accumulate
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from geomcore.curves.outlines import Pen, curves_in_order, filled_boundaries, lay_on_the_ground
from geomcore.errors import MeshloomError, warn
from geomcore.io.files import read_bytes
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, offsets_of, renumbered, sizes_of, take_rows, where
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size
from geomcore.runtime.parallel import in_chunks

ALIGNMENTS = {"left": 0.0, "centre": 0.5, "right": 1.0}
_GLYPHS_IN_A_CHUNK = 1024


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
    glyphs, xs, ys = list[int](), list[float](), list[float]()
    #: For each line: its number of glyphs, and how far it moves left and down.
    lines: list[tuple[int, float, float]] = []
    missing, gap = list[str](), spacing * face.upem
    for row, line in enumerate(text.expandtabs(4).splitlines()):
        if not line:
            continue
        infos, steps = _shape_line(shaper, line, ligatures=not spacing)
        glyphs += (own := [info.codepoint for info in infos])
        if 0 in own:
            missing += [line[info.cluster] for info in infos if not info.codepoint]
        advances = [step.x_advance for step in steps]
        if gap:
            advances = [advance and advance + gap for advance in advances]
        *lefts, x = accumulate(advances, initial=0.0)
        xs += map(add, lefts, [step.x_offset for step in steps])
        ys += [step.y_offset for step in steps]
        lines.append((len(own), ALIGNMENTS[align] * (x - gap), row * line_height * face.upem))
    if missing:
        listed = ", ".join(map(repr, [*dict.fromkeys(missing)][:8]))
        warn(f"{path.name} has no glyph for {listed}; choose a font that has")
    placed = np.fromiter(glyphs, np.int32, len(glyphs))
    used = flags_at(placed, placed.max(initial=0) + 1)
    pen, loops, loop_offsets = Pen(segments), list[Array](), [0]
    for glyph in where(used).tolist():
        shaper.draw_glyph_with_pen(glyph, pen)
        pen.next_shape()
    for drawn in pen.shapes()[:-1]:
        loops += [outline.points for outline in filled_boundaries(drawn)]
        loop_offsets.append(len(loops))
    shapes = renumbered(used).take(placed)
    sizes = np.array([*map(len, loops)], np.int32)
    point_offsets = offsets_of(sizes)[loop_offsets]
    counts = sizes_of(point_offsets)[shapes]
    check_size(int(counts.sum()), 0)
    of_lines = np.array(lines, np.float64).reshape(-1, 3)
    origins = np.column_stack(
        [np.fromiter(each, float, len(each)) for each in (xs, ys)]
    ) - of_lines[:, 1:].repeat(of_lines[:, 0].astype(int), 0)
    drawings = np.concatenate([np.empty((0, 2)), *loops])
    firsts, scale = offsets_of(counts), size / face.upem
    shifts = point_offsets[shapes] - firsts[:-1]
    positions, owners = np.empty((firsts[-1], 3)), np.empty(firsts[-1], np.int32)

    def place(start: int, stop: int) -> None:
        own = slice(firsts[start], firsts[stop])
        owners[own] = np.arange(start, stop, dtype=np.int32).repeat(counts[start:stop])
        rows = shifts.take(owners[own]) + np.arange(own.start, own.stop)
        flat = drawings.take(rows, 0)
        flat += origins.take(owners[own], 0)
        flat *= scale
        lay_on_the_ground(flat, positions[own])

    in_chunks(len(shapes), place, _GLYPHS_IN_A_CHUNK)
    sizes = sizes[take_rows(np.array(loop_offsets, np.int32), shapes)[1]]
    return curves_in_order(positions, sizes, closed=True).with_attribute("glyph", "point", owners)


def _shape_line(shaper: Any, line: str, *, ligatures: bool) -> tuple[list[Any], list[Any]]:
    """HarfBuzz's info and position for each glyph."""
    import uharfbuzz

    run = uharfbuzz.Buffer()
    run.add_codepoints([*map(ord, line)])
    run.language = "und"  # Otherwise the machine's locale would choose among a font's forms.
    run.guess_segment_properties()
    uharfbuzz.shape(shaper, run, {"liga": ligatures})
    return run.glyph_infos, run.glyph_positions


@cache
def _built_in_font() -> Path:
    """The default font, which is a dependency so that text looks the same on every machine."""
    package = find_spec("font_source_sans_pro")
    if not (package and package.origin):
        raise MeshloomError("the built-in font is not installed; choose a font file")
    return Path(package.origin).parent / "files" / "SourceSansPro-Semibold.ttf"
