"""Start Qt, check for OpenGL 3.3, and run the main window's event loop."""

from __future__ import annotations

import os
import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QMessageLogContext, QSettings, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QOpenGLContext, QSurfaceFormat
from PySide6.QtWidgets import QApplication

from app import system
from app.window.main_window import MainWindow
from app.window.preloading import Preloader
from app.window.shell import dialogs
from app.window.tasks.gil_tuning import keep_responsive
from app.window.viewport.widget import surface_format
from app.window.widgets import theme
from geomcore import MeshloomError
from geomcore.errors import collect_warnings
from nodes.declare.registry import load_packages
from nodes.evaluation.reports import describe_error


def show_window(path: Path | None) -> None:
    """Open the main window, on `path` if one is given. Returns when the window is closed."""
    application = _start_qt()
    theme.apply_theme(application)
    settings = QSettings(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, "meshloom", "window"
    )
    window = MainWindow(settings)

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        traceback.print_exception(error)
        if isinstance(error, Exception) and not QApplication.activeModalWidget():
            dialogs.tell(
                window, "That did not work. Your graph is still here.", describe_error(error)
            )

    sys.excepthook = report
    keep_responsive(window)
    Preloader(window)
    window.show()
    with collect_warnings() as warnings:
        load_packages()
    window.start(path)
    if warnings:
        dialogs.tell(window, "Some nodes are missing.", *warnings)
    application.exec()


def _start_qt() -> QApplication:
    """Qt aborts when it finds no platform, so its messages are held until it has started."""
    said: list[str] = []

    def listen(kind: QtMsgType, _: QMessageLogContext, message: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            reason = said[0] if said else message
            print(
                f"error: the window cannot be opened: {reason.strip()}", file=sys.stderr, flush=True
            )
            os._exit(1)
        said.append(message)

    qInstallMessageHandler(listen)
    try:
        application = QApplication(["meshloom"])
        application.setApplicationName("Meshloom")
        _check_opengl()
    finally:
        qInstallMessageHandler(None)
    return application


def _check_opengl() -> None:
    found = "this display offers none"
    for wanted in (surface_format(), QSurfaceFormat()):
        context = QOpenGLContext()
        context.setFormat(wanted)
        if context.create():
            version = context.format().majorVersion(), context.format().minorVersion()
            if version >= (3, 3):
                QSurfaceFormat.setDefaultFormat(surface_format())
                return
            found = "this display offers {}.{}".format(*version)
    raise MeshloomError(system.opengl_advice(found))
