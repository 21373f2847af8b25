"""Read a USD stage as one model. This needs the `usd` extra.

usd-core runs in a process of its own (`_read_worker`): a damaged binary file can crash or hang it,
and it prints to stderr. The process is kept for the next file, because it is slow to start.
"""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from geomcore.errors import MeshloomError, warn
from geomcore.io.output import Up
from geomcore.io.remote_files import mirror_root
from geomcore.mesh import Mesh
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.limits import MAX_ELEMENTS, Limit

_SECONDS = Limit("MESHLOOM_USD_SECONDS", 300)
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from geomcore.io.usd._read_worker import serve; serve()"
)

#: Idle workers by their parent's process id, so that a fork leaves those it inherits alone.
_idle: dict[int, list[subprocess.Popen[bytes]]] = defaultdict(list)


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
    seconds, started = _SECONDS.value, time.monotonic()
    request = job, path.absolute(), arguments, mirror_root(), MAX_ELEMENTS.value
    worker = _take_worker(path)
    answers: list[Any] = []
    talk = threading.Thread(target=_exchange, args=(worker, request, answers), daemon=True)
    talk.start()
    try:
        while talk.is_alive():
            checkpoint()
            if time.monotonic() - started > seconds:
                raise MeshloomError(
                    f"{path}: usd-core has not read it in {seconds:,} seconds, so it may be "
                    f"damaged (set {_SECONDS.variable} to wait longer)"
                )
            talk.join(0.02)
    finally:
        if answers and answers[0][-1]:
            talk.join()
            _idle[os.getpid()].append(worker)
        else:
            worker.kill()
            talk.join()
            _stop(worker)
    if not answers:
        raise MeshloomError(
            f"{path}: usd-core crashed or hung: this file or one that it names is damaged"
        )
    result, error, notes, _ = answers[0]
    if error:
        raise MeshloomError(f"{path}: {error}")
    for note in notes:
        warn(f"{path}: {note}")
    return result


def _take_worker(path: Path) -> subprocess.Popen[bytes]:
    with suppress(IndexError):
        while (worker := _idle[os.getpid()].pop()).poll() is not None:
            _stop(worker)
        return worker
    # USD's variables can load plug-ins that fetch URLs, and turn on printing.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PXR_", "TF_"))}
    environment["USD_SHADE_MATERIAL_BINDING_API_CHECK"] = "allowMissingAPI"
    folders = [str(Path(__file__).parents[3]), *(str(folder) for folder in sys.path if folder)]
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *folders],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
    except OSError as error:
        raise MeshloomError(
            f"{path}: the process that reads USD cannot start: {error.strerror}"
        ) from None


def _exchange(worker: subprocess.Popen[bytes], request: Any, answers: list[Any]) -> None:
    assert worker.stdin
    assert worker.stdout
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(request, worker.stdin)
        worker.stdin.flush()
        answers.append(pickle.load(worker.stdout))


def _stop(worker: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), worker:  # Leaving closes the pipes and waits.
        worker.kill()


@atexit.register
def _stop_idle_workers() -> None:
    for worker in _idle.pop(os.getpid(), []):
        _stop(worker)
