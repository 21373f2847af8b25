"""Headless rendering: draw a mesh to an image, without a window."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import moderngl
from PIL import Image

from app import system
from app.render.camera import Camera
from app.render.display import Display
from app.render.drawable import build_drawable
from app.render.renderer import Renderer
from geomcore import Mesh, MeshloomError
from geomcore.errors import warn
from geomcore.io.files import atomic_write
from geomcore.scene.instances import attribute_names


def write_picture(mesh: Mesh, path: Path, size: tuple[int, int]) -> None:
    """Render a mesh from the default direction, and save it as PNG."""
    image = render_picture(mesh, size)
    with atomic_write(path) as stream:
        image.save(stream, "PNG")


def render_picture(
    mesh: Mesh, size: tuple[int, int], camera: Camera | None = None, display: Display | None = None
) -> Image.Image:
    """Render a mesh as the viewport does. Without a camera, the view is fitted to the mesh."""
    display = display or _display_for(mesh)
    drawable = build_drawable(mesh, display)
    for note in drawable.notes:
        warn(note)
    camera = camera or Camera().framing(drawable.outline, size[0] / size[1])
    context = _headless_context()
    try:
        with context:  # If it stayed current, no window could make a context afterwards.
            if max(size) > (largest := context.info["GL_MAX_RENDERBUFFER_SIZE"]):
                raise MeshloomError(f"this graphics driver draws at most {largest} pixels a side")
            renderer = Renderer(context)
            renderer.supersampled = True
            renderer.show(drawable)
            renderer.upload()
            smooth = context.simple_framebuffer(size, samples=min(4, context.max_samples))
            renderer.draw(smooth, camera.clear_of(drawable.centre, drawable.radius), display)
            plain = context.simple_framebuffer(size)
            context.copy_framebuffer(plain, smooth)
            return Image.frombytes("RGB", size, plain.read(), "raw", "RGB", 0, -1)
    except moderngl.Error as error:
        raise MeshloomError(f"OpenGL could not draw the picture: {error}") from None
    finally:
        context.release()


def _display_for(mesh: Mesh) -> Display:
    """Shadows and no edges for a model with materials or colours; edges for a bare one."""
    if {"material", "color"}.isdisjoint(attribute_names(mesh)):
        return Display().with_overlay("all_copies", True)
    return Display(overlays=frozenset({"grid", "shadows", "all_copies"}))


def _headless_context() -> moderngl.Context:
    if advice := system.library_advice(system.OPENGL):
        raise MeshloomError(advice)
    egl = {"backend": "egl", "libegl": "libEGL.so.1", "libgl": "libGL.so.1"}
    # The first device may be a card that this user cannot open; software comes after the cards.
    attempts: list[dict[str, Any]] = [egl | {"device_index": index} for index in range(4)]
    failures = []
    for settings in attempts if sys.platform == "linux" else [{}]:
        try:
            return moderngl.create_context(330, standalone=True, **settings)
        except Exception as error:  # The backends raise nothing more specific.
            failures.append(error)
    raise MeshloomError(system.opengl_advice(f"no such context can be made ({failures[0]})"))
