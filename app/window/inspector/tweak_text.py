"""Say in words what a tweak does. Free of Qt."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from nodes import Expr, Link
from nodes.edits.tweaks import Tweak
from nodes.picks.value import describe_pick, is_pick


def tweak_text(tweak: Tweak, selection: Any) -> str:
    """Such as "3 faces: move Y 0.5, soft 2, symmetric in X"."""
    even = len({*tweak.scale}) == 1
    scale = f"{tweak.scale[0]:.4g}" if even else _by_axis(tweak.scale, 1)
    phrases = {
        f"slide {tweak.slide:.4g}": tweak.slide,
        f"scale {scale}": tweak.scale != (1, 1, 1),
        "turn " + _by_axis(tweak.rotate, 0, "\N{DEGREE SIGN}"): any(tweak.rotate),
        f"move {_by_axis(tweak.translate, 0)}": any(tweak.translate),
        "no change": tweak.is_idle,
        f"soft {tweak.radius:.4g}": tweak.radius,
        f"symmetric in {tweak.symmetry.upper()}": tweak.symmetry,
    }
    return f"{_selection_text(selection)}: {', '.join(k for k, said in phrases.items() if said)}"


def _by_axis(values: Sequence[float], neutral: float, unit: str = "") -> str:
    pairs = zip("XYZ", values, strict=True)
    return " ".join(f"{axis} {value:.4g}{unit}" for axis, value in pairs if value != neutral)


def _selection_text(selection: Any) -> str:
    if is_pick(selection):
        return describe_pick(selection).replace("picked ", "")
    if isinstance(selection, Link | Expr):
        return selection.text if isinstance(selection, Expr) else str(selection)
    return "everything" if selection is True else "nothing"
