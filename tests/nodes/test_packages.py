"""A third party's package, built and installed for real."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nodes import save_graph
from tests.wiring import chain


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    source = shutil.copytree(Path(__file__).with_name("sample_package"), folder / "source")
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--quiet"]
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", source]
    subprocess.run(pip, check=True, capture_output=True)
    return folder / "site"


def meshloom(site, *words):
    env = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.run(
        [sys.executable, "-m", "app", *words], env=env, capture_output=True, text=True
    )


def test_its_node_is_listed_and_evaluates(site, tmp_path):
    assert "snap_points" in [
        entry["type"] for entry in json.loads(meshloom(site, "nodes", "--json").stdout)
    ]
    save_graph(
        chain(("a", "box", {"size": 1.8}), ("b", "snap_points", {"step": 0.5})),
        tmp_path / "a.mloom",
    )
    assert json.loads(meshloom(site, "eval", tmp_path / "a.mloom", "--json").stdout)[
        "bbox_max"
    ] == [1, 1, 1]


def test_a_broken_package_is_a_warning(site, tmp_path):
    broken = shutil.copytree(site, tmp_path / "site", ignore=shutil.ignore_patterns("__pycache__"))
    (broken / "snap_nodes.py").write_text("import nonesuch")
    run = meshloom(broken, "nodes")
    assert run.returncode == 0
    assert "'snap_nodes' could not be loaded: ModuleNotFoundError" in run.stderr
