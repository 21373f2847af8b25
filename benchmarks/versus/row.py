"""A row of the benchmark, and the geometry that it can start from."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from benchmarks.versus.chain import Chain
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

#: Why a row is left out of the headline.
BMESH = "Blender's time includes a conversion to bmesh"
BUFFERS = "Blender's time includes Python's access to its buffers"


class Source(NamedTuple):
    """What a row starts from. `small` is the size at which it has about 500 elements."""

    name: str
    small: int
    ours: Callable[[Chain], object]
    theirs: Callable[[Tree], object]


class Row(NamedTuple):
    """One task, built for each side. Blender gets its fastest options that do the same job."""

    title: str
    source: Source
    large: int
    ours: Callable[[Chain], object]
    theirs: Callable[[Tree], object]
    #: By what share the counts and the mean of `out` may differ, where the task does not fix them.
    slack: float = 0.0
    #: Why it is left out of the headline, if it is.
    aside: str = ""
    #: The small size, if the source's would give far more than 500 elements.
    small: int = 0

    @property
    def sizes(self) -> tuple[int, int]:
        return self.small or self.source.small, self.large

    def chain(self, size: int, folder: Path) -> Chain:
        chain = Chain(size, folder)
        self.source.ours(chain)
        self.ours(chain)
        return chain


def nothing(_: object) -> None:
    """The side of a row that adds no node to its source."""


def our_noise(g: Chain) -> Chain:
    height = g.field("math", operation="multiply", a=g.field("noise", frequency=2), b=0.2)
    return g.then("displace", distance=height)


def their_noise(t: Tree) -> Tree:
    noise = t.node("ShaderNodeTexNoise", {"Scale": 2, "Detail": 3})[0]
    along = {0: t.node("InputNormal")[0], "Scale": t.math("MULTIPLY", noise, 0.2)}
    offset = t.node("ShaderNodeVectorMath", along, operation="SCALE")[0]
    return t.then("SetPosition", {"Offset": offset})


def _our_grid(g: Chain) -> Chain:
    return g.start("grid", columns=g.size, rows=g.size)


def _their_grid(t: Tree) -> Tree:
    return t.primitive("MeshGrid", {0: 2, 1: 2, 2: t.size + 1, 3: t.size + 1})


#: For a row that makes its own geometry, with `size` elements.
EMPTY = Source("", 500, nothing, nothing)
#: `size` by `size` quads, 2 wide. Meshloom's faces up Y, and Blender's up Z.
GRID = Source("grid", 22, _our_grid, _their_grid)
#: `size` by `size / 2` faces, of radius 1.
SPHERE = Source(
    "sphere",
    32,
    lambda g: g.start("uv_sphere", segments=g.size, rings=g.size // 2),
    lambda t: t.primitive("MeshUVSphere", {"Segments": t.size, "Rings": t.size // 2}),
)
#: A grid that noise has displaced, with every third quad cut into triangles.
TERRAIN = Source(
    "terrain",
    19,
    lambda g: our_noise(_our_grid(g)).then("triangulate", selection=Expr("index % 3 == 0")),
    lambda t: their_noise(_their_grid(t)).then("Triangulate", {"Selection": t.every(3)}),
)
