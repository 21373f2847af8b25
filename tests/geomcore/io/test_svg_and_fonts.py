import math
import random

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from geomcore import MeshloomError, MeshloomWarning
from geomcore.errors import collect_warnings
from geomcore.io.fonts import _built_in_font, text_outlines
from geomcore.io.svg import svg_outlines
from nodes import evaluate
from tests import oracle
from tests.wiring import chain

PIXEL = 0.0254 / 96


def areas(mesh):
    """Of each curve; positive if it runs counter-clockwise seen from above."""
    loops = (mesh.positions[curve] for curve in mesh.curves())
    return [np.cross(loop[:-1], loop[1:])[:, 1].sum() / 2 for loop in loops]


@pytest.fixture
def drawing(tmp_path):
    def drawing(body, page="", encoding="utf-8", **options):
        head = f'<?xml version="1.0" encoding="{encoding}"?>'
        text = f'{head}<svg xmlns="http://www.w3.org/2000/svg" {page}>{body}</svg>'
        (tmp_path / "a.svg").write_text(text, encoding)
        return svg_outlines(tmp_path / "a.svg", **{"size": 0} | options)

    return drawing


SQUARES = "M0 0h4v4h-4z m1 1h2v2h-2z"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('<rect x="1" width="3" height="2"/>', [6]),
        ('<circle r="2"/>', [32 * 4 * math.sin(math.tau / 64)]),
        (
            '<ellipse rx="2" ry="1" transform="skewX(30) rotate(20)"/>',
            [64 * math.sin(math.tau / 64)],
        ),
        ('<g transform="scale(2 -3)"><polygon points="0,0 1,0 0,1"/></g>', [3]),
        (f'<path d="{SQUARES}"/>', [16]),
        (f'<style>.a{{fill-rule:evenodd}}</style><path class="a" d="{SQUARES}"/>', [-4, 16]),
        # A parabola's segment is 2/3 of its triangle, and n chords leave out 1/n² of that.
        ('<path d="M0 0Q1 2 2 0z"/>', [4 / 3 * (1 - 1 / 16**2)]),
        ('<symbol id="s"><rect width="1" height="2"/></symbol><use href="#s" x="5"/>', [2]),
        ('<rect width="1" height="1"/><g display="none"><circle r="1"/></g>', [1]),
    ],
)
def test_the_areas_of_shapes(drawing, body, expected):
    assert sorted(areas(drawing(body, segments=16))) == pytest.approx(
        np.multiply(expected, PIXEL**2)
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_a_stroke_keeps_its_size_place_and_colour(drawing, encoding):
    body = '<path id="é" d="M0 0L10 0 10 5" fill="none" stroke="#ff0033"/>'
    mesh = drawing(body, 'width="20mm" height="20mm" viewBox="0 0 10 10"', encoding)
    assert mesh.curves() == [[0, 1, 2]]
    assert np.allclose(mesh.positions, [[0, 0, 0], [0.02, 0, 0], [0.02, 0, 0.01]], atol=1e-7)
    assert np.allclose(mesh.attribute("color").values, [1, 0, 0.2])
    fitted = drawing(body, size=2).positions
    assert np.allclose(fitted, [[-1, 0, -0.5], [1, 0, -0.5], [1, 0, 0.5]])


def test_what_is_no_outline_is_named(drawing):
    with pytest.warns(MeshloomWarning, match="1 <text> element; convert"):
        assert drawing('<text>a</text><rect width="1" height="1"/>').curve_count == 1


DOUBLING = "".join(
    f'<g id="a{n}"><use href="#a{n + 1}"/><use href="#a{n + 1}"/></g>' for n in range(40)
)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<g>", "cut off.*line 1"),
        ('<path d="M0 0L1"/>', "damaged"),
        ('<path d="M0 0L1e999 0 1 1"/>', "damaged"),
        ('<g id="a"><use href="#a"/></g>', "uses itself"),
        (DOUBLING, "over the limit"),
    ],
)
def test_a_damaged_drawing_is_an_error(drawing, body, message):
    with pytest.raises(MeshloomError, match=f"a.svg.*{message}"):
        drawing(body)


def test_a_mutated_drawing_gives_curves_or_a_plain_error(drawing):
    sample = f'<g transform="rotate(3)"><path d="{SQUARES}M9 9c1 1 2 1 3 0a2 1 5 1 0 1 1t1 2"/></g>'
    rng, worked = random.Random(1), 0
    for _ in range(300):
        at = rng.randrange(len(sample))
        with collect_warnings():
            try:
                mesh = drawing(
                    sample[:at] + rng.choice("0-.ezaM ") + sample[at + rng.randrange(3) :]
                )
            except MeshloomError:
                continue
        worked += 1
        assert np.isfinite(mesh.positions).all()
    assert worked > 50


def painted(text):
    """FreeType's picture of a text, 1000 pixels to the em."""
    font = ImageFont.truetype(_built_in_font(), 1000, layout_engine=ImageFont.Layout.BASIC)
    image = Image.new("L", (1500, 1500))
    ImageDraw.Draw(image).text((200, 1000), text, 255, font, "ls")
    return image


@pytest.mark.parametrize(("letter", "holes"), [("B", 2), ("é", 1), ("Ж", 0), ("8", 2)])
def test_a_filled_glyph_covers_what_freetype_paints(letter, holes):
    image, words = painted(letter), {"text": letter, "align": "left", "segments": 16}
    outlines = text_outlines(**words)
    assert sum(area < 0 for area in areas(outlines)) == holes
    filled = evaluate(chain(("words", "text", words), ("ink", "fill", {})))
    assert oracle.area(filled) == pytest.approx(np.asarray(image).sum() / 255e6, rel=0.01)
    box = np.r_[outlines.positions.min(axis=0)[::2], outlines.positions.max(axis=0)[::2]]
    assert box * 1000 + (200, 1000, 200, 1000) == pytest.approx(image.getbbox(), abs=3)


def test_layout():
    def places(text, **options):
        mesh = text_outlines(text, **options)
        glyphs = mesh.attribute("glyph").values
        return [mesh.positions[glyphs == glyph].min(axis=0) for glyph in np.unique(glyphs)]

    first, second = places("H\nH", size=2, line_height=1.5)
    assert second - first == pytest.approx([0, 0, 3])
    plain, wide = (np.diff(places("HH", spacing=extra), axis=0)[0, 0] for extra in (0, 0.25))
    assert wide - plain == pytest.approx(0.25)
    assert text_outlines("H").positions[:, 0].mean() == pytest.approx(0, abs=0.002)
    after_t, alone = places("To", align="left")[1][0], places("o", align="left")[0][0]
    assert after_t - alone < ImageFont.truetype(_built_in_font(), 1000).getlength("T") / 1000 - 0.02


def test_a_missing_glyph_or_font_is_named(tmp_path):
    with pytest.warns(MeshloomWarning, match="no glyph for '水'"):
        text_outlines("a水")
    (tmp_path / "a.ttf").write_text("no font")
    with pytest.raises(MeshloomError, match=r"a\.ttf: this is not a"):
        text_outlines("a", tmp_path / "a.ttf")
