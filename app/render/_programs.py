"""The shader programs, each compiled when it is first needed."""

from __future__ import annotations

import re
from importlib.resources import files
from typing import Any

import moderngl
import numpy as np

from app.render.color_map import RAMP

#: In the order of their texture units.
SAMPLERS = (
    "triangle_faces",
    "face_normals",
    "face_colors",
    "face_values",
    "face_materials",
    "materials",
    "images",
    "shadow_maps",
)
_STAGES = {
    "backdrop": ("screen.vert", "backdrop.frag"),
    "ground": ("screen.vert", "ground.frag"),
    "faces": ("model.vert", "faces.frag"),
    "overlay": ("overlay.vert", "overlay.frag"),
    "wide_lines": ("overlay.vert", "overlay.frag", "wide_lines.geom"),
}
#: The programs that receive shadows.
LIT = "faces", "ground"


class Programs:
    """Shader programs by their names in `_STAGES`."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._compiled: dict[tuple[str, bool], moderngl.Program] = {}
        #: Selects the variant of the `LIT` programs that has shadows. A software driver pays even
        #: for a branch that is not taken, so this is a compile-time constant and not a uniform.
        self.shadowed = False

    def __getitem__(self, name: str) -> moderngl.Program:
        key = name, self.shadowed and name in LIT
        if key not in self._compiled:
            flag = str(key[1]).lower()
            sources: list[Any] = [_source(file).replace("SHADOWED", flag) for file in _STAGES[name]]
            program = self._compiled[key] = self._context.program(*sources)
            constants = {"ramp": list(RAMP)} | {each: unit for unit, each in enumerate(SAMPLERS)}
            self.set(name, **{each: constants[each] for each in program if each in constants})
        return self._compiled[key]

    def set(self, program: str, **uniforms: Any) -> None:
        """Set a program's uniforms. A matrix is given by rows, and sent by columns."""
        for name, value in uniforms.items():
            flat = tuple(value.T.ravel().tolist()) if isinstance(value, np.ndarray) else value
            self[program][name] = flat


def _source(name: str) -> str:
    """A shader's text, with each `#include` expanded."""
    text = (files("shaders") / name).read_text(encoding="utf-8")
    return re.sub(r'#include "(.+)"', lambda found: _source(found[1]), text)
