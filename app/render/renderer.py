"""Draw a model, its overlays and the ground into a framebuffer.

The passes of a frame are: shadow maps, backdrop, solid faces, ground grid, transparent faces, edges
and points, then overlays and highlights.

View space is measured in camera distances (from the camera to its target), and every matrix is made
in float64, so the shaders see numbers near 1 whatever the model's size and position.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import moderngl
import numpy as np

from app.render._environment import environment_layers
from app.render._materials import COLOR_MAPS, Run, Surface
from app.render._programs import LIT, SAMPLERS, Programs
from app.render._shadows import Shadows
from app.render._transparency import Layers
from app.render._uploads import Kind, Upload, Uploads
from app.render.camera import TAN_HALF_FOV, Camera
from app.render.display import SHADINGS, Display
from app.render.draw_batch import DrawBatch
from app.render.drawable import Drawable
from app.render.overlay_primitives import OverlayPrimitives, PrimitiveType, Rgba
from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import MAPS, AlphaMode, uv_name

AXIS_COLORS = (0.93, 0.36, 0.38), (0.50, 0.80, 0.35), (0.35, 0.58, 0.98)

_SOFTWARE_DRIVERS = "llvmpipe", "softpipe", "software"
_NEAR = 0.01
_GROUND_REACH = 12.0
_MODES = {"points": moderngl.POINTS, "lines": moderngl.LINES, "triangles": moderngl.TRIANGLES}
_INSTANCE_ROWS = "copy_x", "copy_y", "copy_z"
#: Where faces.frag finds a value of each domain: nowhere, on the vertices or in a lookup table.
_SOURCES = {None: 0, "curve": 0, "point": 1, "corner": 1, "instance": 1, "face": 2}
#: Blend colours by alpha. The window composites by alpha, so that must stay 1.
_OVER: Any = moderngl.SRC_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.ONE, moderngl.ONE
_BLENDED = moderngl.DEPTH_TEST | moderngl.BLEND | moderngl.PROGRAM_POINT_SIZE
_EDGE = (0.07, 0.07, 0.09, 0.62)
_POINT = (0.10, 0.22, 0.55, 1.0)
_LONE_POINT = (0.90, 0.95, 1.0, 1.0)
_HIDDEN_STRENGTH = 0.4
_STALE_STRENGTH = 0.35


class Renderer:
    """Uploads a model to one OpenGL context, and draws it.

    The context must be current in every call but `show`. The renderer's GPU objects are freed with
    the context.
    """

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        driver = context.info["GL_RENDERER"].lower()
        #: Whether the driver draws without a graphics card.
        self.in_software = any(name in driver for name in _SOFTWARE_DRIVERS)
        self.uploads = Uploads(context, self.in_software)
        self._programs = Programs(context)
        self._set = self._programs.set
        self._set("faces", anisotropic=not self.in_software)
        self._shadows: Shadows | None = None
        self._shadowed = False
        self._layers: Layers | None = None
        self._environment: moderngl.TextureArray | None = None
        #: Whether transparent faces are antialiased, at four times the cost.
        self.supersampled = not self.in_software
        #: What is drawn. It stays until all that replaces it has been uploaded.
        self.model: Drawable | None = None
        self._highlights: Sequence[OverlayPrimitives] = ()
        self._next: tuple[Drawable | None, Sequence[OverlayPrimitives]] | None = None

    def show(self, model: Drawable | None, highlights: Sequence[OverlayPrimitives] = ()) -> None:
        """Queue a model and highlights. They replace what is drawn when `upload` completes."""
        self._next = model, highlights

    def upload(self, seconds: float = math.inf) -> bool:
        """Work on the upload for about this long. True when nothing is left."""
        if self._next:
            needed = list(_needed_uploads(*self._next))
            self.uploads.keep_only([*needed, *_needed_uploads(self.model, self._highlights)])
            if not self.uploads.send(needed, time.perf_counter() + seconds):
                return False
            (self.model, self._highlights), self._next = self._next, None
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
        self._update_shadows(camera, display)
        self._begin(target, camera, scale)
        context.enable_only(moderngl.NOTHING)
        self._programs.fill_screen("backdrop")

        context.enable_only(_BLENDED)
        context.blend_func = _OVER
        batches = model.batches if model else ()
        self._set(
            "faces", axes=camera.axes, tint_backs="back_faces" in display.overlays, stale=stale
        )
        self._draw_faces(("opaque", "mask"))
        _write_depths(target, False)
        if "grid" in display.overlays:
            self._draw_ground()
        self._draw_transparent(target)
        for batch in batches:
            if len(batch.positions):
                self._draw_wires(batch, display)
        fade = _STALE_STRENGTH if stale else 1
        overlays = [
            (primitives, fade)
            for batch in batches
            for primitives in batch.overlays
            if "edges" in display.overlays or not primitives.with_edges
        ]
        for primitives, strength in (
            *overlays,
            *((primitives, 1) for primitives in self._highlights),
        ):
            self._draw_primitives(primitives, strength)
            if primitives.through:
                context.depth_func = ">"
                self._draw_primitives(primitives, strength * _HIDDEN_STRENGTH)
                context.depth_func = "<="
        _write_depths(target, True)

    def depths(self, camera: Camera, size: tuple[int, int]) -> Array:
        """The model's depth at each pixel, as in `Camera.to_screen`, by row from the top."""
        context, model = self._context, self.model
        if not (model and model.mesh.face_count):
            return np.full(size[::-1], np.inf)
        texture = context.depth_texture(size)
        target = context.framebuffer(depth_attachment=texture)
        self._begin(target, camera, 1)
        context.enable_only(moderngl.DEPTH_TEST)
        for batch in model.batches:
            if len(batch.triangles):
                self._draw_primitives(
                    _primitives_on(batch, "triangles", _EDGE, batch.index_buffer), lift=0
                )
        stored = np.frombuffer(texture.read(), np.float32).reshape(size[::-1])[::-1]
        target.release()
        texture.release()
        (a, b), (c, d) = self._projection[2:, 2:]
        clip = 2 * stored.astype(float) - 1
        return np.where(stored < 1, (d * clip - b) / (c * clip - a) * camera.distance, np.inf)

    def _update_shadows(self, camera: Camera, display: Display) -> None:
        """Render the shadow maps and set their uniforms, if shadows are on."""
        model, context = self.model, self._context
        wanted = "shadows" in display.overlays and model and model.mesh.face_count
        self._shadowed = bool(wanted)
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
        """Draw the faces into a shadow map. This is the `draw` of `Shadows.cast`."""
        matrix = np.eye(4)
        self._set("overlay", projection=matrix, lift=0)
        self._set("faces", projection=matrix, casting=True)
        for batch in model.batches:
            if len(batch.triangles):
                matrix[:3, :3] = to_clip * batch.radius
                matrix[:3, 3] = to_clip @ (batch.centre - model.centre)
                holed = [run for run in batch.runs if run.surface.alpha_mode != "opaque"]
                if solid := holed[0].first if holed else len(batch.triangles):
                    self._set("overlay", to_view=matrix)
                    faces = _primitives_on(batch, "triangles", _EDGE, batch.index_buffer)
                    self._render(self._programs.variant("overlay"), faces, count=3 * solid)
                # Both sides of a face cast a shadow.
                both = [r._replace(surface=r.surface._replace(double_sided=True)) for r in holed]
                if both:
                    self._draw_runs(model, batch, both, matrix, depth_only=True)

    def _begin(self, target: moderngl.Framebuffer, camera: Camera, scale: float) -> None:
        """Clear the target, and set up the projection with a far plane beyond all that is drawn."""
        target.use()
        target.clear(0, 0, 0, 1)
        self._context.depth_func = "<="
        far = 2 * _GROUND_REACH + camera.setback / camera.distance
        for item in filter(None, (self.model, *self._highlights)):
            behind = float(np.linalg.norm(item.centre - camera.eye)) + 1.1 * item.radius
            far = max(far, behind / camera.distance)
        width, height = target.viewport[2:]
        self._camera, self._scale, self._height = camera, scale, height / scale
        self._projection = camera.projection(
            width / height, 0 if camera.orthographic else _NEAR, far
        )
        for program in ("ground", "faces", "overlay", "wide_lines"):
            self._set(program, projection=self._projection, orthographic=camera.orthographic)
        self._set("faces", casting=False)
        self._set("wide_lines", screen_size=(width, height))

    def _to_view(self, item: DrawBatch | OverlayPrimitives) -> Array:
        """The model-view matrix, from an item's local space to view space."""
        camera, matrix = self._camera, np.eye(4)
        matrix[:3, :3] = camera.axes * item.radius / camera.distance
        # Measured from the target, because the rounding of the eye changes as the camera orbits.
        matrix[:3, 3] = camera.axes @ (item.centre - camera.target) / camera.distance
        matrix[2, 3] -= 1 + camera.setback / camera.distance
        return matrix

    def _render(
        self, program: moderngl.Program, item: OverlayPrimitives, first: int = 0, count: int = -1
    ) -> None:
        """Issue one draw call from arrays that have been uploaded, for a range of the indices."""
        inputs: list[tuple[Kind, str, dict[str, Array]]] = [
            ("vertices", "f", {"position": item.positions, **item.vertex_attributes}),
            ("copies", "f/i", item.instance_attributes),
        ]
        bindings: list[tuple[Any, ...]] = [
            (self.uploads.get(kind, values), f"{as_rows(values).shape[1]}{layout}", name)
            for kind, layout, attributes in inputs
            for name, values in attributes.items()
            if program.get(name, None) is not None
        ]
        matrices = item.instance_matrices
        if matrices is not None:
            bindings.append((self.uploads.get("copies", matrices), "4f 4f 4f/i", *_INSTANCE_ROWS))
        program["copied"] = matrices is not None
        index_buffer = None if item.indices is None else self.uploads.get("indices", item.indices)
        vertex_array = self._context.vertex_array(program, bindings, index_buffer=index_buffer)
        copies = 1 if matrices is None else len(matrices)
        vertex_array.render(_MODES[item.type], count, first, copies)
        vertex_array.release()

    def _draw_transparent(self, target: moderngl.Framebuffer) -> None:
        """Blend the transparent faces, and add the depths of those that are nearly solid."""
        context, size = self._context, target.viewport[2:]
        batches = self.model.batches if self.model else ()
        wanted = any(batch.runs[-1].surface.alpha_mode == "blend" for batch in batches)
        if self._layers and not (wanted and self._layers.size == size):
            self._layers.release()
            self._layers = None
        if not wanted:
            return
        self._layers = self._layers or Layers(context, size, self.supersampled)
        self._layers.blend(target, self._programs, self._draw_faces)
        context.enable_only(_BLENDED)
        context.blend_func = _OVER
        _write_depths(target, True)
        self._draw_faces(("blend",), depth_only=True)
        _write_depths(target, False)

    def _draw_faces(
        self, modes: Sequence[AlphaMode], depth_only: bool = False, peeled: bool = False
    ) -> None:
        """Draw the faces whose materials have one of some alpha modes."""
        if not (model := self.model):
            return
        # Offset solid faces in depth, so that they do not z-fight with edges or decals.
        self._context.polygon_offset = (0.0, 0.0) if peeled else (1.0 * self._scale, 2.0)
        for batch in model.batches:
            if runs := [r for r in batch.runs if r.length and r.surface.alpha_mode in modes]:
                self._draw_runs(model, batch, runs, self._to_view(batch), depth_only, peeled)
        self._context.polygon_offset = 0.0, 0.0

    def _draw_runs(
        self,
        model: Drawable,
        batch: DrawBatch,
        runs: Sequence[Run],
        to_view: Array,
        depth_only: bool = False,
        peeled: bool = False,
    ) -> None:
        domains = {name: domain for name, (domain, _) in batch.shading.values.items()}
        has_color = "copy_color" in domains or bool(_SOURCES[domains.get("color")])
        physical = has_color or "material" in domains
        if physical:
            self._use_environment()
        for name, table in batch.lookup_tables.items():
            self.uploads.get("table", table).use(SAMPLERS.index(name))
        self._set(
            "faces",
            to_view=to_view,
            shading=SHADINGS.index(model.display.shading),
            has_normal="normal" in domains,
            has_uv="uv" in domains,
            has_materials="material" in domains,
            has_color=has_color,
            has_face_color=domains.get("color") == "face",
            value_source=_SOURCES[domains.get("value")],
            **_paint_uniforms(model, batch),
        )
        for surface, first, length in runs:
            self._set(
                "faces",
                first_triangle=first,
                alpha_mode=get_args(AlphaMode).index(surface.alpha_mode),
                cull_backs=not surface.double_sided,
            )
            faces = replace(
                _primitives_on(batch, "triangles", _EDGE, batch.index_buffer),
                vertex_attributes=batch.vertex_attributes | self._use_maps(batch, surface),
                instance_attributes=batch.instance_attributes,
            )
            program = self._programs.variant(
                "faces",
                shadowed=self._shadowed and not depth_only,
                physical=physical,
                mapped=bool(surface.maps),
                cut=surface.alpha_mode != "opaque" or not surface.double_sided,
                peeled=peeled,
                depth_only=depth_only,
            )
            self._render(program, faces, 3 * first, 3 * length)

    def _use_environment(self) -> None:
        if not self._environment:
            layers = environment_layers().astype(np.float16)
            size = layers.shape[2], layers.shape[1], len(layers)
            self._environment = self._context.texture_array(size, 3, layers, dtype="f2")
            self._environment.repeat_y = False
        self._environment.use(SAMPLERS.index("environment"))

    def _use_maps(self, batch: DrawBatch, surface: Surface) -> dict[str, Array]:
        """Bind a surface's textures, and return the vertex attributes that place them."""
        uniforms: dict[str, Any] = {name.replace("_map", "_use"): (False,) * 3 for name in MAPS}
        attributes, stored = {}, batch.vertex_attributes
        for (name, texture), image in zip(surface.maps, _images_of(batch, surface), strict=True):
            stem, unit = name.removesuffix("_map"), SAMPLERS.index(name)
            self.uploads.get(*image).use(unit)
            self.uploads.sampler(texture).use(unit)
            uniforms[f"{stem}_use"] = True, *(mode == "mirror" for mode in texture.wrap)
            uniforms[f"{stem}_to_image"] = texture.uv_matrix()
            attributes[f"{stem}_uv"] = stored[uv_name(texture.uv_set)]
            if name == "normal_map":
                attributes["tangent"] = stored[f"tangent_{texture.uv_set}"]
        self._set("faces", **uniforms)
        return attributes

    def _draw_wires(self, batch: DrawBatch, display: Display) -> None:
        """Draw the wireframe and the points. Edges are skipped if all would be under a pixel."""
        camera = self._camera
        size = batch.radius / camera.distance
        spacing = max(batch.edge_length * size * self._height / (2 * TAN_HALF_FOV), 1e-9)
        nearest = 1 if camera.orthographic else -self._to_view(batch)[2, 3] - size
        if "edges" in display.overlays and len(batch.triangles) and spacing > nearest:
            edges = _primitives_on(batch, "lines", _EDGE, batch.topology.edge_points)
            self._draw_primitives(edges, spacing=spacing, lift=0)
        if "points" in display.overlays:
            color = _POINT if len(batch.triangles) else _LONE_POINT
            self._draw_primitives(
                _primitives_on(batch, "points", color, None, min(max(spacing / 3, 1.5), 6))
            )

    def _draw_primitives(
        self,
        primitives: OverlayPrimitives,
        strength: float = 1,
        spacing: float = 0,
        lift: float = 1,
    ) -> None:
        """Draw overlay primitives.

        `strength` scales their alpha, and `lift` their depth bias. A non-zero `spacing` fades
        crowded edges: see overlay.vert.
        """
        width = primitives.width * self._scale
        program = "wide_lines" if primitives.type == "lines" and width > 1 else "overlay"
        self._set(
            program,
            to_view=self._to_view(primitives),
            flat_color=(*primitives.color[:3], primitives.color[3] * strength),
            width=width,
            is_point=primitives.type == "points",
            spacing=spacing,
            # A depth bias of about its width keeps a line or dot from sinking into a slanted face.
            lift=lift * (0.5 + primitives.width) * 2 * TAN_HALF_FOV / self._height,
        )
        painted = bool(primitives.vertex_attributes or primitives.instance_attributes)
        if painted and self.model:
            self._set(program, **_paint_uniforms(self.model, primitives))
        flags = {"colored": painted and not primitives.valued, "valued": primitives.valued}
        self._render(self._programs.variant(program, **flags), primitives)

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
        self._programs.fill_screen("ground", shadowed=self._shadowed)


