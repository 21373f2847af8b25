"""What a batch will make, checked before any of it is."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from unicodedata import normalize

from app.batch.names import NUMBER, Template, label
from app.batch.variations import Axis, combination, count_of
from app.batch.work import Task, importing_meshes
from app.settings import UsageError
from geomcore import MeshloomError
from geomcore.errors import collect_warnings, suggest
from nodes import Expr, Graph
from nodes.declare.sockets import FilePath
from nodes.evaluation.evaluator import Evaluator

#: The companions that follow from a file's name.
_COMPANIONS = {".obj": ".mtl", ".gltf": ".bin"}
#: These formats have copies of their pictures beside them. Only the mesh tells how many, so all
#: the copies of one stem are claimed as one file.
_WITH_PICTURES = {".obj", ".ply", ".usd", ".usda", ".usdc"}
_PICTURE = re.compile(r"_texture\d+\.(png|jpg)$")
_ANY_PICTURE = "_texture*"
#: Inputs that are no pictures, and hold none.
_PLAIN = {".mloom", ".obj", ".mtl", ".ply", ".stl", ".off"}


class Plan:
    """The task for each variation number. Tasks are computed on demand, and none is stored."""

    def __init__(
        self, graph: Graph, fixed: dict[str, Any], axes: Sequence[Axis], outputs: list[Template]
    ) -> None:
        self.graph, self._fixed, self._axes, self._outputs = graph, fixed, axes, outputs
        self.count = count_of(axes)
        self.numbers = range(1, self.count + 1)
        self._varied = [name for axis in axes for name in axis.names]
        if twice := [name for name in self._varied if self._varied.count(name) > 1]:
            raise MeshloomError(f"{twice[0]!r} is varied twice")
        known = list(dict.fromkeys([*graph.parameters, *self._varied, NUMBER]))
        for name in (name for output in outputs for name in output.names if name not in known):
            raise MeshloomError(
                f"-o: there is no parameter or column {name!r}{suggest(name, known)}"
            )
        self._inputs: dict[str, frozenset[Path]] = {}
        self._choosing_files = _choosing_files(graph)

    def task(self, number: int) -> Task:
        given = self._fixed | combination(self._axes, number)
        values = {name: value for name, value in given.items() if name in self.graph.parameters}
        shown = self._shown(number)
        return Task(number, values, [o.path(shown) for o in self._outputs], self._reads(values))

    def caption(self, number: int) -> list[str]:
        """`name=value` for each parameter that is varied."""
        shown = self._shown(number)
        return [f"{name}={label(shown.get(name))}" for name in self._varied]

    def title(self, number: int) -> str:
        text = f"variation {number} ({', '.join(self.caption(number))})"
        return "".join(char if char.isprintable() else " " for char in text)

    def _shown(self, number: int) -> dict[str, Any]:
        values = self._fixed | combination(self._axes, number) | {NUMBER: number}
        for name, parameter in self.graph.parameters.items():
            value = values.setdefault(name, parameter.default)
            if isinstance(parameter.socket, FilePath):
                values[name] = Path(value)
        return values

    def _reads(self, values: dict[str, Any]) -> frozenset[Path]:
        """The input files that can be told without running a node."""
        key = repr([item for item in values.items() if item[0] in self._choosing_files])
        if key not in self._inputs:
            self._inputs[key] = frozenset()
            with suppress(MeshloomError), collect_warnings():
                graph_run = Evaluator().start_run(*importing_meshes(self.graph, values), (), {})
                self._inputs[key] = frozenset(graph_run.scope.files)
        return self._inputs[key]


def _choosing_files(graph: Graph) -> set[str]:
    """The parameters that may decide which files are read: paths, texts and meshes, and any
    named in an expression that has quotes."""
    inputs = [value for node in graph.nodes.values() for value in node.inputs.values()]
    quoting = " ".join(v.text for v in inputs if isinstance(v, Expr) and {*"'\""} & {*v.text})
    return {
        name
        for name, parameter in graph.parameters.items()
        if parameter.socket.kind in ("path", "string", "mesh") or name in quoting
    }


class Claims:
    """Which variation writes each file, so that none overwrites another's output or an input.

    Two paths count as the same if any file system would take them so: by letter case, Unicode form
    or symbolic link.
    """

    def __init__(self, plan: Plan, read: Iterable[Path], written: dict[Path, str]) -> None:
        """Raises `UsageError` for a clash. `written` maps the batch's own files to roles."""
        self._plan = plan
        self._real_folder = lru_cache(maxsize=1024)(os.path.realpath)
        self._owners: dict[str, int | str] = {}
        self._read: set[Path] = set()
        self.protect(read)
        for number in plan.numbers:
            self.protect(plan.task(number).inputs)
        for path, role in written.items():
            self.claim(path, role)
        for number in plan.numbers:
            _, _, outputs, inputs = plan.task(number)
            pictured = any(path.suffix.lower() not in _PLAIN for path in inputs)
            if len({self._key(path) for path in outputs}) < len(outputs):
                raise UsageError(f"-o: two outputs of {plan.title(number)} are the same file")
            for path in outputs:
                self.claim(path, number)
                if ending := _COMPANIONS.get(path.suffix.lower()):
                    self.claim(path.with_suffix(ending), number)
                if pictured and path.suffix.lower() in _WITH_PICTURES:
                    self.claim(path.with_name(path.stem + _ANY_PICTURE), number)

    def protect(self, paths: Iterable[Path]) -> None:
        """Note input files, which nothing may overwrite."""
        for path in set(paths) - self._read:
            self._read.add(path)
            with suppress(ValueError):  # No file can have such a name.
                self._owners[self._key(path)] = ""

    def claim(self, path: Path, owner: int | str) -> None:
        """Reserve an output for a variation's number, or for one of the batch's own files."""
        other = self._owners.setdefault(self._key(path), owner)
        if other == owner:
            return
        if not other:
            raise UsageError(f"{self._named(owner)} would overwrite {path}, which the batch reads")
        advice = "; put every varied name, or {#}, in -o" if isinstance(other, int) else ""
        raise UsageError(
            f"{self._named(other)} and {self._named(owner)} would both write {path}{advice}"
        )

    def _named(self, owner: int | str) -> str:
        return self._plan.title(owner) if isinstance(owner, int) else owner

    def _key(self, path: Path) -> str:
        whole = f"{self._real_folder(path.parent)}{os.sep}{path.name}"
        real = os.path.realpath(whole) if os.path.islink(whole) else whole  # noqa: PTH114
        return _PICTURE.sub(_ANY_PICTURE, normalize("NFC", real).casefold())
