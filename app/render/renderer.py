"""Draw a model, its overlays and the ground into a framebuffer.

View space is measured in camera distances, and every matrix is made in float64, so the shaders
see numbers near 1 whatever the model's size and place.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import moderngl
import numpy as np

from app.render.camera import HALF_VIEW, Camera
from app.render.display import SHADINGS, Display
from app.render.drawable import Drawable
from app.render.marks import Marks, Rgba, Shape
from app.render.piece import Piece
from app.render.programs import LIT, SAMPLERS, Programs
from app.render.shadows import Shadows
from app.render.uploads import Item, Uploads
from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array

AXIS_COLORS = (0.93, 0.36, 0.38), (0.50, 0.80, 0.35), (0.35, 0.58, 0.98)

_NEAR = 0.01
_GROUND_REACH = 12.0
_MODES = {"points": moderngl.POINTS, "lines": moderngl.LINES, "triangles": moderngl.TRIANGLES}
_COPY_ROWS = "copy_x", "copy_y", "copy_z"
_SOURCES = {None: 0, "point": 1, "corner": 1, "face": 2}
_EDGE = (0.07, 0.07, 0.09, 0.62)
_POINT = (0.10, 0.22, 0.55, 1.0)
_LONE_POINT = (0.90, 0.95, 1.0, 1.0)
_HIDDEN_STRENGTH = 0.4
_STALE_STRENGTH = 0.35


class Renderer:
    """Its context must be current in every call but `show`, and takes its objects along when it
    ends."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self.uploads = Uploads(context)
        self._programs = Programs(context)
        self._set = self._programs.set
        self._shadows: Shadows | None = None
        #: What is drawn. It stays until all that replaces it has been uploaded.
        self.model: Drawable | None = None
        self._marks: Sequence[Marks] = ()
        self._next: tuple[Drawable | None, Sequence[Marks]] | None = None

    def show(self, model: Drawable | None, marks: Sequence[Marks] = ()) -> None:
        """Choose what to draw, once `upload` is through with it."""
        self._next = model, marks

    def upload(self, seconds: float = math.inf) -> bool:
        """Work on the upload for about this long. True when nothing is left."""
        if self._next:
            needed = list(_items(*self._next))
            self.uploads.keep_only([*needed, *_items(self.model, self._marks)])
            if not self.uploads.send(needed, time.perf_counter() + seconds):
                return False
            (self.model, self._marks), self._next = self._next, None
            self.uploads.keep_only(needed)
        return True

    def draw(
        self,
        target: moderngl.Framebuffer,
        camera: Camera,
        display: Display,
        scale: float = 1,
        stale: bool = False,
    ) -> None:
        """Draw one frame. `scale` is device pixels per point; a `stale` model is drawn faded."""
        context, model = self._context, self.model
        self._light(camera, display)
        self._begin(target, camera, scale)
        context.enable_only(moderngl.NOTHING)
        self._fill_screen("backdrop")

        context.enable_only(moderngl.DEPTH_TEST | moderngl.BLEND | moderngl.PROGRAM_POINT_SIZE)
        # The window composites by alpha, so that must stay 1.
        over = moderngl.SRC_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.ONE, moderngl.ONE
        context.blend_func = over  # type: ignore[assignment]
        pieces = model.pieces if model else ()
        for piece in pieces:
            if model and len(piece.triangles):
                self._draw_faces(model, piece, "back_faces" in display.overlays, stale)
        target.depth_mask = False
        target.use()
        if "grid" in display.overlays:
            self._draw_ground()
        for piece in pieces:
            if len(piece.positions):
                self._draw_wires(piece, display)
        fade = _STALE_STRENGTH if stale else 1
        overlays = [(marks, fade) for piece in pieces for marks in piece.overlays]
        for marks, strength in (*overlays, *((marks, 1) for marks in self._marks)):
            self._draw_marks(marks, strength)
            if marks.through:
                context.depth_func = ">"
                self._draw_marks(marks, strength * _HIDDEN_STRENGTH)
                context.depth_func = "<="
        target.depth_mask = True
        target.use()

    def depths(self, camera: Camera, size: tuple[int, int]) -> Array:
        """The model's depth at each pixel, as in `Camera.to_screen`, by row from the top."""
        context, model = self._context, self.model
        if not (model and model.mesh.face_count):
            return np.full(size[::-1], np.inf)
        texture = context.depth_texture(size)
        target = context.framebuffer(depth_attachment=texture)
        self._begin(target, camera, 1)
        context.enable_only(moderngl.DEPTH_TEST)
        for piece in model.pieces:
            if len(piece.triangles):
                self._draw_marks(_marks_on(piece, "triangles", _EDGE, piece.triangles), lift=0)
        stored = np.frombuffer(texture.read(), np.float32).reshape(size[::-1])[::-1]
        target.release()
        texture.release()
        (a, b), (c, d) = self._projection[2:, 2:]
        clip = 2 * stored.astype(float) - 1
        return np.where(stored < 1, (d * clip - b) / (c * clip - a) * camera.distance, np.inf)

    def _light(self, camera: Camera, display: Display) -> None:
        """Cast the model's shadows, if they are wanted."""
        model, context = self.model, self._context
        wanted = "shadows" in display.overlays and model and model.mesh.face_count
        self._programs.shadowed = bool(wanted)
        if model and wanted:
            self._shadows = self._shadows or Shadows(context)
            context.enable_only(moderngl.DEPTH_TEST)
            context.depth_func = "<="
            uniforms = self._shadows.cast(model, camera.axes, partial(self._draw_depths, model))
            self._shadows.maps.use(SAMPLERS.index("shadow_maps"))
            to_ball = np.eye(4)
            to_ball[:3, :3] = camera.axes.T * camera.distance / model.radius
            to_ball[:3, 3] = (camera.eye - model.centre) / model.radius
            for program in LIT:
                self._set(program, view_to_ball=to_ball, **uniforms)

    def _draw_depths(self, model: Drawable, to_clip: Array) -> None:
        matrix = np.eye(4)
        self._set("marks", projection=matrix, lift=0)
        for piece in model.pieces:
            if len(piece.triangles):
                matrix[:3, :3] = to_clip * piece.radius
                matrix[:3, 3] = to_clip @ (piece.centre - model.centre)
                self._set("marks", to_view=matrix)
                inputs = {"position": piece.positions}
                self._render("marks", moderngl.TRIANGLES, inputs, piece.triangles, piece.copies)

    def _begin(self, target: moderngl.Framebuffer, camera: Camera, scale: float) -> None:
        target.use()
        target.clear(0, 0, 0, 1)
        self._context.depth_func = "<="
        far = 2 * _GROUND_REACH + camera.setback / camera.distance
        for item in filter(None, (self.model, *self._marks)):
            behind = float(np.linalg.norm(item.centre - camera.eye)) + 1.1 * item.radius
            far = max(far, behind / camera.distance)
        width, height = target.viewport[2:]
        self._camera, self._scale, self._height = camera, scale, height / scale
        self._projection = camera.projection(
            width / height, 0 if camera.orthographic else _NEAR, far
        )
        for program in ("ground", "faces", "marks", "wide"):
            self._set(program, projection=self._projection, orthographic=camera.orthographic)
        self._set("wide", screen_size=(width, height))

    def _fill_screen(self, program: str) -> None:
        shape = self._context.vertex_array(self._programs[program], [])
        shape.render(vertices=3)
        shape.release()

    def _to_view(self, item: Piece | Marks) -> Array:
        camera, matrix = self._camera, np.eye(4)
        matrix[:3, :3] = camera.axes * item.radius / camera.distance
        # From the target, not the eye, whose place is rounded anew at every turn.
        matrix[:3, 3] = camera.axes @ (item.centre - camera.target) / camera.distance
        matrix[2, 3] -= 1 + camera.setback / camera.distance
        return matrix

    def _render(
        self,
        program: str,
        mode: int,
        inputs: dict[str, Array],
        rows: Array | None,
        copies: Array | None,
    ) -> None:
        columns: list[tuple[Any, ...]] = [
            (self.uploads.get("vertices", values), f"{as_rows(values).shape[1]}f", name)
            for name, values in inputs.items()
        ]
        if copies is not None:
            columns.append((self.uploads.get("copies", copies), "4f 4f 4f/i", *_COPY_ROWS))
        self._set(program, copied=copies is not None)
        order = None if rows is None else self.uploads.get("indices", rows)
        shape = self._context.vertex_array(self._programs[program], columns, index_buffer=order)
        shape.render(mode, instances=1 if copies is None else len(copies))
        shape.release()

    def _draw_faces(self, model: Drawable, piece: Piece, tint_backs: bool, stale: bool) -> None:
        surface = piece.surface
        for name, table in piece.tables.items():
            self.uploads.get("table", table).use(SAMPLERS.index(name))
        if surface.images is not None:
            self.uploads.get("images", surface.images).use(SAMPLERS.index("images"))
        domains = {name: domain for name, (domain, _) in surface.values.items()}
        self._set(
            "faces",
            to_view=self._to_view(piece),
            axes=self._camera.axes,
            shading=SHADINGS.index(model.display.shading),
            has_normal="normal" in domains,
            has_uv="uv" in domains,
            has_materials="material" in domains,
            color_source=_SOURCES[domains.get("color")],
            value_source=_SOURCES[domains.get("value")],
            has_labels=bool(surface.legend and surface.legend.labels),
            tint_backs=tint_backs,
            stale=stale,
            **_position_mapping(model, piece),
        )
        # Faces step back a little, so that their own edges are not buried in them.
        self._context.polygon_offset = 1.0 * self._scale, 2.0
        inputs = {"position": piece.positions, **piece.columns}
        self._render("faces", moderngl.TRIANGLES, inputs, piece.triangles, piece.copies)
        self._context.polygon_offset = 0.0, 0.0

    def _draw_wires(self, piece: Piece, display: Display) -> None:
        camera = self._camera
        size = piece.radius / camera.distance
        spacing = max(piece.edge_length * size * self._height / (2 * HALF_VIEW), 1e-9)
        nearest = 1 if camera.orthographic else -self._to_view(piece)[2, 3] - size
        if "edges" in display.overlays and len(piece.triangles) and spacing > nearest:
            edges = _marks_on(piece, "lines", _EDGE, piece.topology.edge_points)
            self._draw_marks(edges, spacing=spacing, lift=0)
        if "points" in display.overlays:
            color = _POINT if len(piece.triangles) else _LONE_POINT
            self._draw_marks(_marks_on(piece, "points", color, None, min(max(spacing / 3, 1.5), 6)))

    def _draw_marks(
        self, marks: Marks, strength: float = 1, spacing: float = 0, lift: float = 1
    ) -> None:
        width = marks.width * self._scale
        program = "wide" if marks.shape == "lines" and width > 1 else "marks"
        self._set(
            program,
            to_view=self._to_view(marks),
            color=(*marks.color[:3], marks.color[3] * strength),
            width=width,
            is_point=marks.shape == "points",
            spacing=spacing,
            # By about its own width, so that a mark is not half sunk in a slanting face.
            lift=lift * (0.5 + marks.width) * 2 * HALF_VIEW / self._height,
        )
        self._render(
            program, _MODES[marks.shape], {"position": marks.positions}, marks.rows, marks.copies
        )

    def _draw_ground(self) -> None:
        camera = self._camera
        behind = camera.orthographic and camera.axis_view is not None
        across = int(np.abs(camera.axes[2]).argmax()) if behind else 1
        order = ([2, 0, 1], [0, 1, 2], [0, 2, 1])[across]
        level, fraction = divmod(math.log10(camera.distance) - 1.45, 1)
        cell = 10.0**level
        eye = (camera.target + camera.axes[2] * camera.distance)[order]
        self._set(
            "ground",
            axes=camera.axes[:, order],
            eye=np.clip(eye / camera.distance, -1e6, 1e6),
            cells_per_unit=camera.distance / cell,
            first_cell=eye[::2] / cell % 100,
            fine_weight=1 - fraction,
            reach=_GROUND_REACH,
            line_width=self._scale,
            behind=behind,
            setback=camera.setback / camera.distance,
            x_tint=AXIS_COLORS[order[0]],
            z_tint=AXIS_COLORS[order[2]],
        )
        self._fill_screen("ground")


