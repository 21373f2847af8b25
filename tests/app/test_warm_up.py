import shutil
import subprocess
import sys
from pathlib import Path

SCRIPT = """
from app.warm_up import warming_kernels
from geomcore.runtime import kernel, numba_cache

late = kernel.all_kernels()[-1]
assert not late.is_ready
with warming_kernels() as process:
    assert sum(late.compile().stats.cache_hits.values()) == 1
    assert numba_cache.is_on_disk(late.__wrapped__)
    process.stdin.close()
    assert process.wait(60) == 0
"""


def test_a_wanted_kernel_is_compiled_by_a_process_that_ends_with_its_parent(tmp_path):
    root = Path(__file__).parents[2]
    for package in ("app", "geomcore"):  # A copy has no cache.
        shutil.copytree(root / package, tmp_path / package, ignore=shutil.ignore_patterns("__py*"))
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, check=True, timeout=200)
    compiled = list(tmp_path.rglob("*.nbi"))
    assert 1 <= len(compiled) < 10
