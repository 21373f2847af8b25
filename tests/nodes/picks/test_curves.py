"""Picks of the points of curves."""

import numpy as np
import pytest

from tests.nodes.picks.following import follow, near, step

line, circle, arc, rectangle = map(step, ("line", "circle", "arc", "rectangle"))
star, spiral, spline, bezier = map(step, ("star", "spiral", "spline", "bezier"))
resample, trim, fillet, move = map(step, ("resample", "trim", "fillet", "transform"))
REVERSE, SUBDIVIDE = ("reverse_curves", {}), ("subdivide", {"scheme": "linear"})
ZIGZAG = ((0, 0, 0), (1, 0, 1), (2, 0, 0), (3, 0, 1))
END = near(1, 0, 0)


def far_side(x, _y, z):
    return (x < 1e-6) & (z < 1e-6)


def round_corner(radius):
    return lambda x, _y, z: (x > 1 - radius - 1e-6) & (z > 1 - radius - 1e-6)


CASES = {
    "end, count": ([line()], [line(count=33)], END),
    "end, resampled": ([line()], [line(), resample(count=4)], END),
    "end, reversed": ([line()], [line(count=5), REVERSE, resample()], END),
    "end, moved": ([line()], [line(count=3), move(translate=(0, 2, 0))], END, near(1, 2, 0)),
    "end, trimmed": ([line()], [line(), trim(end=0.6)], END, near(0.6, 0, 0)),
    "trimmed end": ([line(), trim(end=0.3)], [line(), trim()], near(0.3, 0, 0), END),
    "start on a circle": (
        [circle(), trim(start=0.25, end=0.5)],
        [circle(segments=12), trim(start=0.75, end=0.25)],
        near(0, 0, -1),
        near(0, 0, 1),
    ),
    "middle": ([line(count=5)], [line(count=9), trim(start=0.3)], near(0.5, 0, 0)),
    "quarter": ([circle(segments=8)], [circle(segments=20)], far_side),
    "quarter, resampled": ([circle(segments=4)], [circle(segments=4), resample()], far_side),
    "opposite the seam": (
        [circle(segments=3), SUBDIVIDE],
        [circle(segments=6)],
        near(-0.5, 0, 0),
        near(-1, 0, 0),
    ),
    "arc's end": ([arc()], [arc(angle=90, segments=5)], near(-1, 0, 0), near(0, 0, -1)),
    "pie's centre": ([arc(closure="pie")], [arc(closure="pie", segments=5)], near(0, 0, 0)),
    "corner": ([rectangle()], [rectangle(width=6)], near(1, 0, 1), near(3, 0, 1)),
    "round corner": (
        [rectangle(radius=0.1)],
        [rectangle(radius=0.8, segments=3)],
        round_corner(0.1),
        round_corner(0.8),
    ),
    "fillet's end": (
        [rectangle(), fillet()],
        [rectangle(), fillet(radius=0.7, segments=3)],
        near(1, 0, 0.8),
        near(1, 0, 0.3),
    ),
    "tips": ([star()], [star(), resample(count=40)], lambda x, _y, z: np.hypot(x, z) > 0.99),
    "spiral's top": ([spiral()], [spiral(turns=5, segments=7)], near(None, 2, None)),
    "anchor": ([spline(points=ZIGZAG)], [spline(points=ZIGZAG, segments=5)], near(2, 0, 0)),
    "anchor, one appended": (
        [spline(points=ZIGZAG)],
        [spline(points=(*ZIGZAG, (4, 0, 0)))],
        near(2, 0, 0),
    ),
    "bezier's end": ([bezier()], [bezier(segments=5)], END),
    "letter": (
        [("text", {"text": "l  o", "align": "left"})],
        [("text", {"text": "ll   o", "align": "left", "segments": 9})],
        lambda x, _y, _z: x > 0.6,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_points_follow(case):
    before, after, *rules = CASES[case]
    assert follow(before, after, "point", *rules) == "right"


def test_an_anchor_inserted_earlier_warns():
    more = (ZIGZAG[0], (0.5, 0, 2), *ZIGZAG[1:])
    assert "warns" in follow([spline(points=ZIGZAG)], [spline(points=more)], "point", near(2, 0, 0))