def _marks_on(
    piece: Piece, shape: Shape, color: Rgba, rows: Array | None, width: float = 1
) -> Marks:
    place = piece.centre, piece.radius, piece.positions
    return Marks(shape, *place, color, width, rows=rows, copies=piece.copies)


def _position_mapping(model: Drawable, piece: Piece) -> dict[str, Any]:
    """The uniforms with which model.vert maps the positions of an instanced model to colours."""
    legend, axis = model.legend, model.display.component
    if not legend or model.whole or model.display.attribute != "position":
        return {"mapped_axis": -1}
    span = legend.high - legend.low or piece.radius
    straight = 0 <= axis < 3
    start = (piece.centre - (legend.low if straight else 0)) / span
    return {
        "mapped_axis": axis if straight else 3,
        "mapped_frame": (*start.tolist(), piece.radius / span),
        "mapped_low": 0 if straight else legend.low / span,
    }


def _items(model: Drawable | None, marks: Sequence[Marks]) -> Iterator[Item]:
    pieces = model.pieces if model else ()
    for piece in pieces:
        if len(piece.positions):
            yield "vertices", piece.positions
        if piece.copies is not None:
            yield "copies", piece.copies
        if len(piece.triangles):
            yield from (("vertices", column) for column in piece.columns.values())
            yield from (("table", table) for table in piece.tables.values())
            yield "indices", piece.triangles
            yield "indices", piece.topology.edge_points
            if piece.surface.images is not None:
                yield "images", piece.surface.images
    for each in (*(overlay for piece in pieces for overlay in piece.overlays), *marks):
        yield "vertices", each.positions
        if each.rows is not None:
            yield "indices", each.rows
