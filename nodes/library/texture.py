"""The Texture nodes: random values, fractal and Voronoi noise, and image sampling."""

from pathlib import Path
from typing import Annotated, Any

from geomcore.io import images
from geomcore.numeric import noise as noises
from geomcore.runtime.array_types import Array
from nodes.declare.registry import field_node
from nodes.declare.sockets import ELEMENT, Choice, Color, FilePath, Integer, Number, Value, Vector
from nodes.document.graph import Expr
from nodes.fields.fields import finite, pointwise
from nodes.fields.functions import stack

_Seed = Annotated[int, Integer("Another seed gives another pattern")]
_Place = Annotated[Any, Vector("Where to sample", per=ELEMENT)]
_Frequency = Annotated[float, Number("Features in one unit of length")]
_POSITION, _INDEX, _UV = Expr("position"), Expr("index"), Expr("uv")


@field_node(
    "Texture",
    value=Number("From the minimum up to the maximum", per=ELEMENT),
    vector=Vector("Three such numbers", per=ELEMENT),
)
@pointwise
def random(
    minimum: Annotated[Any, Number("The least value", per=ELEMENT)] = 0,
    maximum: Annotated[Any, Number("The greatest value", per=ELEMENT)] = 1,
    seed: _Seed = 0,
    id: Annotated[Any, Number("Elements with one id get one value", per=ELEMENT)] = _INDEX,
) -> tuple[Any, Any]:
    """A random number for each element. A seed gives the same numbers on every machine.

    With a plain id, such as a loop's `iteration`, the result is a plain value.
    """

    def draw(stream: int) -> Any:
        return minimum + (maximum - minimum) * noises.uniform(seed, id, stream)

    return lambda: draw(0), lambda: stack(*map(draw, (1, 2, 3)))


@field_node("Texture", value=Number("Within -1 to 1", per=ELEMENT))
@pointwise
@finite
def noise(
    position: _Place = _POSITION,
    frequency: _Frequency = 1.5,
    octaves: Annotated[int, Integer("Layers of ever finer detail", min=1, max=16)] = 4,
    roughness: Annotated[
        float, Number("Each layer's strength beside the last", min=0, max=1)
    ] = 0.5,
    seed: _Seed = 0,
) -> Array:
    """Smooth fractal noise, for hills, dents and clouds."""
    return noises.fractal(position * frequency, octaves, roughness, seed)


@field_node(
    "Texture",
    distance=Number("To the nearest cell centre, in cells", per=ELEMENT),
    gap=Number("How much farther the second nearest is: 0 on a crack", per=ELEMENT),
    cell=Number("A random number from 0 to 1 for the whole cell", per=ELEMENT),
)
@pointwise
def voronoi(
    position: _Place = _POSITION,
    frequency: _Frequency = 3,
    jitter: Annotated[float, Number("How irregular the cells are", min=0, max=1)] = 1,
    seed: _Seed = 0,
) -> tuple[Array, Array, Array]:
    """Cellular noise, for stones, scales and cracks."""
    nearest, second, cells = noises.cellular(position * frequency, jitter, seed)
    return nearest, second - nearest, cells


@field_node(
    "Texture",
    color=Color("As the file has it, from 0 to 1", per=ELEMENT),
    value=Number("The mean of red, green and blue", per=ELEMENT),
    alpha=Number("The opacity", per=ELEMENT),
)
@pointwise
def sample_image(
    path: Annotated[Path, FilePath("The picture, relative to the graph")] = "",  # type: ignore[assignment]
    uv: Annotated[Any, Value("Where to sample: (0, 0) is the lower left", per=ELEMENT)] = _UV,
    outside: Annotated[str, Choice("Beyond the picture", choices=("extend", "repeat"))] = "extend",
) -> tuple[Any, ...]:
    """Read a picture's colour, blended between its pixels. Height maps keep 16 bits."""
    pixels = images.sample(path, uv, repeat=outside == "repeat")
    return pixels[:, :3], lambda: pixels[:, :3].mean(axis=1), pixels[:, 3]
