"""Run a batch, from its arguments to its summary."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from app.batch.manifest import Manifest, open_manifest
from app.batch.names import Template
from app.batch.plan import Claims, Plan
from app.batch.pool import LocalPool, Pool, core_count, results
from app.batch.table import read_table
from app.batch.variations import parse_axis
from app.batch.work import BatchSpec, Result, Task
from app.progress import progress_bar
from app.settings import Settings, UsageError, as_usage_error, overrides
from geomcore import MeshloomError
from geomcore.errors import counted, warn
from geomcore.io.files import atomic_write, sync_and_close
from nodes import Graph, load_graph
from nodes.document.save import graph_text
from nodes.evaluation.cache import CACHE_MEGABYTES
from nodes.evaluation.evaluator import output_of


def run_batch(
    file: Path,
    outputs: list[str],
    vary: Settings,
    table: Path | None,
    settings: Settings,
    params: Path | None,
    node: str | None,
    jobs: int | None,
    scheduler: str | None,
    manifest: Path | None,
    sheet: Path | None,
    force: bool,
    **options: Any,
) -> None:
    """`options` are the keywords of `write_mesh`."""
    _check_call(bool(vary or table), jobs, manifest, sheet)
    with as_usage_error("-o"):
        templates = [Template(output) for output in outputs]
    graph = load_graph(file)
    if node is not None:
        with as_usage_error("--node"):
            graph = graph.with_output(output_of(graph, node))
    plan = _plan(graph, overrides(graph, settings, params), vary, table, templates)
    manifest = manifest or templates[0].folder / "manifest.jsonl"
    written = {manifest: "the manifest"}
    if sheet:
        from app.batch.sheet import page_paths, write_sheets

        written |= dict.fromkeys(page_paths(sheet, plan.count), "the contact sheet")
    claims = Claims(plan, filter(None, (file, table, params)), written)

    text = graph_text(graph.without_canvas()).encode(errors="backslashreplace")
    spec = BatchSpec(text, graph.folder, options, CACHE_MEGABYTES.value << 20)
    # A flag that is off is left out, so that manifests from before it was added stay current.
    given = sorted(item for item in options.items() if item[1] is not False)
    shared = version("meshloom"), text, given
    with (
        closing(_pool(spec, scheduler, jobs, plan.count)) as pool,
        open_manifest(manifest, shared) as records,
    ):
        tally = _make_all(plan, pool, claims, records, force)
        counts = (f"{tally[state]:,} {state}" for state in ("made", "up to date", "failed"))
        print(f"{counted(plan.count, 'variation')}: {', '.join(counts)}")
        if sheet:
            write_sheets(sheet, plan, records, options)
    if tally["failed"]:
        raise MeshloomError(
            f"{tally['failed']:,} of {counted(plan.count, 'variation')} failed; see {manifest}"
        )


def _check_call(varied: bool, jobs: int | None, manifest: Path | None, sheet: Path | None) -> None:
    if not varied:
        raise UsageError("nothing varies; give --vary NAME=1..10, or --csv FILE")
    if jobs is not None and jobs < 1:
        raise UsageError(f"--jobs must be at least 1, not {jobs}")
    for option, path, suffix in (("--manifest", manifest, ".jsonl"), ("--sheet", sheet, ".png")):
        if path and path.suffix.lower() != suffix:
            raise UsageError(f"{option}: {path} must end in {suffix}")


def _plan(
    graph: Graph,
    fixed: dict[str, Any],
    vary: Settings,
    table: Path | None,
    templates: list[Template],
) -> Plan:
    named = [name for template in templates for name in template.names]
    axes = [read_table(graph, table, named)] if table else []
    with as_usage_error("--vary"):
        axes += [parse_axis(graph, name, text) for name, text in vary]
    try:
        return Plan(graph, fixed, axes, templates)
    except MeshloomError as error:
        raise UsageError(str(error)) from None


def _pool(spec: BatchSpec, scheduler: str | None, jobs: int | None, count: int) -> Pool:
    if scheduler is None:
        return LocalPool(spec, min(jobs or core_count(), count))
    if not scheduler.strip():  # Dask would start a cluster of its own.
        raise UsageError("--scheduler needs an address, such as tcp://10.0.0.5:8786")
    from app.batch.cluster import ClusterPool

    return ClusterPool(spec, scheduler, jobs)


def _make_all(
    plan: Plan, pool: Pool, claims: Claims, manifest: Manifest, force: bool
) -> Counter[str]:
    tally: Counter[str] = Counter()
    warned: Counter[str] = Counter()
    with progress_bar(plan.count, "Variations") as bar:

        def due() -> Iterator[Task]:
            for task in map(plan.task, plan.numbers):
                if manifest.is_current(task) and not force:
                    tally["up to date"] += 1
                    bar.advance()
                else:
                    yield task

        for task, result in results(pool, due()):
            _save(task, result, claims)
            manifest.add(task, result)
            for message in result.warnings:
                gist = message
                for output in task.outputs:
                    gist = gist.replace(str(output), output.suffix)
                warned[gist] += 1
                if warned[gist] == 1:
                    bar.say(f"warning: {plan.title(task.number)}: {message}")
            if result.error:
                bar.say(f"error: {plan.title(task.number)}: {result.error}")
            tally["failed" if result.error else "made"] += 1
            bar.advance()
    if repeats := warned.total() - len(warned):
        warn(f"the manifest has {counted(repeats, 'more warning')} like those above")
    return tally


def _save(task: Task, result: Result, claims: Claims) -> None:
    """Write all of a variation's files, or else none and note the error."""
    try:
        claims.protect(result.inputs)
        with ExitStack() as stack:
            for path, data in result.files.items():
                claims.claim(path, task.number)
                stream = stack.enter_context(atomic_write(path))
                stream.write(data)
                sync_and_close(stream)
    except MeshloomError as error:
        result.files, result.error = {}, str(error)
