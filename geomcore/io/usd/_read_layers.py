"""Find and open a stage's layers and images, on local paths only.

USD would open any path that a layer names. So every layer is opened here first, and its paths are
replaced, in memory, by those that `local_file` finds. Only then is the stage composed.
"""

from __future__ import annotations

import faulthandler
import io
import posixpath
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pxr import Ar, Sdf, Tf, Usd

from geomcore.errors import MeshloomError
from geomcore.io.files import check_readable, local_file, read_bytes
from geomcore.io.usd._read_values import Notes, explain

_SUFFIXES = (".usd", ".usda", ".usdc", ".usdz")
_ZIP_ERRORS = (zipfile.BadZipFile, OSError, ValueError, EOFError, RuntimeError)
#: The memory that this process may take: a fixed amount, and more for each byte of a layer.
_BASE_MEMORY, _MEMORY_PER_BYTE = 6 << 30, 200
#: Likewise, the time that opening a layer may take.
_BASE_SECONDS, _BYTES_PER_SECOND = 20, 200_000


class Location(NamedTuple):
    """A file, or a member of a package. A package may be a member of another."""

    file: Path
    members: tuple[str, ...] = ()

    def __str__(self) -> str:
        return str(Ar.JoinPackageRelativePath([str(self.file), *self.members]))

    @property
    def suffix(self) -> str:
        return Path(self.members[-1] if self.members else self.file).suffix.lower()


