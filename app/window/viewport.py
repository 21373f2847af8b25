"""The 3D view."""

from __future__ import annotations

import moderngl
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QOpenGLContext, QSurfaceFormat, QWheelEvent
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from PySide6.QtWidgets import QVBoxLayout

from app.render.camera import Camera
from app.render.drawable import Drawable
from app.render.renderer import Renderer
from app.window import theme

_DEGREES_PER_PIXEL = 0.4


def surface_format() -> QSurfaceFormat:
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
    def __init__(self) -> None:
        super().__init__()
        smooth = surface_format()
        smooth.setSamples(4)
        self.setFormat(smooth)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(240, 160)
        self.camera = Camera()
        self.notice = theme.label(style="notice", wrap=True)
        self.notice.hide()
        QVBoxLayout(self).addWidget(self.notice, alignment=Qt.AlignmentFlag.AlignTop)
        self._drawable: Drawable | None = None
        self._stale = False
        self._frame_next = True
        self._pointer = QPointF()
        self._renderer: Renderer | None = None

    def show_model(self, drawable: Drawable | None) -> None:
        """Show a model. The first one after an empty view is framed."""
        self._drawable, self._stale = drawable, False
        self._frame_next = self._frame_next or drawable is None
        self.notice.hide()
        self.update()

    def show_failure(self, message: str) -> None:
        """Say why there is no new model, and fade the last one."""
        self._stale = True
        self.notice.setText(message[:1].upper() + message[1:])
        self.notice.show()
        self.update()

    def frame(self) -> None:
        if self._drawable:
            self.camera = self.camera.framing(self._drawable.outline, self.width() / self.height())
            self._frame_next = not len(self._drawable.outline)
        else:
            self.camera = Camera()
        self.update()

    def initializeGL(self) -> None:
        moderngl.init_context(_QtLoader())
        self._gl = moderngl.get_context()
        self._renderer = Renderer(self._gl)

    def paintGL(self) -> None:
        if self._renderer is None:
            return
        if self._frame_next and self._drawable and len(self._drawable.outline):
            self.frame()
        target = self._gl.detect_framebuffer(self.defaultFramebufferObject())
        scale = self.devicePixelRatioF()
        target.viewport = 0, 0, round(self.width() * scale), round(self.height() * scale)
        target.scissor = target.viewport
        self._renderer.show(self._drawable)
        self._renderer.draw(target, self.camera, scale, self._stale)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        step, self._pointer = event.position() - self._pointer, event.position()
        keys = event.modifiers()
        if keys & Qt.KeyboardModifier.ControlModifier:
            self.camera = self.camera.zoomed(1.01 ** -step.y())
        elif (
            keys & Qt.KeyboardModifier.ShiftModifier or event.buttons() & Qt.MouseButton.RightButton
        ):
            self.camera = self.camera.panned(-step.x() / self.height(), step.y() / self.height())
        elif event.buttons():
            turn = step * _DEGREES_PER_PIXEL
            self.camera = self.camera.orbited(-turn.x(), turn.y())
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.camera = self.camera.zoomed(1.15 ** (event.angleDelta().y() / 120))
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_F:
            self.frame()
        else:
            super().keyPressEvent(event)
