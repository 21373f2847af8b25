"""Contact sheets: the variations side by side, at one scale, with their values beneath."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from app.batch.manifest import Manifest
from app.batch.plan import Plan
from app.batch.work import Task, importing_meshes
from app.progress import progress_bar
from app.render.camera import Camera
from app.render.picture import render_picture
from geomcore import Mesh, read_mesh
from geomcore.errors import collect_warnings
from geomcore.io import READABLE
from geomcore.io.files import atomic_write
from nodes.evaluation.cache import CACHE_MEGABYTES
from nodes.evaluation.evaluator import Evaluator

PER_PAGE = 100

_SIDE, _GAP, _LINE, _MOST_LINES = 256, 8, 18, 6
_PAPER, _INK, _FAINT, _ALARM = "#1b1c20", "#e4e5e9", "#8d909a", "#ff7a70"
#: Formats that keep how a mesh looks. Without one, the variation is evaluated again.
_FAITHFUL = (".glb", ".gltf", ".obj", ".ply")


def page_paths(path: Path, count: int) -> list[Path]:
    """The file of each page, for `count` variations."""
    pages = range(2, math.ceil(count / PER_PAGE) + 1)
    return [path, *(path.with_stem(f"{path.stem}-{page}") for page in pages)]


def write_sheets(path: Path, plan: Plan, manifest: Manifest, options: dict[str, Any]) -> None:
    evaluator = Evaluator(CACHE_MEGABYTES.value << 20)
    with progress_bar(plan.count, "Contact sheet") as bar:

        def mesh_of(task: Task) -> Mesh:
            bar.advance()
            for output in task.outputs:
                if output.suffix.lower() in _FAITHFUL and output.suffix.lower() in READABLE:
                    return read_mesh(output, up=options["up"], scale=1 / options["scale"])
            return evaluator.run(*importing_meshes(plan.graph, task.values)).result()

        for page, target in enumerate(page_paths(path, plan.count)):
            numbers = plan.numbers[page * PER_PAGE :][:PER_PAGE]
            with collect_warnings():  # The workers have given them already.
                image = _page(plan, numbers, manifest, mesh_of)
            with atomic_write(target) as stream:
                image.save(stream, "PNG")


def _page(
    plan: Plan, numbers: Sequence[int], manifest: Manifest, mesh_of: Callable[[Task], Mesh]
) -> Image.Image:
    records = {number: manifest.find(plan.task(number)) for number in numbers}
    made = {n: record["figures"] for n, record in records.items() if record and not record["error"]}
    boxes = (zip(f["bbox_min"], f["bbox_max"], strict=True) for f in made.values())
    corners = np.array([corner for box in boxes for corner in product(*box)])
    camera = Camera().framing(corners, 1)
    columns = math.ceil(math.sqrt(len(numbers)))
    width = _SIDE + _GAP
    height = width + _LINE * min(len(plan.caption(numbers[0])), _MOST_LINES) + 4
    size = _GAP + columns * width, _GAP + math.ceil(len(numbers) / columns) * height
    page = Image.new("RGB", size, _PAPER)
    pen, font = ImageDraw.Draw(page), _font()
    for place, number in enumerate(numbers):
        x, y = _GAP + place % columns * width, _GAP + place // columns * height
        if number in made:
            page.paste(render_picture(mesh_of(plan.task(number)), (_SIDE, _SIDE), camera), (x, y))
        else:
            pen.rectangle((x, y, x + _SIDE - 1, y + _SIDE - 1), outline=_ALARM)
            pen.text((x + _SIDE / 2, y + _SIDE / 2), "failed", _ALARM, font, "mm")
        pen.text((x + 6, y + 4), str(number), _FAINT, font)
        lines = plan.caption(number)
        lines[_MOST_LINES - 1 :] = [" ".join(lines[_MOST_LINES - 1 :])]
        for row, line in enumerate(lines):
            pen.text((x + 2, y + _SIDE + 4 + row * _LINE), _fitted(line, font), _INK, font)
    return page


def _font() -> Any:
    """Pillow's own has few letters beyond English, so the system's come first."""
    for name in ("DejaVuSans.ttf", "segoeui.ttf", "Arial.ttf"):
        with suppress(OSError):
            return ImageFont.truetype(name, 13)
    return ImageFont.load_default(13)


def _fitted(text: str, font: Any) -> str:
    text = "".join(char if char.isprintable() else " " for char in text[:200])
    while font.getlength(text) > _SIDE - 4:
        text = text[:-4] + "..."
    return text
