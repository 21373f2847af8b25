"""The 3D view's OpenGL widget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import moderngl
import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QMouseEvent,
    QNativeGestureEvent,
    QOpenGLContext,
    QSurfaceFormat,
    QWheelEvent,
)
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from PySide6.QtWidgets import QVBoxLayout

from app.render.cage import Cage
from app.render.camera import AXIS_VIEWS, Camera
from app.render.display import Display
from app.render.drawable import GPU_BUDGET, SOFTWARE_BUDGET, Drawable, build_drawable
from app.render.highlights import build_highlight, is_drawn, outline_of
from app.render.overlay_primitives import OverlayPrimitives
from app.render.renderer import Renderer
from app.window.tasks.runner import TaskRunner
from app.window.viewport.navigation import Navigation
from app.window.widgets import theme
from app.window.widgets.number_keys import NumberKeys
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.runtime.array_types import Array

_UPLOAD_SECONDS = 0.008
#: Work on so few elements takes a few milliseconds, and needs no thread.
_FEW = 5000


def surface_format() -> QSurfaceFormat:
    """OpenGL 3.3 core, with a 24-bit depth buffer."""
    wanted = QSurfaceFormat()
    wanted.setVersion(3, 3)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    wanted.setDepthBufferSize(24)
    return wanted


class _QtLoader:
    """Lets moderngl find its functions in Qt's context, whichever system made that."""

    def load_opengl_function(self, name: str) -> int:
        return QOpenGLContext.currentContext().getProcAddress(name.encode()) or 0

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        pass

    def release(self) -> None:
        pass


