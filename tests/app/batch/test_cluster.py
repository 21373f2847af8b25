import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from PIL import Image

from app.cli import main
from geomcore import write_mesh
from tests import graphs, shapes
from tests.app.batch import rig

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The tower's box comes through a linked group, which learns its file only as it runs."""
    folder = tmp_path / "client"
    (folder / "graphs").mkdir(parents=True)
    monkeypatch.chdir(folder)
    write_mesh(shapes.box().with_attribute("uv", "corner", [[0.5, 0.5]] * 24), "box.obj")
    Path("box.obj").write_text("mtllib box.mtl\nusemtl oak\n" + Path("box.obj").read_text())
    Path("box.mtl").write_text(f"newmtl oak\nKd 1 0 0\nmap_Kd {folder / 'maps/oak.png'}\n")
    Path("maps").mkdir()
    Image.new("RGB", (2, 2), "brown").save("maps/oak.png")
    Image.new("RGB", (2, 2), "green").save("maps/moss.png")
    reader = graphs.tower() | {
        "parameters": {"file": {"type": "string"}},
        "nodes": {"read": {"type": "import_mesh", "inputs": {"path": {"expr": "file"}}}},
        "output": "read.mesh",
    }
    graphs.write(folder / "reader.mloom", reader)
    document = rig.trapped_tower() | {"output": "moss.mesh"}
    document["nodes"] |= {
        "base": {"type": "group", "inputs": {"group": "../reader.mloom", "file": "box.obj"}},
        "moss": {
            "type": "set_material",
            "inputs": {
                "mesh": {"link": "own.mesh"},
                "selection": {"expr": "normal.y > 0.5"},
                "image": str(folder / "maps/moss.png"),
            },
        },
    }
    graphs.write(folder / "graphs/a.mloom", document)
    return folder


def test_a_cluster_that_loses_a_worker_writes_the_same_bytes(project, tmp_path):
    traps = tmp_path / "traps"
    env = rig.environment(traps)
    line = "graphs/a.mloom --vary height=1..8 -o {0}/{{height}}.obj -o {0}/{{height}}.glb"
    (traps / "die-6").touch()
    assert rig.batch(env, line.format("local"))[0] == 1
    for log in traps.glob("log-*"):
        log.unlink()

    apart = env | {"FORBIDDEN": str(project)}
    peek = [sys.executable, "-c", f"open({str(project / 'box.obj')!r})"]
    assert b"forbidden" in subprocess.run(peek, env=apart, cwd=traps, capture_output=True).stderr
    with ExitStack() as stack:

        def dask(*words):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": traps}
            return stack.enter_context(rig.started(apart, "dask", *words, *LOOPBACK, **quiet))

        card = traps / "scheduler.json"
        dask("scheduler", "--port", "0", "--scheduler-file", card)
        rig.until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [dask("worker", address, "--no-nanny", "--nthreads", "1") for _ in range(2)]
        for height in (1, 2):  # Each worker is held in a variation.
            (traps / f"wait-{height}").touch()
        words = f"{line.format('far')} --scheduler {address}".split()
        batch = stack.enter_context(rig.started(env, "app", "batch", *words))
        busy = [rig.until(lambda h=height: rig.visitors(traps, h))[0][1] for height in (1, 2)]
        assert set(busy) == {worker.pid for worker in workers}
        os.kill(busy[0], signal.SIGKILL)
        for height in (1, 2):
            (traps / f"wait-{height}").unlink()
        status, output, errors = rig.ended(batch)

    assert (status, output) == (1, "8 variations: 7 made, 0 up to date, 1 failed\n"), errors
    lines = errors.splitlines()
    assert all(text.startswith(("error: ", "warning: ")) for text in lines)
    assert sum(text.startswith("warning: variation") for text in lines) == len(
        rig.records("far")[0]["warnings"]
    )
    assert rig.made("far") == rig.made("local")
    assert b"usemtl oak" in rig.made("far")["1.obj"]
    pictures = {path.read_bytes() for path in Path("maps").iterdir()}
    assert {rig.made("far")[f"1_texture{number}.png"] for number in (1, 2)} == pictures
    assert rig.made("far")["1.mtl"].count(b"map_Kd 1_texture") == 2
    assert all(picture in rig.made("far")["1.glb"] for picture in pictures)
    assert rig.visitors(traps, 1)[-1][1] == busy[1]
    shared = rig.visitors(traps, 0)
    assert len(shared) == len(set(shared))
    for far, local in zip(rig.records("far"), rig.records("local"), strict=True):
        assert far["inputs"] == local["inputs"]
        assert (far["key"], len(far["warnings"])) == (local["key"], len(local["warnings"]))
    assert "0 made, 7 up to date" in rig.batch(env, line.format("far"))[1]


def test_a_file_behind_a_cached_group_counts_for_every_variation(project, tmp_path):
    env = rig.environment(tmp_path / "traps")
    line = "graphs/a.mloom --vary height=1..3 -o out/{height}.obj --jobs 1"
    rig.batch(env, line)
    Path("box.obj").write_text(Path("box.obj").read_text().replace("0.5", "0.25"))
    assert "3 made" in rig.batch(env, line)[1]


def test_a_scheduler_that_does_not_answer(project, tmp_path):
    env = rig.environment(tmp_path / "traps") | {"MESHLOOM_CLUSTER_SECONDS": "1"}
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        line = f"graphs/a.mloom --vary height=1 -o a.obj --scheduler {address}"
        status, _, errors = rig.batch(env, line)
    assert status == 1
    assert errors.startswith(f"error: no Dask scheduler answers at {address}")


def test_without_the_extra(project, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    line = "batch graphs/a.mloom --vary height=1 -o a.obj --scheduler unused"
    assert main(line.split()) == 1
    assert "pip install 'meshloom[cluster]'" in capsys.readouterr().err
