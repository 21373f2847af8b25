"""Draw a model, its edges and the ground into a framebuffer.

View space is measured in camera distances, and every matrix is made in float64, so the shaders
see numbers near 1 whatever the model's size.
"""

from __future__ import annotations

import math
from importlib.resources import files
from typing import Any

import moderngl
import numpy as np

from app.render.camera import HALF_VIEW, Camera
from app.render.drawable import Drawable
from geomcore.arrays import Array

_NEAR = 0.01
_GROUND_REACH = 12.0


class Renderer:
    """Its context must be current in every call, and takes its objects along when it ends."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._programs = {
            name: context.program(_source(f"{vertex}.vert"), _source(f"{name}.frag"))
            for name, vertex in (
                ("backdrop", "screen"),
                ("ground", "screen"),
                ("faces", "model"),
                ("wires", "model"),
            )
        }
        self._screens = {
            name: context.vertex_array(self._programs[name], []) for name in ("backdrop", "ground")
        }
        self._drawable: Drawable | None = None
        self._buffers: list[moderngl.Buffer] = []
        self._shapes: dict[int, moderngl.VertexArray] = {}

    def show(self, drawable: Drawable | None) -> None:
        """Upload a model in place of the last one."""
        if drawable is self._drawable:
            return
        for shape in self._shapes.values():
            shape.release()
        for buffer in self._buffers:
            buffer.release()
        self._drawable, self._buffers, self._shapes = drawable, [], {}
        if drawable is None or not len(drawable.positions):
            return
        columns = [
            (self._upload(values), f"{values.shape[1]}f", name)
            for name, values in {"position": drawable.positions, **drawable.attributes}.items()
        ]
        for mode, program, inputs, rows in (
            (moderngl.TRIANGLES, "faces", columns, drawable.triangles),
            (moderngl.LINES, "wires", columns[:1], drawable.edges),
            (moderngl.POINTS, "wires", columns[:1], drawable.dots),
        ):
            if len(rows):
                self._shapes[mode] = self._context.vertex_array(
                    self._programs[program], inputs, index_buffer=self._upload(rows), mode=mode
                )

    def draw(
        self, target: moderngl.Framebuffer, camera: Camera, scale: float = 1, stale: bool = False
    ) -> None:
        """Draw one frame. `scale` is device pixels per point; a `stale` model is drawn faded."""
        context, (_, _, width, height) = self._context, target.viewport
        target.use()
        target.clear(0, 0, 0, 1)
        context.enable_only(moderngl.NOTHING)
        self._screens["backdrop"].render(vertices=3)

        context.enable_only(moderngl.DEPTH_TEST | moderngl.BLEND | moderngl.PROGRAM_POINT_SIZE)
        context.depth_func = "<="
        # The window composites by alpha, so that must stay 1.
        over = moderngl.SRC_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.ONE, moderngl.ONE
        context.blend_func = over  # type: ignore[assignment]
        model = self._drawable
        far = 2 * _GROUND_REACH
        if model:
            behind = float(np.linalg.norm(model.centre - camera.eye)) + 1.1 * model.radius
            far = max(far, behind / camera.distance)
        projection = camera.projection(width / height, _NEAR, far)
        if model:
            self._draw_model(model, camera, projection, height / scale, scale, stale)
        self._draw_ground(camera, projection, scale)

    def _upload(self, values: Array) -> moderngl.Buffer:
        self._buffers.append(self._context.buffer(np.ascontiguousarray(values)))
        return self._buffers[-1]

    def _set(self, program: str, **uniforms: Any) -> None:
        for name, value in uniforms.items():
            flat = tuple(value.T.ravel().tolist()) if isinstance(value, np.ndarray) else value
            self._programs[program][name] = flat

    def _draw_model(
        self,
        model: Drawable,
        camera: Camera,
        projection: Array,
        height: float,
        scale: float,
        stale: bool,
    ) -> None:
        size = model.radius / camera.distance
        to_view = np.eye(4)
        to_view[:3, :3] = camera.axes * size
        to_view[:3, 3] = camera.axes @ (model.centre - camera.eye) / camera.distance
        for program in ("faces", "wires"):
            self._set(program, to_view=to_view, projection=projection)
        self._set(
            "faces",
            axes=camera.axes,
            has_color="color" in model.attributes,
            stale=stale,
        )
        edge_pixels = model.edge_length * size * height / (2 * HALF_VIEW)
        self._set("wires", edge_pixels=edge_pixels, point_size=4 * scale)
        # Faces step back a little, so that their own edges are not buried in them.
        self._context.polygon_offset = 1.0, 2.0
        for mode, shape in self._shapes.items():
            self._set("wires", is_point=mode == moderngl.POINTS)
            shape.render()
            self._context.polygon_offset = 0.0, 0.0

    def _draw_ground(self, camera: Camera, projection: Array, scale: float) -> None:
        level, fraction = divmod(math.log10(camera.distance) - 1.45, 1)
        cell = 10.0**level
        eye = camera.eye
        self._set(
            "ground",
            axes=camera.axes,
            projection=projection,
            eye=np.clip(eye / camera.distance, -1e6, 1e6),
            cells_per_unit=camera.distance / cell,
            first_cell=eye[::2] / cell % 100,
            fine_weight=1 - fraction,
            reach=_GROUND_REACH,
            line_width=scale,
        )
        self._screens["ground"].render(vertices=3)


def _source(name: str) -> str:
    return (files("shaders") / name).read_text(encoding="utf-8")
