"""The rows of the Texture nodes. The two sides' patterns differ, so their means agree loosely."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import GRID, SPHERE, Row
from benchmarks.versus.rows.maths import their_position
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _our_image(g: Chain) -> None:
    from PIL import Image

    x, y = np.indices((1024, 1024))
    pixels = np.dstack([x // 4, y // 4, (x + y) // 8]).astype(np.uint8)
    Image.fromarray(pixels).save(file := g.folder / "picture.png")
    g.store(g.node("sample_image", "color", path=file, uv=Expr("position"), outside="repeat"))


def _their_image(t: Tree) -> None:
    import bpy

    image = bpy.data.images.load(str(t.folder / "picture.png"))
    image.colorspace_settings.name = "Non-Color"
    color = t.node("ImageTexture", {"Image": image, "Vector": their_position(t)})[0]
    t.store(color, kind="FLOAT_VECTOR")


def _their_noise(t: Tree) -> None:
    noise = t.node("ShaderNodeTexNoise", {"Scale": 8, "Detail": 3})[0]
    t.store(t.math("MULTIPLY_ADD", noise, 2, -1))


ROWS = {
    "random": Row(
        "Random numbers",
        GRID,
        1000,
        lambda g: g.store(g.field("random")),
        lambda t: t.store(t.node("FunctionNodeRandomValue")[0]),
        slack=0.01,
    ),
    "random/vector": Row(
        "Random vectors",
        GRID,
        1000,
        lambda g: g.store(g.node("random", "vector")),
        lambda t: t.store(
            t.node("FunctionNodeRandomValue", data_type="FLOAT_VECTOR")[0], kind="FLOAT_VECTOR"
        ),
        slack=0.01,
    ),
    "noise": Row(
        "Noise of four octaves",
        SPHERE,
        1400,
        lambda g: g.store(g.field("noise", frequency=8)),
        _their_noise,
        slack=0.15,
    ),
    "voronoi": Row(
        "Voronoi distance",
        SPHERE,
        1400,
        lambda g: g.store(g.node("voronoi", "distance", frequency=8)),
        lambda t: t.store(t.node("ShaderNodeTexVoronoi", {"Scale": 8})[0]),
        slack=0.1,
    ),
    "sample_image": Row("Sample a picture", SPHERE, 1400, _our_image, _their_image, slack=0.02),
}
