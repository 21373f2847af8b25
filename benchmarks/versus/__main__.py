"""Run each row in Meshloom and then in Blender, in fresh processes, and print the tables.

python -m benchmarks.versus BLENDER_PYTHON [ROW ...]
"""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import tempfile
from statistics import geometric_mean
from typing import Any

from benchmarks.versus.row import Row
from benchmarks.versus.rows import ROWS
from geomcore.runtime.allocator import TUNING

Figures = list[dict[str, Any]]

#: Blender's values are single precision.
_ROUNDING = 1e-3
HEADING = (
    "| Graph | Input | Meshloom | Blender | Times as fast | MB | Blender's "
    "| Small | Blender's | Times as long |\n" + "|---" * 10 + "|"
)


def figures(python: str, side: str, name: str, folder: str) -> Figures:
    """One side's figures at the small size, and at the large one."""
    command = [python, "-m", f"benchmarks.versus.{side}", name, folder]
    # Meshloom tunes its own allocator. Without the same, Blender spends most of a cheap row on
    # page faults.
    environment = {**TUNING, **os.environ} if side == "blender" else None
    run = subprocess.run(command, capture_output=True, text=True, env=environment)
    for line in run.stdout.splitlines():
        if line.startswith("figures "):
            return list(json.loads(line.removeprefix("figures ")))
    sys.exit(f"{' '.join(command)} failed:\n{run.stderr}")


def differences(row: Row, ours: dict[str, Any], theirs: dict[str, Any]) -> list[str]:
    """How the large results show that the two sides did not do the same job."""
    counts = zip(ours["counts"], theirs["counts"], strict=True)
    agrees = {
        "counts": all(math.isclose(a, b, rel_tol=row.slack) for a, b in counts),
        "out": math.isclose(ours["out"], theirs["out"], rel_tol=row.slack + _ROUNDING),
        "uvs": ours["uvs"] or not theirs["uvs"],
    }
    return [f"{key} {ours[key]}, not {theirs[key]}" for key, same in agrees.items() if not same]


def table_line(row: Row, ours: Figures, theirs: Figures) -> str:
    (small, large), (their_small, their_large) = ours, theirs
    cells = (
        row.title + (" *" if row.aside else ""),
        f"{row.source.name} {row.large:,}".strip(),
        *(f"{side['seconds'] * 1e3:,.1f}" for side in (large, their_large)),
        f"{their_large['seconds'] / large['seconds']:.2f}",
        *(f"{side['megabytes']:,.0f}" for side in (large, their_large)),
        *(f"{side['seconds'] * 1e3:.2f}" for side in (small, their_small)),
        f"{small['seconds'] / their_small['seconds']:.1f}",
    )
    return f"| {' | '.join(cells)} |"


def summary(results: dict[str, tuple[Figures, Figures]]) -> str:
    counted = {name: both for name, both in results.items() if not ROWS[name].aside}
    if not counted:
        return ""
    fast = {name: b[1]["seconds"] / a[1]["seconds"] for name, (a, b) in counted.items()}
    long = {name: a[0]["seconds"] / b[0]["seconds"] for name, (a, b) in counted.items()}
    worst, longest = min(fast, key=fast.__getitem__), max(long, key=long.__getitem__)
    return (
        f"Large: {geometric_mean(fast.values()):.2f} times as fast over {len(fast)} rows; "
        f"slower on {sum(ratio < 1 for ratio in fast.values())}; "
        f"the worst is {ROWS[worst].title} at {fast[worst]:.2f}\n"
        f"Small: {geometric_mean(long.values()):.2f} times as long; "
        f"over 4 times on {sum(ratio > 4 for ratio in long.values())}; "
        f"the worst is {ROWS[longest].title} at {long[longest]:.1f}"
    )


def main(blender: str, names: list[str]) -> None:
    subprocess.run([sys.executable, "-m", "app", "compile"], check=True)
    print(f"Times are in ms. Rows with * are not in the means.\n\n{HEADING}")
    results, faults = {}, []
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            ours = figures(sys.executable, "ours", name, folder)
            theirs = figures(blender, "blender", name, folder)
        results[name] = ours, theirs
        print(table_line(ROWS[name], ours, theirs), flush=True)
        faults += [f"{name}: {text}" for text in differences(ROWS[name], ours[1], theirs[1])]
    print(f"\nAgainst Blender {theirs[0]['version']}, in the geometric mean\n{summary(results)}")
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:] or list(ROWS))