def _primitives_on(
    batch: DrawBatch, kind: PrimitiveType, color: Rgba, indices: Array | None, width: float = 1
) -> OverlayPrimitives:
    """Overlay primitives that use a batch's vertex buffer and instance matrices."""
    place = batch.centre, batch.radius, batch.positions
    return OverlayPrimitives(
        kind, *place, color, width, indices=indices, instance_matrices=batch.instance_matrices
    )


def _write_depths(target: moderngl.Framebuffer, on: bool) -> None:
    target.depth_mask = on
    target.use()


def _images_of(batch: DrawBatch, surface: Surface) -> list[Upload]:
    images = batch.shading.materials.images if batch.shading.materials else {}
    return [
        ("colors" if name in COLOR_MAPS else "image", images[texture.image])
        for name, texture in surface.maps
    ]


def _paint_uniforms(model: Drawable, batch: DrawBatch | OverlayPrimitives) -> dict[str, Any]:
    """The uniforms of paint.glsl, which also maps the positions of instances to colours."""
    legend, axis = model.legend, model.display.component
    uniforms = {
        "has_vertex_color": "color" in batch.vertex_attributes,
        "has_copy_color": "copy_color" in batch.instance_attributes,
        "has_labels": bool(legend and legend.labels),
    }
    if not legend or model.only_batch or model.display.attribute != "position":
        return {**uniforms, "mapped_axis": -1}
    span = legend.high - legend.low or batch.radius
    straight = 0 <= axis < 3
    start = (batch.centre - (legend.low if straight else 0)) / span
    return {
        **uniforms,
        "mapped_axis": axis if straight else 3,
        "mapped_frame": (*start.tolist(), batch.radius / span),
        "mapped_low": 0 if straight else legend.low / span,
    }


def _needed_uploads(
    model: Drawable | None, highlights: Sequence[OverlayPrimitives]
) -> Iterator[Upload]:
    batches = model.batches if model else ()
    for batch in batches:
        if len(batch.positions):
            yield "vertices", batch.positions
        if batch.instance_matrices is not None:
            yield "copies", batch.instance_matrices
        if len(batch.triangles):
            yield from (("vertices", values) for values in batch.vertex_attributes.values())
            yield from (("table", table) for table in batch.lookup_tables.values())
            yield from (("copies", values) for values in batch.instance_attributes.values())
            yield "indices", batch.index_buffer
            yield "indices", batch.topology.edge_points
            for run in batch.runs:
                yield from _images_of(batch, run.surface)
    for each in (*(overlay for batch in batches for overlay in batch.overlays), *highlights):
        yield "vertices", each.positions
        yield from (("vertices", values) for values in each.vertex_attributes.values())
        yield from (("copies", values) for values in each.instance_attributes.values())
        if each.indices is not None:
            yield "indices", each.indices
        if each.instance_matrices is not None:
            yield "copies", each.instance_matrices
