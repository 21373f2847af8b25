import os
import signal
from pathlib import Path

import psutil
import pytest
from PIL import Image, ImageColor

from app.batch import run, sheet
from app.cli import main
from geomcore import read_mesh, write_mesh
from tests import graphs, oracle, shapes
from tests.app.batch import rig


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    document = graphs.tower()
    document["parameters"] |= {"name": {"type": "string"}, "source": {"type": "mesh"}}
    document["nodes"]["given"] = {"type": "parameter", "inputs": {"name": "source"}}
    graphs.write(tmp_path / "tower.mloom", document)
    graphs.write(tmp_path / "traps.mloom", rig.trapped_tower())
    write_mesh(shapes.box(), "box.obj")


@pytest.fixture
def call(capsys):
    return lambda line: (main(["batch", *line.split()]), *capsys.readouterr())


@pytest.fixture
def traps(tmp_path):
    return tmp_path / "traps"


@pytest.fixture
def env(traps):
    return rig.environment(traps)


def test_each_variation_is_what_eval_writes(call):
    Path("a.csv").write_text("height;kind\n0,5;low\n3;high\n")
    options = "--up z --scale 2"
    outputs = "-o out/{kind}/{name}.obj -o out/{#:02}.obj"
    result = call(f"tower.mloom --csv a.csv --vary name=a,b {outputs} {options}")
    assert result == (0, "4 variations: 4 made, 0 up to date, 0 failed\n", "")
    assert main(f"eval tower.mloom --set height=3 -o b.obj {options}".split()) == 0
    assert rig.made()["high/b.obj"] == Path("b.obj").read_bytes()
    assert oracle.volume(read_mesh("out/02.obj")) == pytest.approx(6 * 2**3)
    assert [(r["number"], r["parameters"], r["figures"]["volume"]) for r in rig.records()][1:3] == [
        (2, {"height": 0.5, "name": "b"}, pytest.approx(6)),
        (3, {"height": 3, "name": "a"}, pytest.approx(16)),
    ]


def test_gpu_instancing_counts_in_the_manifest_only_when_on(call, monkeypatch):
    facts, opener = [], run.open_manifest
    monkeypatch.setattr(run, "open_manifest", lambda *given: facts.append(given) or opener(*given))
    line = "tower.mloom --vary height=1 -o out/a.glb --jobs 1"
    assert "1 made" in call(line)[1]
    assert "1 made" in call(f"{line} --gpu-instancing")[1]
    assert facts[0][1][2] == [("encoding", "binary"), ("scale", 1), ("up", "y")]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-o out/a.obj", "nothing varies"),
        ("--vary height=1,2 -o out/a.obj", "1 (height=1) and variation 2 (height=2) would both"),
        ("--vary name=Oak,oak -o out/{name}.obj", "would both write"),
        ("--vary name=a/b,a:b -o out/{name}.obj", "would both write"),
        ("--vary name=a -o out/a.obj -o out/../out/{name}.obj", "the same file"),
        ("--vary name=box --set source=box.obj -o {name}.obj", "which the batch reads"),
        ("--vary name=a --set source=a.mtl -o {name}.obj", "overwrite a.mtl"),
        ("--vary name=a --set source=b.glb -o a.obj --sheet a_texture2.png", "a_texture*"),
        ("--vary name=2,1 --set source=b.glb -o {#}.obj -o {name}.ply", "write 2_texture*"),
        ("--vary name=a -o {name}.obj --manifest b.jsonl --params b.jsonl", "the manifest would"),
        ("--vary height=1 -o {heigth}.obj", "did you mean 'height'"),
        ("--vary height=1 --vary height=2 -o a.obj", "varied twice"),
        ("--vary height=-1..1 -o {#}.obj", "at least 0"),
        ("--vary height=1 -o a.obj --jobs 0", "--jobs"),
        ("--vary height=1 -o a.obj --sheet a.jpg", ".png"),
    ],
)
def test_a_wrong_call_is_refused_before_anything_is_written(call, line, cause):
    Path("b.jsonl").write_text("{}")
    before = rig.made(".")
    status, _, errors = call(f"tower.mloom {line}")
    assert status == 2
    assert cause in errors
    assert rig.made(".") == before