class Layers:
    """The layers of the stage in one file. They stay open for as long as this lives."""

    def __init__(self, path: Path, notes: Notes) -> None:
        self.path, self._notes = path, notes
        self._packages: dict[Location, zipfile.ZipFile] = {}
        self._layers: dict[Location, Any] = {}
        #: Where each layer's text or crate is, by identifier. Its paths are relative to that.
        self._homes: dict[str, Location] = {}
        self._bytes = 0
        self._root = self._open(Location(path))

    def compose(self) -> Any:
        """The stage, with its payloads. A layer that cannot be opened is a warning."""
        waiting = [self._root]
        for layer in waiting:
            for name in filter(None, layer.GetCompositionAssetDependencies()):
                try:
                    location = self.locate(layer, name)
                    is_new = location not in self._layers
                    other = self._open(location)
                except MeshloomError as error:
                    self._notes.add(f"left out the layer {name[:200]!r}: {error}")
                    layer.UpdateCompositionAssetDependency(name, "")
                else:
                    waiting += [other] * is_new
                    layer.UpdateCompositionAssetDependency(name, other.identifier)
            for spec in _prim_specs(layer):
                if spec.HasInfo("clips"):
                    self._notes.leave_out("value clips", spec.path)
                    spec.ClearInfo("clips")
        for layer in waiting:
            if left := {*layer.GetCompositionAssetDependencies()} - {"", *self._homes}:
                raise MeshloomError(f"the path {min(left)[:200]!r} cannot be followed")
        stage = Usd.Stage.Open(self._root, Usd.Stage.LoadAll)
        for problem in stage.GetCompositionErrors():
            self._notes.leave_out("what cannot be composed", " ".join(str(problem).split()))
        return stage

    def named_files(self) -> list[Path]:
        """The other files that the layers in the first one name, missing or not."""
        found, waiting = [], [self._root]
        for layer in waiting:
            sublayers = [*layer.GetCompositionAssetDependencies()]
            for name in filter(None, [*sublayers, *_shader_files(layer)]):
                with suppress(MeshloomError):
                    location = self.locate(layer, name)
                    if location.file != self.path:
                        found.append(location.file)
                    elif name in sublayers and location not in self._layers:
                        waiting.append(self._open(location))
        return found

    def locate(self, layer: Any, name: str) -> Location:
        """Resolve a path that a layer names. Raises `MeshloomError` if it is not a local one."""
        if name.startswith("`"):
            raise MeshloomError("expressions in paths are not evaluated")
        inner: list[str] = []
        while Ar.IsPackageRelativePath(name):
            name, member = Ar.SplitPackageRelativePathInner(name)
            inner.insert(0, member)
        file, members = self._homes[layer.identifier]
        if members:
            package = self._package(Location(file, members[:-1]))
            names = package.namelist()
            for base in (members[-1], names[0]):
                folder = posixpath.dirname(base)
                member = posixpath.normpath(posixpath.join(folder, name.replace("\\", "/")))
                if member in names:
                    return Location(file, (*members[:-1], member, *inner))
        found = local_file(file, name)
        with suppress(OSError, ValueError):  # One file must be one layer, also in a cycle.
            if ".." in found.parts:
                found = found.parent.resolve() / found.name
        return Location(found, tuple(inner))

    def read(self, location: Location) -> bytes:
        """The bytes of a file or a member. Raises `MeshloomError` if they cannot be read."""
        file, members = location
        if not members:
            return read_bytes(file)
        package = self._package(Location(file, members[:-1]))
        try:
            if package.getinfo(members[-1]).compress_type != zipfile.ZIP_STORED:
                raise MeshloomError(f"{location}: it is compressed, which USDZ does not allow")
            return package.read(members[-1])
        except KeyError:
            raise MeshloomError(f"{location}: there is no such file") from None
        except MeshloomError:
            raise
        except _ZIP_ERRORS as error:
            raise MeshloomError(f"{location}: it is damaged: {explain(error)}") from None

    def _package(self, location: Location) -> zipfile.ZipFile:
        if location not in self._packages:
            data = self.read(location)
            with suppress(*_ZIP_ERRORS):
                if (package := zipfile.ZipFile(io.BytesIO(data))).namelist():
                    return self._packages.setdefault(location, package)
            raise MeshloomError(f"{location}: the package is damaged or cut off")
        return self._packages[location]

    def _open(self, location: Location) -> Any:
        if location in self._layers:
            return self._layers[location]
        check_readable(location.file)
        home = location
        while home.suffix == ".usdz":
            home = Location(home.file, (*home.members, self._package(home).namelist()[0]))
        if home.suffix not in _SUFFIXES:
            raise MeshloomError(f"{home}: this is not a USD file")
        # Reading a member also checks its CRC.
        self._bytes += len(self.read(home)) if home.members else home.file.stat().st_size
        _limit_memory(_BASE_MEMORY + _MEMORY_PER_BYTE * self._bytes)
        # A damaged crate can hang USD. This ends the process then, and needs no GIL to do it.
        faulthandler.dump_traceback_later(
            _BASE_SECONDS + self._bytes / _BYTES_PER_SECOND, exit=True
        )
        try:
            layer = Sdf.Layer.FindOrOpen(str(location))
        except (Tf.ErrorException, UnicodeError) as error:
            problem = explain(error).replace(str(location), location.file.name)
            raise MeshloomError(f"{location}: it is damaged or cut off: {problem}") from None
        finally:
            faulthandler.cancel_dump_traceback_later()
        if not layer:
            raise MeshloomError(f"{location}: it is damaged, or is not a USD file")
        self._layers[location], self._homes[layer.identifier] = layer, home
        return layer


def _prim_specs(layer: Any) -> Iterator[Any]:
    """All of a layer's prims, those in variants too."""
    waiting = [*layer.rootPrims]
    for spec in waiting:
        yield spec
        waiting += spec.nameChildren.values()
        for variants in spec.variantSets.values():
            waiting += [variant.primSpec for variant in variants.variantList]


def _shader_files(layer: Any) -> Iterator[str]:
    for spec in _prim_specs(layer):
        if spec.typeName not in ("Mesh", "Xform"):
            for attribute in spec.attributes:
                if attribute.name.startswith("inputs:") and (name := asset_name(attribute)):
                    yield name


def asset_name(spec: Any) -> str | None:
    """The path in an attribute spec, as it is written; None if it has no path for a value."""
    value = spec.default
    if value is None and (times := spec.layer.ListTimeSamplesForPath(spec.path)):
        value = spec.layer.QueryTimeSample(spec.path, min(times))
    return str(value.path) if isinstance(value, Sdf.AssetPath) else None


def _limit_memory(size: int) -> None:
    """A damaged crate can claim any length for an array, which USD allocates before it checks."""
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
            resource.setrlimit(resource.RLIMIT_DATA, (size, hard))
