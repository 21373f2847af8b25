"""Errors and warnings that are written for the user to read."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from contextvars import ContextVar


class MeshloomError(ValueError):
    """Bad input. The message names the cause and needs no traceback."""


class MeshloomWarning(UserWarning):
    """Something was skipped or left out, and the work went on."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    """Hand a message to the innermost `collect_warnings`, or else to Python's `warnings`."""
    collector = _collector.get()
    if collector is None:
        warnings.warn(message, MeshloomWarning, stacklevel=3)
    else:
        collector.append(message)


class collect_warnings:
    """Gather this thread's warnings in a list, which `warnings.catch_warnings` cannot do safely."""

    def __enter__(self) -> list[str]:
        messages: list[str] = []
        self._token = _collector.set(messages)
        return messages

    def __exit__(self, *_: object) -> None:
        _collector.reset(self._token)


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: "; did you mean 'x'?".

    If no choice is close, it lists them all, or is empty if there are more than ten.
    """
    choices = list(choices)
    if match := nearest(word, choices):
        return f"; did you mean {match!r}?"
    return f"; the choices are {', '.join(choices)}" if 0 < len(choices) <= 10 else ""


def counted(count: int, noun: str) -> str:
    """Spell out a count: "1 face", "1,200 faces"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
