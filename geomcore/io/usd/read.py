"""Read a USD stage as one model. This needs the `usd` extra.

usd-core runs in a process of its own (`_read_worker`): a damaged binary file can crash or hang it,
and it prints to stderr.
"""

from __future__ import annotations

import os
import sys
from importlib.util import find_spec
from operator import itemgetter
from pathlib import Path
from typing import Any

from geomcore.errors import MeshloomError, warn
from geomcore.io.output import Up
from geomcore.io.remote_files import mirror_root
from geomcore.mesh import Mesh
from geomcore.runtime.limits import MAX_ELEMENTS, Limit
from geomcore.runtime.workers import WorkerDied, ask_worker

_SECONDS = Limit("MESHLOOM_USD_SECONDS", 300)
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from geomcore.io.usd._read_worker import serve; serve()"
)


def read_usd(_data: bytes, path: Path, up: Up = "y") -> Mesh:
    """Read the composed stage, in metres and with Y up.

    The stage is turned once if it says that Z is up, or `up` does, or both.
    """
    mesh: Mesh = _ask("model", path, up == "z")
    return mesh


def usd_references(_data: bytes, path: Path) -> list[Path]:
    """The layers and images that one file names itself."""
    paths: list[Path] = _ask("references", path)
    return paths


def _ask(job: str, path: Path, *arguments: object) -> Any:
    if not find_spec("pxr"):
        raise MeshloomError(
            f'{path}: reading USD needs the usd extra; install it with: pip install ".[usd]"'
        )
    request = job, path.absolute(), arguments, mirror_root(), MAX_ELEMENTS.value
    # USD's variables can load plug-ins that fetch URLs, and turn on printing.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PXR_", "TF_"))}
    environment["USD_SHADE_MATERIAL_BINDING_API_CHECK"] = "allowMissingAPI"
    folders = [str(Path(__file__).parents[3]), *(str(folder) for folder in sys.path if folder)]
    try:
        result, error, notes, _ = ask_worker(
            ["-c", _START, *folders], request, _SECONDS.value, environment, itemgetter(-1)
        )
    except TimeoutError:
        error = (
            f"usd-core has not read it in {_SECONDS.value:,} seconds, so it may be damaged "
            f"(set {_SECONDS.variable} to wait longer)"
        )
    except WorkerDied:
        error = "usd-core crashed or hung: this file or one that it names is damaged"
    except OSError as failure:
        error = f"the process that reads USD cannot start: {failure.strerror}"
    if error:
        raise MeshloomError(f"{path}: {error}")
    for note in notes:
        warn(f"{path}: {note}")
    return result
