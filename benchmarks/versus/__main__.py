"""Run each case in Meshloom and then in Blender, in fresh processes, and print a table.

python -m benchmarks.versus BLENDER_PYTHON [CASE ...]
"""

from __future__ import annotations

import json
import math
import statistics
import subprocess
import sys
import tempfile
from typing import Any

from benchmarks.versus.cases import CASES


def figures(python: str, side: str, name: str, folder: str) -> dict[str, Any]:
    command = [python, "-m", f"benchmarks.versus.{side}", name, folder]
    run = subprocess.run(command, capture_output=True, text=True)
    for line in run.stdout.splitlines():
        if line.startswith("figures "):
            return dict(json.loads(line.removeprefix("figures ")))
    sys.exit(f"{' '.join(command)} failed:\n{run.stderr}")


def main(blender: str, names: list[str]) -> None:
    subprocess.run([sys.executable, "-m", "app", "compile"], check=True)
    print("| Graph | Input | Meshloom | Blender | Times as fast | Copies | Peak MB | Blender's |")
    print("|---|---|---|---|---|---|---|---|")
    ratios, faults = [], []
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            case = CASES[name]
            ours = figures(sys.executable, "ours", name, folder)
            theirs = figures(blender, "blender", name, folder)
            ratios.append(theirs["seconds"] / ours["seconds"])
            cells = (
                case.title,
                f"{case.source} {case.size}",
                *(f"{side['seconds'] * 1e3:,.0f} ms" for side in (ours, theirs)),
                f"{ratios[-1]:.1f}",
                f"{ours['seconds'] / ours['copy']:,.0f}",
                *(f"{side['megabytes']:,.0f}" for side in (ours, theirs)),
            )
            print(f"| {' | '.join(cells)} |", flush=True)
            pairs = zip(ours["counts"], theirs["counts"], strict=True)
            if not all(math.isclose(a, b, rel_tol=case.slack) for a, b in pairs):
                faults.append(f"{name}: the counts {ours['counts']} are not {theirs['counts']}")
            if not (ours["uvs"] and theirs["uvs"]):
                faults.append(f"{name}: one side lost its UVs")
    mean = statistics.geometric_mean(ratios)
    print(f"\n{mean:.1f} times as fast as Blender {theirs['version']}, in the geometric mean")
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:] or list(CASES))
