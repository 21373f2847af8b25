"""Evaluate each example with no cached results, here and in an earlier commit, in turns.

python -m benchmarks.gallery [COMMIT]

The default is the first release. Both sides run that commit's examples, with compiled kernels.
"""

from __future__ import annotations

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean

FIRST_RELEASE = "e36573d"
TURNS = 20

#: Reads a path from each line, and answers with the best of three times.
_WORKER = """
import sys, timeit, warnings
import nodes
try:
    from geomcore.runtime.kernel import forced
except ImportError:
    from geomcore.kernel import forced
warnings.simplefilter("ignore")
with forced("compiled"):
    for line in sys.stdin:
        graph = nodes.load_graph(line.strip())
        print(min(timeit.repeat(lambda: nodes.evaluate(graph), number=1, repeat=3)), flush=True)
"""


def seconds(worker: subprocess.Popen[str], example: Path) -> float:
    assert worker.stdin
    assert worker.stdout
    print(example, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main(earlier: Path) -> None:
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _WORKER],
                    cwd=folder,
                    env=environment,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for folder in (Path(__file__).parent.parent, earlier)
        ]
        print("| Example | ms | Earlier | Share |\n|---|---|---|---|")
        shares = []
        for example in sorted(earlier.glob("resources/examples/*.mloom")):
            turns = [[seconds(worker, example) for worker in workers] for _ in range(TURNS)]
            now, then = map(min, zip(*turns, strict=True))
            shares.append(now / then)
            print(f"| {example.stem} | {now * 1e3:.1f} | {then * 1e3:.1f} | {now / then:.2f} |")
    print(f"\n{geometric_mean(shares):.2f} of the earlier time, in the geometric mean")


if __name__ == "__main__":
    commit = sys.argv[1] if sys.argv[1:] else FIRST_RELEASE
    archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(scratch, filter="data")
        main(Path(scratch))
