"""Shadow maps: one for the key light, and 36 for directions of the sky (ambient occlusion).

One depth texture holds them as an atlas: the key light's on the left, and a 6 by 6 grid of small
ones on the right. shadows.glsl reads it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import moderngl
import numpy as np

from app.render.drawable import Drawable
from geomcore.runtime.array_types import Array

#: As in shadows.glsl and faces.frag.
_SKY_SIDE, _MAP_PIXELS = 6, 2048
_KEY = np.array([-0.62, 0.55, 0.56])
#: The sky draws the model once for each of its maps, so a larger model has no sky shadows.
_MOST_SKY_TRIANGLES = 1_000_000
#: The maps reach a little beyond the model's bounding sphere.
_MARGIN = 1.02


def _axes_towards(light: Array) -> Array:
    back = light / np.linalg.norm(light)
    right = np.cross(np.eye(3)[np.abs(back).argmin()], back)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(back, right), back])


def _sky() -> list[Array]:
    """The axes of lights spread on a golden spiral, from overhead to a little under the horizon."""
    steps = np.arange(_SKY_SIDE**2)
    heights, turns = 1 - 1.25 * (steps + 0.5) / len(steps), 2.39996 * steps
    level = np.sqrt(1 - heights**2)
    lights = np.stack([level * np.cos(turns), heights, level * np.sin(turns)], axis=1)
    return [_axes_towards(light) for light in lights]


class Shadows:
    """The shadow atlas. A map is redrawn only when the model or its light changes."""

    def __init__(self, context: moderngl.Context) -> None:
        self.maps = context.depth_texture((2 * _MAP_PIXELS, _MAP_PIXELS))
        self.maps.filter = moderngl.LINEAR, moderngl.LINEAR
        self._target = context.framebuffer(depth_attachment=self.maps)
        self._sky = _sky()
        #: What the maps were drawn for. The key light turns with the camera, and the sky does not.
        self._model: Drawable | None = None
        self._key = np.zeros((3, 3))

    def cast(self, model: Drawable, axes: Array, draw: Callable[[Array], None]) -> dict[str, Any]:
        """Bring the maps up to date for a camera's axes, and return the uniforms that read them.

        `draw` draws the model's faces, given a matrix from offsets from its centre to clip space.
        """
        key, side = _axes_towards(_KEY @ axes), _MAP_PIXELS / _SKY_SIDE
        triangles = sum(len(batch.triangles) * batch.instance_count for batch in model.batches)
        has_sky = triangles <= _MOST_SKY_TRIANGLES
        views = []
        if model is not self._model or not np.array_equal(key, self._key):
            views.append((key, (0, 0, _MAP_PIXELS, _MAP_PIXELS)))
        for index, light in enumerate(self._sky if has_sky and model is not self._model else ()):
            y, x = (round(side * place) for place in divmod(index, _SKY_SIDE))
            views.append((light, (_MAP_PIXELS + x, y, int(side), int(side))))
        self._model, self._key = model, key
        for light, area in views:
            self._target.viewport = area
            self._target.use()
            self._target.clear(viewport=area)
            draw(light * [[1], [1], [-1]] / (_MARGIN * model.radius))
        return {
            "sky_shadowed": has_sky,
            "key_axes": key / _MARGIN,
            "sky_axes": [tuple((light.T / _MARGIN).ravel().tolist()) for light in self._sky],
        }