def test_another_file_is_not_taken_for_a_manifest(call):
    Path("manifest.jsonl").write_text('{"mine": 1}\n')
    assert "not a manifest" in call("tower.mloom --vary height=1 -o a.obj")[2]
    assert Path("manifest.jsonl").read_text() == '{"mine": 1}\n'


def test_a_rerun_makes_only_what_has_changed(call, monkeypatch):
    def remade(more=""):
        line = "tower.mloom --node given --set source=box.obj --vary name=a,b --jobs 1"
        return int(call(f"{line} -o out/{{name}}.obj {more}")[1].split()[2])

    assert remade() == 2
    assert [record["computed"] for record in rig.records()] == [["given"], []]
    os.utime("box.obj", (0, 0))
    assert remade() == 0
    Path("out/a.obj").write_bytes(Path("out/a.obj").read_bytes().replace(b"5", b"6"))
    assert remade() == 1
    Path("out/b.obj").unlink()
    assert remade() == 1
    assert remade("--force") == 2
    Path("box.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    assert remade() == 2
    assert read_mesh("out/b.obj").face_count == 1
    Path("tower.mloom").write_text(Path("tower.mloom").read_text().replace("0.5", "0.6"))
    assert remade() == 2
    monkeypatch.setattr("app.batch.run.version", lambda _: "99")
    assert remade() == 2
    assert remade("--scale 2") == 2
    assert remade("--scale 2 --set height=9") == 2
    assert len(rig.records()) == 2


def test_shared_work_is_done_once_for_each_worker(env, traps):
    assert rig.batch(env, "traps.mloom --vary height=1..12 -o out/{height}.obj --jobs 2")[0] == 0
    workers = {visitor for height in range(1, 13) for visitor in rig.visitors(traps, height)}
    assert len(workers) == 2
    assert sorted(rig.visitors(traps, 0)) == sorted(workers)


def test_failures_and_deaths_do_not_stop_the_rest(env, traps):
    (traps / "fail-2").touch()
    (traps / "die-3").touch()
    line = "traps.mloom --vary height=1..5 -o out/{height}.obj --jobs 2"
    status, output, errors = rig.batch(env, line)
    assert (status, output) == (1, "5 variations: 3 made, 0 up to date, 2 failed\n")
    assert "variation 2 (height=2): node 'own': it was told to fail" in errors
    assert "variation 3 (height=3): its worker died twice" in errors
    assert sorted(rig.made()) == ["1.obj", "4.obj", "5.obj"]
    assert [record["number"] for record in rig.records() if record["error"]] == [2, 3]
    (traps / "die-3").unlink()
    assert "1 made, 3 up to date, 1 failed" in rig.batch(env, line)[1]


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_batch_leaves_nothing_behind_and_resumes(env, traps, stop, status):
    (traps / "wait-3").touch()
    line = "traps.mloom --vary height=1..4 -o out/{height}.obj --jobs 1"
    with rig.started(env, "app", "batch", *line.split()) as process:
        worker = psutil.Process(rig.until(lambda: rig.visitors(traps, 3))[0][0])
        rig.until(lambda: len(rig.records()) == 2)
        process.send_signal(stop)
        assert rig.ended(process)[0] == status
    rig.until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert sorted(rig.made()) == ["1.obj", "2.obj"]
    assert not list((traps / "tmp").iterdir())
    (traps / "wait-3").unlink()
    with Path("out/manifest.jsonl").open("a") as manifest:
        manifest.write('{"number": 3, "outp')
    assert "2 made, 2 up to date" in rig.batch(env, line)[1]
    assert [record["number"] for record in rig.records()] == [1, 2, 3, 4]


def test_contact_sheets(call, monkeypatch):
    monkeypatch.setattr(sheet, "PER_PAGE", 2)
    line = "tower.mloom --node given --vary source=box.obj,lost.obj,box.obj -o out/{#}.obj"
    assert call(f"{line} --sheet s.png")[0] == 1
    with Image.open("s.png") as first, Image.open("s-2.png") as second:
        assert (first.width, second.width) == (2 * 264 + 8, 264 + 8)
        assert first.getpixel((272, 100)) == ImageColor.getrgb(sheet._ALARM)
        assert sum(first.getpixel((136, 150))) > sum(first.getpixel((12, 40))) + 60
        assert len(first.crop((8, 266, 264, 286)).getcolors(9999)) > 10  # Its label.
