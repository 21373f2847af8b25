"""Write USD as text, as a binary crate, or as a package. This needs the `usd` extra."""

from __future__ import annotations

import io
import struct
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from geomcore.errors import MeshloomError
from geomcore.io.output import Output
from geomcore.mesh import Mesh

#: In a USDZ package, every file starts at a multiple of this.
_ALIGNMENT = 64


def write_usda(mesh: Mesh, output: Output) -> None:
    output.stream.write(_layer_beside_images(mesh, output).ExportToString().encode())


def write_usdc(mesh: Mesh, output: Output) -> None:
    output.stream.write(_crate(_layer_beside_images(mesh, output), output))


def write_usdz(mesh: Mesh, output: Output) -> None:
    _check_installed(output)
    from geomcore.io.usd._layer import build_layer

    images: dict[str, bytes] = {}

    def keep(data: bytes, ending: str) -> str:
        images[name := f"textures/model{ending}"] = data
        return name

    crate = _crate(build_layer(mesh, output, keep), output)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as package:
        for name, data in {"model.usdc": crate, **images}.items():
            if stream.tell() + len(data) > zipfile.ZIP64_LIMIT / 1.05:
                raise MeshloomError(f"{output.path}: this is too large for USDZ; use .usdc")
            entry = zipfile.ZipInfo(name)  # Its date is always the same.
            entry.create_system = 3
            # The header is 30 bytes and the name; an extra field of 4 or more fills the gap.
            gap = -(stream.tell() + 34 + len(name)) % _ALIGNMENT
            entry.extra = struct.pack("<HH", 0x1986, gap) + bytes(gap)
            package.writestr(entry, data)
    output.stream.write(stream.getbuffer())


def _check_installed(output: Output) -> None:
    if not find_spec("pxr"):
        raise MeshloomError(
            f'{output.path}: writing USD needs the usd extra; install it with: pip install ".[usd]"'
        )


def _layer_beside_images(mesh: Mesh, output: Output) -> Any:
    _check_installed(output)
    from geomcore.io.usd._layer import build_layer

    return build_layer(mesh, output, lambda data, ending: output.write_beside(ending, [data]))


def _crate(layer: Any, output: Output) -> bytes:
    """A layer in the binary crate format, which pxr exports only to a file."""
    from pxr import Tf

    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.usdc")
            layer.Export(str(path))
            return path.read_bytes()
    except (OSError, Tf.ErrorException) as error:
        raise MeshloomError(f"{output.path}: cannot be written: {str(error).strip()}") from None
