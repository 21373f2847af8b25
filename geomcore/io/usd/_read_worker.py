"""The process that runs usd-core for `read`. It answers pickled requests until its input ends."""

from __future__ import annotations

import gc
import os
import pickle
from pathlib import Path
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.remote_files import mirroring
from geomcore.runtime.limits import MAX_ELEMENTS


def serve() -> None:
    """Each answer is the result, an error, the warnings, and whether to use this process again."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not end up among the answers.
    requests = os.fdopen(0, "rb")
    while requests.peek(1):
        job, path, arguments, mirror, limit = pickle.load(requests)
        os.environ[MAX_ELEMENTS.variable] = str(limit)
        try:
            with mirroring(mirror), np.errstate(all="ignore"):
                answer = _answer(job, path, arguments)
            answer += (_has_forgotten_layers(),)
        except ImportError as error:
            answer = None, f"usd-core cannot be loaded: {error}", [], False
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
        del answer


def _answer(job: str, path: Path, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    from geomcore.io.usd._read_layers import Layers
    from geomcore.io.usd._read_scene import read_stage
    from geomcore.io.usd._read_values import Notes, explain

    notes = Notes()
    try:
        layers = Layers(path, notes)
        if job == "references":
            return layers.named_files(), "", []
        return read_stage(layers, notes, *arguments), "", notes.messages()
    except MeshloomError as error:
        return None, str(error).removeprefix(f"{path}: "), []
    except MemoryError:
        return None, "it needs too much memory, so it may be damaged", []
    except Exception as error:  # A file can give any value any type, and pxr raises many kinds.
        return None, f"it is damaged: {explain(error)}", []


def _has_forgotten_layers() -> bool:
    """Whether USD's cache of layers is empty, so that a changed file would be read afresh."""
    from pxr import Sdf

    def is_empty() -> bool:
        return all(
            layer.anonymous or layer.identifier.endswith("generatedSchema.usda")
            for layer in Sdf.Layer.GetLoadedLayers()
        )

    return is_empty() or (gc.collect() > 0 and is_empty())
