"""Order-independent transparency, by depth peeling (Everitt, 2001).

Each round finds the depth of the nearest transparent surface behind the one before, shades only
that, and adds it under the sum so far. The sum is then laid over the opaque picture, as linear
light. OpenGL 3.3 cannot peel a multisampled target, so layers are smoothed by supersampling.
"""

from __future__ import annotations

from collections.abc import Callable

import moderngl

from app.render._programs import SAMPLERS, Programs

#: Surfaces behind this many are still drawn, but in any order.
_MOST_LAYERS = 12
#: A picture with more pixels is not supersampled.
_MOST_PIXELS = 2_100_000
_UNDER = moderngl.ONE_MINUS_DST_ALPHA, moderngl.ONE


class Layers:
    """The offscreen targets for peeling a picture of one size."""

    def __init__(self, context: moderngl.Context, size: tuple[int, int], smooth: bool) -> None:
        self._context, self.size = context, size
        fits = 2 * max(size) <= context.info["GL_MAX_TEXTURE_SIZE"]
        factor = 2 if smooth and fits and size[0] * size[1] <= _MOST_PIXELS else 1
        fine = factor * size[0], factor * size[1]
        self._depths = [context.depth_texture(fine) for _ in range(3)]
        for depth in self._depths:
            depth.compare_func = ""
        self._sum, self._behind = context.texture(fine, 4, dtype="f2"), context.texture(size, 4)
        self._peels = [context.framebuffer(depth_attachment=depth) for depth in self._depths]
        self._sums = [context.framebuffer(self._sum, depth) for depth in self._depths[:2]]
        for target in self._sums:
            target.depth_mask = False
        self._copy = context.framebuffer(self._behind)
        self._query = context.query(samples=True)

    def release(self) -> None:
        for target in (*self._peels, *self._sums, self._copy):
            target.release()
        for texture in (*self._depths, self._sum, self._behind):
            texture.release()

    def blend(
        self, target: moderngl.Framebuffer, programs: Programs, draw_faces: Callable[..., None]
    ) -> None:
        """Lay the transparent faces over `target`. The enabled flags and the blending change.

        `draw_faces` takes the alpha modes to draw, and the flags `depth_only` and `peeled`.
        """
        context = self._context
        context.copy_framebuffer(self._copy, target)
        context.enable_only(moderngl.DEPTH_TEST | moderngl.BLEND)
        context.blend_func = _UNDER
        self._sums[0].clear()
        self._peels[1].clear(depth=0)
        self._peels[2].clear()
        self._peels[2].use()
        draw_faces(("opaque", "mask"), depth_only=True)
        self._depths[2].use(SAMPLERS.index("opaque_depths"))
        for number in range(_MOST_LAYERS):
            self._depths[1 - number % 2].use(SAMPLERS.index("peeled_depths"))
            self._peels[number % 2].clear()
            self._peels[number % 2].use()
            with self._query:
                draw_faces(("blend",), depth_only=True, peeled=True)
            if not self._query.samples:
                break
            self._sums[number % 2].use()
            for depth_test in ("==", ">") if number == _MOST_LAYERS - 1 else ("==",):
                context.depth_func = depth_test
                draw_faces(("blend",), peeled=True)
            context.depth_func = "<="
        target.use()
        context.enable_only(moderngl.NOTHING)
        self._sum.use(SAMPLERS.index("layers"))
        self._behind.use(SAMPLERS.index("behind"))
        programs.fill_screen("layers")
