import math

import numpy as np
import pytest

from geomcore import MeshloomError
from nodes.fields.expressions import parse
from nodes.fields.fields import compute
from tests import shapes


def values(text, domain="face", **parameters):
    mesh = shapes.decorated(shapes.two_triangles())
    return compute(parse(text).bind(parameters), mesh, domain).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3 ** 2", 1 + 2 * 3**2),
        ("-7 // 2", -7 // 2),
        ("-7 % 3", -7 % 3),
        ("2 ** -1", 0.5),
        ("-2 ** 2", -4),
        ("1 < 2 < 2", False),
        ("0 or 5", 5),
        ("3 and 0", 0),
        ("not 0", True),
        ("1 / 0 if False else 4", 4),
        ("True + True", 2),
        ("sin(pi / 6)", math.sin(math.pi / 6)),
        ("atan2(1, -1)", math.atan2(1, -1)),
        ("round(2.5) + floor(-0.5)", round(2.5) + math.floor(-0.5)),
        ("max(1, 5, 3) - min([4, 2])", 3),
        ("log(8, 2)", 3),
        ("clamp(7, 0, 2) + mix(0, 10, 0.25)", 4.5),
        ("length([3, 4, 0])", 5),
        ("cross([1, 0, 0], [0, 1, 0]).z", 1),
        ("'oak' in ['ash', 'oak']", True),
    ],
)
def test_agrees_with_python(text, expected):
    assert values(text) == [pytest.approx(expected)]


def test_reads_the_mesh_on_the_domain_that_is_asked_for():
    assert values("index") == [0, 1]
    assert values("position.x * 3") == pytest.approx([1, 2])
    assert values("position.x", "edge") == [0.5, 0.5, 0, 1, 0.5]
    assert values("normal", "point") == [[0, 0, 1]] * 4
    assert values("material == 'm1'") == [False, True]
    assert np.allclose(values("place"), values("position"))
    assert values("size.y * face_id", size=(1, 2, 3)) == [2, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "no function '__import__'"),
        ("().__class__", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("[x for x in [1]]", "not allowed"),
        ("f'{index}'", "not allowed"),
        ("index = 1", "write '=='"),
        ("2 ^ 3", r"\*\* for powers"),
        ("sine(1)", "did you mean 'sin'"),
        ("sin()", "at least 1 value"),
        ("postion.x", "did you mean 'position'"),
        ("position > 0", "vectors have no order"),
        ("position.w", "only the parts 0 to 2"),
        ("'a' * 1000000000", "text cannot be used as a number"),
        ("1 +", "cannot read"),
        (" ", "empty"),
    ],
)
def test_refuses(text, message):
    with pytest.raises(MeshloomError, match=message):
        values(text)


def test_a_tower_of_powers_does_not_hang():
    assert values("9 ** 9 ** 9 ** 9") == [math.inf]


def test_the_user_can_raise_the_depth_limit(monkeypatch):
    deep = "index" + " + 1" * 600
    with pytest.raises(MeshloomError, match="MESHLOOM_MAX_EXPRESSION_DEPTH"):
        values(deep)
    monkeypatch.setenv("MESHLOOM_MAX_EXPRESSION_DEPTH", "1000")
    assert values(deep) == [600, 601]
