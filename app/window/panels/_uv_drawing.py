"""What the UV view draws: a few lines as they are, or many rasterised to pixels. Free of Qt."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.window.model.elements import Pick
from geomcore import Mesh
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import indices, where
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint

#: Qt draws this many lines or dots in a few milliseconds.
MOST_SHAPES = 3000
_SAMPLES = 3_000_000
_CHUNK = 1 << 16
_GOLDEN = 0.6180339887


class Frame(NamedTuple):
    """The visible rectangle of UV space, and its size in pixels."""

    left: float
    bottom: float
    right: float
    top: float
    columns: int
    rows: int


class Layer(NamedTuple):
    """Lines or dots of one colour, either as coordinates or rasterised."""

    #: (n, 2, 2): the ends of each line, in UV space. A dot is a line of no length.
    lines: Array
    #: In place of the lines: (rows, columns) flags, the bottom row first.
    pixels: Array | None = None


@dataclass(frozen=True, eq=False)
class UvDrawing:
    """The layers that show a mesh's UV layout and the pick within one frame."""

    mesh: Mesh
    frame: Frame
    #: The lowest and the highest UV.
    bounds: Array
    edges: Layer
    picked_edges: Layer
    #: Picked points, or the middles of picked faces.
    picked_dots: Layer


def uv_drawing(mesh: Mesh, pick: Pick, frame: Frame, last: UvDrawing | None) -> UvDrawing | None:
    """Draw a mesh's UVs; None if it has none. `last`'s bounds and edges are reused if valid."""
    if "uv" not in mesh.attributes or not mesh.corner_count:
        return None
    uv, following = mesh.attributes["uv"].values, mesh.topology.corner_next
    if last and (
        last.mesh.topology is not mesh.topology or last.mesh.attributes["uv"].values is not uv
    ):
        last = None
    if last:
        bounds = last.bounds
    else:
        components = [values[np.isfinite(values)] for values in uv.T]
        bounds = np.array(
            [(values.min(initial=0), values.max(initial=1)) for values in components], float
        ).T
    if last and last.frame == frame:
        edges = last.edges
    else:
        edges = _layer(uv, indices(mesh.corner_count), following, frame)

    if pick.domain == "instance":
        pick = Pick(mesh, "face", where(pick.flags("face")))
    flags = pick.flags(pick.domain)
    sides = dots = indices(0)
    dot_uvs = uv
    if len(pick.elements) and pick.domain == "edge":
        sides = where(flags[mesh.topology.corner_edges])
    elif len(pick.elements) and pick.domain == "face":
        sides = where(flags[mesh.topology.corner_faces])
        dot_uvs, dots = convert(mesh, uv, "corner", "face"), pick.elements
    elif len(pick.elements):
        dots = where(pick.flags("corner"))
    picked_edges = _layer(uv, sides, following[sides], frame)
    return UvDrawing(mesh, frame, bounds, edges, picked_edges, _layer(dot_uvs, dots, dots, frame))


def _layer(uvs: Array, starts: Array, ends: Array, frame: Frame) -> Layer:
    """The lines from `uvs[starts]` to `uvs[ends]`, clipped; rasterised if over `MOST_SHAPES`."""
    size = np.array([frame.columns, frame.rows])
    origin = np.array([frame.left, frame.bottom])
    scale = size / (np.array([frame.right, frame.top]) - origin)
    chunks = [np.empty((4, 0), np.float32)]
    for first in range(0, len(starts), _CHUNK):
        checkpoint()
        a, b = (uvs.take(each[first : first + _CHUNK], axis=0).T for each in (starts, ends))
        a, b = ((np.ascontiguousarray(end) - origin[:, None]) * scale[:, None] for end in (a, b))
        chunks.append(_clip_lines(a, b - a, size))
    if sum(chunk.shape[1] for chunk in chunks) <= MOST_SHAPES:
        lines = np.concatenate(chunks, axis=1).T.reshape(-1, 2, 2).cumsum(axis=1)
        return Layer(lines / scale + origin)

    # A sample for each pixel of length, or fewer if there are so many lines that they overlap.
    length = sum(float(np.abs(chunk[2:]).max(axis=0).sum()) for chunk in chunks)
    density = min(1.0, _SAMPLES / max(length, 1))
    pixels = np.zeros((frame.rows, frame.columns), bool)
    for x, y, across, up in chunks:
        checkpoint()
        counts = (np.maximum(np.abs(across), np.abs(up)) * density).astype(np.int64) + 1
        line = np.repeat(np.arange(len(x)), counts)
        # Each line starts its samples elsewhere, so that lines on top of each other fill the gaps.
        steps = np.arange(len(line)) - (np.cumsum(counts) - counts)[line] + line * _GOLDEN % 1
        fraction = steps / counts[line]
        columns = (x[line] + across[line] * fraction).astype(np.int32).clip(0, frame.columns - 1)
        rows = (y[line] + up[line] * fraction).astype(np.int32).clip(0, frame.rows - 1)
        pixels[rows, columns] = True
    return Layer(np.empty((0, 2, 2)), pixels)


def _clip_lines(starts: Array, runs: Array, size: Array) -> Array:
    """Clip lines to the frame (Liang-Barsky). Returns rows of x, y, run and rise, in pixels."""
    with np.errstate(all="ignore"):
        safe = np.where(runs == 0, 1e-30, runs)
        near, far = -starts / safe, (size[:, None] - starts) / safe
        enter = np.minimum(near, far).max(axis=0).clip(min=0)
        leave = np.maximum(near, far).min(axis=0).clip(max=1)
        lines = np.concatenate([starts + runs * enter, runs * (leave - enter)], dtype=np.float32)
    return np.asarray(lines.compress(enter <= leave, axis=1))