class Viewport(QOpenGLWidget):
    """Draws a `Drawable` and highlights with `app.render`'s `Renderer`, and holds the camera."""

    camera_changed = Signal()
    #: There is another model, or another way to display it.
    model_changed = Signal()
    #: `stand_in` or `notes` is different.
    annotated = Signal()

    def __init__(self) -> None:
        super().__init__()
        smooth = surface_format()
        smooth.setSamples(4)
        self.setFormat(smooth)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(240, 160)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)  # Qt paints nothing behind it.
        NumberKeys(self)
        self.navigation = Navigation(self)
        self.runner = TaskRunner(self, "viewport")
        self.notice = theme.label(style="notice", wrap=True)
        self.notice.hide()
        QVBoxLayout(self).addWidget(self.notice, alignment=Qt.AlignmentFlag.AlignTop)
        self.drawable: Drawable | None = None
        #: What is drawn in place of `drawable` for a while, such as a field's colours.
        self.stand_in: Drawable | None = None
        #: The height of what lies over the foot of the view.
        self.covered = 0
        #: Lines for the view's corner, each with a colour of the theme, by who has set them.
        self.notes: dict[str, list[tuple[str, str]]] = {}
        #: The edited mesh, while it is not the model.
        self.cage: Cage | None = None
        self._cage_points = False
        self.display = Display()
        #: How many triangles of instances to draw in full.
        self.budget = GPU_BUDGET
        self.renderer: Renderer | None = None
        self._camera = Camera()
        self._highlights: dict[str, tuple[OverlayPrimitives, ...]] = {}
        #: The model is the last good one, not that of the present graph.
        self.stale = False
        self._frame_next = True
        #: An axis view has made the camera orthographic, until it is turned again.
        self._perspective_next = False
        self._uploading = QTimer(self, interval=1)
        self._uploading.timeout.connect(self._upload_more)

    @property
    def camera(self) -> Camera:
        return self._camera

    @camera.setter
    def camera(self, camera: Camera) -> None:
        model = self.drawable
        camera = camera.clear_of(model.centre, model.radius) if model else camera
        if camera != self._camera:
            self._camera = camera
            self.camera_changed.emit()
            self.update()

    @property
    def busy(self) -> bool:
        """Whether a background task or an upload to the graphics card is still pending."""
        return self.runner.busy or self._uploading.isActive()

    @property
    def drawn(self) -> Drawable | None:
        return self.stand_in or self.drawable

    def show_stand_in(self, drawable: Drawable | None) -> None:
        """Draw something in place of the model, with a shading of its own; None ends that."""
        if drawable is not self.stand_in:
            self.stand_in = drawable
            self._send_to_renderer()
            self.annotated.emit()

    def set_notes(self, name: str, notes: Sequence[str], color: str = "warning") -> None:
        """Write lines in the corner of the view, in place of the last ones of this name."""
        if (lines := [(note, color) for note in notes]) != self.notes.get(name, []):
            self.notes[name] = lines
            self.annotated.emit()

    def set_primitives(self, name: str, marks: tuple[OverlayPrimitives, ...]) -> None:
        """Draw prepared primitives over the model, in place of the highlight of this name."""
        self._keep_highlight(name, marks)

    def show_model(self, drawable: Drawable | None) -> None:
        """Show a model. The first one after an empty view is framed."""
        self.stale = False
        self._frame_next = self._frame_next or drawable is None
        self.notice.hide()
        self._set_drawable(drawable)

    def show_cage(self, cage: Cage | None) -> None:
        if cage is not self.cage:
            self.cage = cage
            self._send_to_renderer()

    def show_cage_points(self, shown: bool) -> None:
        if shown != self._cage_points:
            self._cage_points = shown
            self._send_to_renderer()

    def show_failure(self, message: str) -> None:
        """Say why there is no new model, and fade the last one."""
        self.stale = True
        self.notice.setText(message[:1].upper() + message[1:])
        self.notice.show()
        self.update()

    def set_display(self, display: Display) -> None:
        self.display = display
        self._set_drawable(self.drawable)

    def set_highlight(
        self,
        name: str,
        mesh: Mesh,
        domain: Domain,
        elements: ArrayLike,
        color: QColor | str | Sequence[float],
        *,
        through: bool = False,
    ) -> None:
        """Draw elements of any mesh over the model, in place of the last highlight of this name.

        `elements` are indices or flags. `color` may be a name from the theme, or numbers from 0
        to 1; faces are filled with it translucently. With `through`, hidden ones show faintly.
        """
        chosen = np.asarray(elements)
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.ravel()
        if not len(chosen):
            self.clear_highlight(name)
            return
        if isinstance(color, str):
            color = QColor(theme.COLORS.get(color, color))
        elif not isinstance(color, QColor):
            color = QColor.fromRgbF(*color)
        rgba = color.redF(), color.greenF(), color.blueF(), color.alphaF()
        model = self.drawable.only_batch if self.drawable else None
        # The model may cover the cage's front, too.
        on_cage = self.cage is not None and mesh.topology is self.cage.mesh.topology
        through = through or on_cage
        chosen = chosen.astype(np.int32)
        work = partial(build_highlight, mesh, domain, chosen, rgba, through, model, self.cage)
        ready = on_cage or mesh.corner_count <= _FEW or (model and is_drawn(mesh, model))
        if len(chosen) <= _FEW and ready:
            self.runner.cancel(f"highlight {name}")
            self._keep_highlight(name, work())
        else:
            self.runner.start(work, partial(self._keep_highlight, name), key=f"highlight {name}")

    def clear_highlight(self, name: str) -> None:
        self.runner.cancel(f"highlight {name}")
        if self._highlights.pop(name, None):
            self._send_to_renderer()

    def frame(self) -> None:
        """Fit the model in the view; without a model, reset the camera."""
        if self.drawable:
            outlines = [each.outline for each in (self.drawable, self.cage) if each]
            self._frame_points(np.concatenate(outlines))
            self._frame_next = not len(self.drawable.outline)
        else:
            self._perspective_next = False
            self.camera = Camera()

    def frame_elements(self, mesh: Mesh, domain: Domain, elements: Array) -> None:
        outline = partial(outline_of, mesh, domain, elements)
        if mesh.corner_count <= _FEW:
            self._frame_points(outline())
        else:
            self.runner.start(outline, self._frame_points, key="frame")

    def orbit(self, right: float, up: float) -> None:
        camera = self.camera.orbited(right, up)
        self.camera = replace(camera, orthographic=False) if self._perspective_next else camera
        self._perspective_next = False

    def look_from(self, side: str) -> None:
        """Take one of the `AXIS_VIEWS`."""
        self._perspective_next = self._perspective_next or not self.camera.orthographic
        yaw, pitch = AXIS_VIEWS[side]
        self.camera = replace(self.camera, yaw=yaw, pitch=pitch, orthographic=True)

    def toggle_projection(self) -> None:
        self._perspective_next = False
        self.camera = replace(self.camera, orthographic=not self.camera.orthographic)

    def depths(self) -> Array | None:
        """The model's depth at each pixel of the widget; None until it can be drawn."""
        if self.renderer is None or self.renderer.model is not self.drawn:
            return None
        self.makeCurrent()
        depths = self.renderer.depths(self.camera, (self.width(), self.height()))
        self.doneCurrent()
        return depths

    def initializeGL(self) -> None:
        moderngl.init_context(_QtLoader())
        self._gl = moderngl.get_context()
        self.renderer = Renderer(self._gl)
        if self.renderer.in_software:
            self.budget = SOFTWARE_BUDGET
        self.model_changed.emit()
        self._send_to_renderer()

    def paintGL(self) -> None:
        if self.renderer is None:
            return
        if self.renderer.upload(_UPLOAD_SECONDS):
            self._uploading.stop()
            if self._frame_next and self.drawable and len(self.drawable.outline):
                self.frame()
        target = self._gl.detect_framebuffer(self.defaultFramebufferObject())
        scale = self.devicePixelRatioF()
        target.viewport = 0, 0, round(self.width() * scale), round(self.height() * scale)
        target.scissor = target.viewport
        faded = self.stale and not self.stand_in
        self.renderer.draw(target, self.camera, self.display, scale, faded)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent):
            self.navigation.pinch(event)
            return True
        return super().event(event)

    def cover_foot(self, height: int) -> None:
        """Keep the legend and the notes above a bar of this height."""
        if height != self.covered:
            self.covered = height
            self.annotated.emit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.navigation.press(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.navigation.move(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.navigation.release()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.navigation.scroll(event)

    def _set_drawable(self, model: Drawable | None) -> None:
        """Draw a model, and prepare it again if it was made for another display."""
        self.drawable = model
        self.runner.cancel("display")
        if model and model.display != self.display.buffers:
            work = partial(build_drawable, model.mesh, self.display, model, self.budget)
            self.runner.start(work, self._set_drawable, key="display")
        self.camera = self._camera
        self._send_to_renderer()
        self.model_changed.emit()

    def _frame_points(self, points: Array) -> None:
        self.camera = self.camera.framing(points, self.width() / self.height())

    def _keep_highlight(self, name: str, marks: tuple[OverlayPrimitives, ...]) -> None:
        self._highlights[name] = marks
        self._send_to_renderer()

    def _send_to_renderer(self) -> None:
        if self.renderer:
            marks = [each for group in self._highlights.values() for each in group]
            if cage := self.cage:
                edges = [cage.edges] if cage.mesh.edge_count or cage.mesh.curve_count else []
                marks = [*edges, *([cage.points] if self._cage_points or not edges else []), *marks]
            self.renderer.show(self.drawn, marks)
            self._uploading.start()

    def _upload_more(self) -> None:
        """Upload between frames, so that the old model is not drawn again for every chunk."""
        assert self.renderer
        self.makeCurrent()
        if self.renderer.upload(_UPLOAD_SECONDS):
            self._uploading.stop()
            self.update()
        self.doneCurrent()
