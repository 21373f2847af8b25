"""`meshloom eval`, once or whenever its files change."""

from __future__ import annotations

import json
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from app import summaries
from app.progress import Bar, progress_bar
from app.settings import Settings, UsageError, as_usage_error, overrides, with_meshes
from geomcore import Mesh, MeshloomError, write_mesh
from geomcore.errors import collect_warnings, warn
from geomcore.io.references import referenced_files
from nodes import Graph, load_graph
from nodes.document.paths import file_state
from nodes.evaluation.cache import CACHE_MEGABYTES
from nodes.evaluation.evaluator import Evaluator, Outcome, output_of
from nodes.evaluation.exports import run_exports

_POLL_SECONDS = 0.2


@dataclass
class GraphCommand:
    """The graph file and the parameter settings of one `eval` or `render` command."""

    file: Path
    settings: Settings
    params: Path | None
    node: str | None
    evaluator: Evaluator = field(default_factory=Evaluator)
    #: The state of each file that the last run read, or tried to.
    files: dict[Path, Any] = field(default_factory=dict)

    def outcome(self) -> Outcome:
        """Load the graph afresh, and evaluate it."""
        return self._evaluate(*self._load())

    def run(
        self, outputs: list[Path], options: dict[str, Any], exports: bool, as_json: bool
    ) -> list[Path]:
        """Evaluate, write and print. Returns the files written."""
        graph, values = self._load()
        if exports:  # The output and the export nodes share most of their work.
            self.keep_results()
        outcome = self._evaluate(graph, values)
        mesh = outcome.result()
        written = self._write(mesh, outputs, options)
        if exports:
            with collect_warnings() as warnings, progress_bar(1, "Exporting", self._follow):
                written += run_exports(self.evaluator, graph, values)
            said = {f"node {n!r}: {w}" for n, r in outcome.reports.items() for w in r.warnings}
            for message in warnings:
                if message not in said:
                    warn(message)
        if as_json:
            more = {"nodes": summaries.node_reports(outcome), "files": [*map(str, written)]}
            print(json.dumps(summaries.mesh_figures(mesh) | more, indent=2))
        elif exports:
            print(*written, sep="\n")
        elif not outputs:
            print(summaries.mesh_text(mesh))
        return written

    def watch(
        self, outputs: list[Path], options: dict[str, Any], exports: bool, as_json: bool
    ) -> None:
        """Run until interrupted. After a failure, the last good files stay."""
        self.keep_results()
        first = True
        while True:
            with collect_warnings() as warnings:
                try:
                    written = self.run(outputs, options, exports, as_json)
                    news = f"wrote {', '.join(map(str, written))}" if written else "evaluated"
                    self._note(*(path for path in written if path.absolute() in self.files))
                except MeshloomError as error:
                    if first and (isinstance(error, UsageError) or not self.file.exists()):
                        raise
                    news = f"error: {error}"
            sys.stdout.flush()
            for line in (*(f"warning: {message}" for message in warnings), news):
                print(time.strftime("%H:%M:%S"), line, file=sys.stderr, flush=True)
            first = False
            self._wait_for_change()

    def keep_results(self) -> None:
        """Turn the evaluator's cache on, for a graph that is evaluated more than once."""
        self.evaluator.cache.budget = CACHE_MEGABYTES.value << 20

    def _wait_for_change(self) -> None:
        before, now = None, self.files
        while now == self.files or now != before:  # One that is still changing is being written.
            time.sleep(_POLL_SECONDS)
            before, now = now, {path: file_state(path) for path in now}

    def _note(self, *paths: Path) -> None:
        self.files.update({path.absolute(): file_state(path.absolute()) for path in paths})

    def _load(self) -> tuple[Graph, dict[str, Any]]:
        self.files = {}
        self._note(self.file, *filter(None, [self.params]))
        graph = load_graph(self.file)
        values = overrides(graph, self.settings, self.params)
        for path in (value for value in values.values() if isinstance(value, Path)):
            self._note(path, *referenced_files(path))
        if self.node is not None:
            with as_usage_error("--node"):
                graph = graph.with_output(output_of(graph, self.node))
        return graph, with_meshes(values)

    def _evaluate(self, graph: Graph, values: dict[str, Any]) -> Outcome:
        with progress_bar(1, "Evaluating", self._follow):
            outcome = self.evaluator.run(graph, values)
        self.files.update(outcome.files)
        failed = getattr(outcome.error, "node_id", None)
        for node_id, report in outcome.reports.items():
            if report.error and node_id != failed:
                remark = "" if failed else " is not used, and has a fault"
                warn(f"node {node_id!r}{remark}: {report.error}")
        return outcome

    def _follow(self, bar: Bar) -> None:
        node_id, bar.done = self.evaluator.progress
        bar.title = f"Evaluating {node_id}"

    def _write(self, mesh: Mesh, outputs: list[Path], options: dict[str, Any]) -> list[Path]:
        written = []
        with progress_bar(len(outputs), "Writing") as bar:
            for output in outputs:
                bar.title = f"Writing {output.name}"
                written += write_mesh(mesh, output, **options)
                bar.advance()
        return written
