"""The shader programs and their uniforms. Each variant is compiled when it is first needed.

A *variant* is a program with some flags set. A software driver pays even for a branch that is not
taken, so what is costly hangs on a flag, which is a compile-time constant, and not on a uniform.
"""

from __future__ import annotations

import re
from importlib.resources import files
from typing import Any

import moderngl
import numpy as np

from app.render.color_map import RAMP
from geomcore.scene.materials import MAPS

#: In the order of their texture units. OpenGL 3.3 promises a shader 16, and the last two are for
#: another shader than the rest.
SAMPLERS = (
    "triangle_faces",
    "face_normals",
    "face_colors",
    "face_values",
    "face_materials",
    "materials",
    "shadow_maps",
    "environment",
    *MAPS,
    "opaque_depths",
    "peeled_depths",
    "layers",
    "behind",
)
_STAGES = {
    "backdrop": ("screen.vert", "backdrop.frag"),
    "ground": ("screen.vert", "ground.frag"),
    "layers": ("screen.vert", "layers.frag"),
    "faces": ("model.vert", "faces.frag"),
    "overlay": ("overlay.vert", "overlay.frag"),
    "wide_lines": ("overlay.vert", "overlay.frag", "wide_lines.geom"),
}
#: The programs that receive shadows.
LIT = "faces", "ground"


class Programs:
    """Shader programs by their names in `_STAGES`. A program's variants share its uniforms."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        constants = {"ramp": list(RAMP)} | {each: unit for unit, each in enumerate(SAMPLERS)}
        self._wanted: dict[str, dict[str, Any]] = {name: dict(constants) for name in _STAGES}
        #: Each variant, and the values that its uniforms have.
        self._compiled: dict[tuple[str, ...], tuple[moderngl.Program, dict[str, Any]]] = {}

    def set(self, program: str, **uniforms: Any) -> None:
        """Set a program's uniforms. A matrix is given by rows, and sent by columns."""
        for name, value in uniforms.items():
            flat = tuple(value.T.ravel().tolist()) if isinstance(value, np.ndarray) else value
            self._wanted[program][name] = flat

    def variant(self, name: str, **flags: bool) -> moderngl.Program:
        """A variant, ready to draw with. The flag `mapped` is `FLAG(mapped)` in the source."""
        key = name, *sorted(flag for flag in flags if flags[flag])
        if key not in self._compiled:
            sources: list[Any] = [_source(file, key[1:]) for file in _STAGES[name]]
            program = self._context.program(*sources)
            self._compiled[key] = program, dict.fromkeys(program)
        (program, sent), wanted = self._compiled[key], self._wanted[name]
        for uniform, value in sent.items():
            if wanted.get(uniform, value) != value:
                program[uniform] = sent[uniform] = wanted[uniform]
        return program

    def fill_screen(self, name: str, **flags: bool) -> None:
        vertex_array = self._context.vertex_array(self.variant(name, **flags), [])
        vertex_array.render(vertices=3)
        vertex_array.release()


def _source(name: str, flags: tuple[str, ...]) -> str:
    """A shader's text, with each `#include` expanded and each `FLAG` made true or false."""
    text = (files("shaders") / name).read_text(encoding="utf-8")
    text = re.sub(r"FLAG\((\w+)\)", lambda found: str(found[1] in flags).lower(), text)
    return re.sub(r'#include "(.+)"', lambda found: _source(found[1], flags), text)
