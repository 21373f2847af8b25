import numpy as np

from geomcore.ops.attributes.set_color import paint
from tests import shapes

RED, BLUE, WHITE = [1, 0, 0], [0, 0, 1], [1, 1, 1]
FIRST = np.array([True, False])


def test_the_rest_is_white_and_values_are_clipped():
    color = paint(shapes.two_triangles(), FIRST, "face", (1e300, -1, 0)).attribute("color")
    assert (color.domain, color.values.tolist()) == ("face", [RED, WHITE])


def test_two_domains_meet_on_the_corners():
    mesh = paint(shapes.two_triangles(), np.arange(4) == 1, "point", RED)
    color = paint(mesh, FIRST, "face", BLUE).attribute("color")
    assert (color.domain, color.values.tolist()) == ("corner", [BLUE] * 3 + [WHITE, RED, WHITE])
    assert paint(mesh, True, "face", BLUE).attribute("color").domain == "face"


def test_alpha_stays():
    mesh = shapes.triangle().with_attribute("color", "face", [[0, 0, 0, 0.5]])
    assert paint(mesh, True, "face", RED).attribute("color").values.tolist() == [[*RED, 0.5]]
