"""The system libraries that Qt and OpenGL need on Linux, and the Debian packages that hold them.

This module imports only the standard library, because `make` runs it before anything is installed.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterable, Mapping

#: What a headless picture needs.
OPENGL = {"libEGL.so.1": "libegl1", "libGL.so.1": "libgl1"}

#: What Qt needs on any display.
QT = {
    **OPENGL,
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}

#: What Qt needs on an X display.
X11 = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-glx.so.0": "libxcb-glx0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}

#: Mesa, which draws in software where there is no graphics driver.
DRIVERS = ("libegl-mesa0", "libglx-mesa0", "libgl1-mesa-dri")


def missing_libraries(libraries: Mapping[str, str]) -> dict[str, str]:
    """The libraries that cannot be loaded, with their packages. Empty except on Linux."""
    missing = {}
    for library, package in libraries.items() if sys.platform == "linux" else ():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing[library] = package
    return missing


def install_line(packages: Iterable[str]) -> str:
    return f"sudo apt-get update && sudo apt-get install {' '.join(packages)}"


def library_advice(libraries: Mapping[str, str]) -> str | None:
    """A message that names the missing libraries and their remedy, if any are missing."""
    if not (missing := missing_libraries(libraries)):
        return None
    return (
        f"this system lacks {', '.join(missing)}. On Debian or Ubuntu, run:\n"
        f"  {install_line(missing.values())}"
    )


def opengl_advice(found: str) -> str:
    advice = f"Meshloom needs OpenGL 3.3, but {found}. Update the graphics driver"
    if sys.platform != "linux":
        return advice
    return f"{advice}, or on Debian or Ubuntu install Mesa:\n  {install_line(DRIVERS)}"
