"""Run the steps that compute a field: on whole arrays, or a chunk of rows at a time on all cores.

A pointwise step needs only the same rows of its arguments, so a *batch* of such steps runs from end
to end on one chunk while that is in the processor's cache. Any other step needs whole arrays, and
so ends the batches that feed it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextvars import copy_context
from itertools import groupby
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.parallel import in_chunks
from nodes.fields.functions import ROW_NUMBERS, copy_rows

#: The rows of a chunk. Fewer would fit the cache better, but threads would queue for the GIL.
ROWS_AT_ONCE = 1 << 17
#: Picking out the selected rows repays itself only if at least so many are left out, and most.
_WORTH_SKIPPING = 2048


class Step:
    """One call of a function, on the values of earlier steps."""

    __slots__ = ("args", "domain", "function", "is_output", "last_user", "sets_up", "stage")

    def __init__(self, function: Callable[..., Any], args: Sequence[Step] = ()) -> None:
        self.function, self.args = function, args
        #: The domain of its rows if it is pointwise, and otherwise "".
        self.domain = ""
        #: Whether it takes one array from its argument's several, and so must share its batch.
        self.is_output = False
        #: Whether each call has a large fixed cost, so that its batch runs in one piece.
        self.sets_up = False
        #: The most steps that are not pointwise on a path from it to the result.
        self.stage = 0
        #: The `id` of the last step that takes its value. The step itself would make a reference
        #: cycle, which keeps the mesh alive.
        self.last_user = 0


Values = dict[Step, Any]


def run_whole(steps: list[Step]) -> Any:
    """The value of the last step. Each step must come after its arguments."""
    _find_last_users(steps)
    return _run(steps, {})[steps[-1]]


def run_in_batches(steps: list[Step], selection: Flags | None) -> Any:
    """As `run_whole`. The rows outside `selection` may be blank, and cause no errors."""
    for step in reversed(steps):
        for arg in step.args:
            arg.stage = max(arg.stage, step.stage + (not step.domain))
    for step in steps:
        if step.is_output and step.domain:
            step.stage = step.args[0].stage
    ordered = sorted(steps, key=_batch_of)
    _find_last_users(ordered)
    values: Values = {}
    for (stage, domain), batch in groupby(ordered, _batch_of):
        if domain:
            _run_batch(list(batch), values, None if stage else selection)
        else:
            _run(list(batch), values)
    return values[steps[-1]]


def _batch_of(step: Step) -> tuple[int, str]:
    return -step.stage, step.domain


def _find_last_users(steps: list[Step]) -> None:
    for step in steps:
        for arg in step.args:
            arg.last_user = id(step)


def _run(steps: list[Step], values: Values) -> Values:
    """Add the steps' results to `values`, and free each value after its last use."""
    for step in steps:
        checkpoint()
        values[step] = step.function(*map(values.__getitem__, step.args))
        for arg in step.args:
            if arg.last_user == id(step):
                values.pop(arg, None)
    return values


def _run_batch(steps: list[Step], values: Values, selection: Flags | None) -> None:
    """As `_run`, for pointwise steps of one domain."""
    given = {arg: values[arg] for step in steps for arg in step.args if arg in values}
    for step in steps:
        for arg in step.args:
            if arg.last_user == id(step):
                values.pop(arg, None)
    lengths = {value.shape[:1] for value in given.values()} - {(1,)}
    if len(lengths) != 1 or lengths == {()}:
        results = _run(steps, dict(given))
    else:
        results = _Batch(steps, given, *lengths.pop()).results(selection)
    values.update((step, results[step]) for step in steps if step in results)


class _Batch:
    """Pointwise steps, and the values that they start from, with `size` rows or one for all."""

    def __init__(self, steps: list[Step], given: Values, size: int) -> None:
        self._steps, self._given, self._size = steps, given, size

    def results(self, selection: Flags | None) -> Values:
        skipped = 0 if selection is None else self._size - np.count_nonzero(selection)
        sparse = selection is not None and skipped >= max(_WORTH_SKIPPING, self._size / 2)
        try:
            return self._on(selection if sparse else None, chunked=True)
        except MeshloomError:
            # The row at fault may not be selected, and a chunk cannot name it.
            return self._on(selection, chunked=False)

    def _on(self, selection: Flags | None, chunked: bool) -> Values:
        rows = None if selection is None else selection.nonzero()[0]
        count = self._size if rows is None else len(rows)
        if chunked and count > ROWS_AT_ONCE and not any(step.sets_up for step in self._steps):
            return self._in_chunks(rows, count)
        if rows is None:
            return _run(self._steps, dict(self._given))
        if count == 1:  # One row would stand for all.
            rows = rows.repeat(2)
        token = ROW_NUMBERS.set(rows)
        try:
            pieces = self._piece(rows)
        finally:
            ROW_NUMBERS.reset(token)
        results = self._blanks(pieces)
        _fill(results, rows, pieces)
        return results

    def _in_chunks(self, rows: Array | None, count: int) -> Values:
        def span(start: int, stop: int) -> Array | slice:
            return slice(start, stop) if rows is None else rows[start:stop]

        def work(start: int, stop: int) -> None:
            pieces = self._piece(span(min(start, stop - 2), stop))
            _fill(results, span(start, stop), {s: v[start - stop :] for s, v in pieces.items()})

        results = self._blanks(self._piece(span(0, 2)), np.empty if rows is None else np.zeros)
        context = copy_context()  # For the way to run kernels, cancelling and NumPy's warnings.
        in_chunks(count, lambda start, stop: context.copy().run(work, start, stop), ROWS_AT_ONCE)
        return results

    def _piece(self, rows: Array | slice) -> Values:
        """Some rows of the values that outlive the batch."""
        values = {step: _take(value, rows) for step, value in self._given.items()}
        _run(self._steps, values)
        return {step: value for step, value in values.items() if step not in self._given}

    def _blanks(self, pieces: Values, make: Callable[..., Array] = np.zeros) -> Values:
        return {
            step: piece if len(piece) == 1 else make((self._size, *piece.shape[1:]), piece.dtype)
            for step, piece in pieces.items()
        }


def _take(values: Array, rows: Array | slice) -> Array:
    if len(values) == 1:
        return values
    quick = values.flags.c_contiguous and not isinstance(rows, slice)
    return values.take(rows, axis=0) if quick else values[rows]  # type: ignore[arg-type]


def _fill(results: Values, rows: Array | slice, pieces: Values) -> None:
    for step, piece in pieces.items():
        if len(whole := results[step]) != 1:
            copy_rows(whole, rows, piece)
