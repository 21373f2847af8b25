"""File names from templates such as `out/rock_{seed:03}.glb`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from geomcore import MeshloomError
from geomcore.io import format_of
from nodes import Expr

#: The field that stands for a variation's number. No parameter can have this name.
NUMBER = "#"

_TOKEN = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]|[^{}]+")
_FIELD = re.compile(r"([^:]+)(?::(?:0?(\d{1,2}))?(?:d|\.(\d{1,2})f)?)?")
#: What some system forbids in a name, or drops from its end.
_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|]|^\.|[. ]\Z')
_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class _Field(NamedTuple):
    """One `{name:format}` in a template."""

    name: str
    width: int
    decimals: int | None

    def filled(self, value: Any) -> str:
        text = _UNSAFE.sub("_", label(value, "_", self.decimals)).zfill(self.width)
        return f"{text}_" if not text or _DEVICE.fullmatch(text) else text


class Template:
    """An output path with `{name}` fields, as given to `-o`."""

    def __init__(self, text: str) -> None:
        self._pieces = [_parse_token(token) for token in _TOKEN.finditer(text)]
        self.names = [piece.name for piece in self._pieces if isinstance(piece, _Field)]
        format_of(Path(text))
        start = next((i for i, piece in enumerate(self._pieces) if isinstance(piece, _Field)), None)
        #: The deepest folder that holds every file.
        self.folder = Path("".join(map(str, self._pieces[:start])) + "_").parent

    def path(self, values: Mapping[str, Any]) -> Path:
        """Fill the fields in. No value can add a folder level or leave the folder."""
        pieces = (p if isinstance(p, str) else p.filled(values.get(p.name)) for p in self._pieces)
        return Path("".join(pieces))


def _parse_token(token: re.Match[str]) -> str | _Field:
    if token[0] in ("{{", "}}"):
        return token[0][0]
    if token[0][0] not in "{}":
        return token[0]
    if not (match := _FIELD.fullmatch(token[1] or "")):
        raise MeshloomError(
            f"{token[0]!r} in {token.string!r} must look like "
            "{seed}, {seed:03}, {height:.2f} or {#}"
        )
    return _Field(match[1].strip(), int(match[2] or 0), int(match[3]) if match[3] else None)


def label(value: Any, joint: str = ",", decimals: int | None = None) -> str:
    """A short text for a value, for file names and captions. A path gives its stem."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value + 0).removesuffix(".0") if decimals is None else f"{value:.{decimals}f}"
    if isinstance(value, list | tuple):
        return joint.join(label(piece, joint, decimals) for piece in value)
    if isinstance(value, Path):
        return value.stem
    return value.text if isinstance(value, Expr) else str(value or "")
