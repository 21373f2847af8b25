import codecs
from pathlib import Path

import pytest

from app.batch.names import Template
from app.batch.table import read_table
from app.batch.variations import combination, count_of, parse_axis
from geomcore import MeshloomError
from geomcore.errors import collect_warnings
from nodes import Graph

GRAPH = Graph()
for _name, _type in {
    "seed": "int",
    "h": "float",
    "v": "vector",
    "on": "bool",
    "t": "string",
}.items():
    GRAPH = GRAPH.with_parameter(_name, _type)
GRAPH = GRAPH.with_parameter("file", "path")


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("seed", "1..3", [1, 2, 3]),
        ("seed", "1..-1, 7", [1, 0, -1, 7]),
        ("seed", "0..10:4", [0, 4, 8]),
        ("h", "0..0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("h", "1..0:-.5", [1, 0.5, 0]),
        ("v", "(1,2,3),[4 5 6],7", [[1, 2, 3], [4, 5, 6], 7]),
        ("v", "1,2,3;4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("on", "on,FALSE", [True, False]),
        ("t", 'oak, "a, ""b""",1..2', ["oak", 'a, "b"', "1..2"]),
    ],
)
def test_values(name, text, values):
    assert [choice[name] for choice in parse_axis(GRAPH, name, text).choices] == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no values"),
        ("1..", "must look like"),
        ("1...3", "must look like"),
        ("0..0.5", "needs a step"),
        ("1..3:0", "never reaches"),
        ("1..3:-1", "never reaches"),
        ("1..2:0.5", "whole number"),
        ("1..1e12", "over the limit"),
        ("1,,2", "a number"),
    ],
)
def test_wrong_values(text, cause):
    with pytest.raises(MeshloomError, match=cause):
        parse_axis(GRAPH, "seed", text)


def test_the_last_axis_changes_fastest():
    axes = [parse_axis(GRAPH, "t", "a,b"), parse_axis(GRAPH, "seed", "1..3")]
    found = [tuple(combination(axes, n + 1).values()) for n in range(count_of(axes))]
    assert found == [(t, seed) for t in "ab" for seed in (1, 2, 3)]


@pytest.mark.parametrize(
    ("text", "value", "name"),
    [
        ("{x:03}", 7, "007"),
        ("{x}", 2.0, "2"),
        ("{x:05.2f}", 0.5, "00.50"),
        ("{{{x}}}", (1.0, 2.5), "{1_2.5}"),
        ("{x}", "{x.__class__}%s", "{x.__class__}%s"),
        ("{x}/a", "..", "__/a"),
        ("{x}/a", "", "_/a"),
        ("{x}", "../b\\c:\n", "_._b_c__"),
        ("{x}", "nul", "nul_"),
        ("{x}", Path("/scans/rock.ply"), "rock"),
    ],
)
def test_templates(text, value, name):
    template = Template(f"out/{text}.obj")
    assert template.path({"x": value}) == Path(f"out/{name}.obj")
    assert template.folder == Path("out")


@pytest.mark.parametrize("text", ["{x.obj", "x}.obj", "{}.obj", "{x:>9}.obj", "a.{x}"])
def test_wrong_templates(text):
    with pytest.raises(MeshloomError):
        Template(text)


@pytest.fixture
def rows(tmp_path):
    def read(data):
        (tmp_path / "a.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(GRAPH, tmp_path / "a.csv", ["Asset name"]).choices

    return read


CLEAN = 'h,on,v,Asset name\n1.5,TRUE,"1,2,3",Chêne\n,FALSE,0.5 1 2,b\n'


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        codecs.BOM_UTF8 + CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode("utf-16"),
        "Trees, second try\n\n" + CLEAN.replace("h,on", " H , On").replace("\n", "\n,,,\n"),
        'h;on;v;Asset name;\n1,5;WAHR;"1;2;3";Chêne;\n;FALSCH;0,5 1 2;b;\n',
        "h\ton\tv\tAsset name\n1.5\ttrue\t1, 2, 3\tChêne\n\t0\t(0.5,1,2)\tb",
        "sep=:\nh:on:v:Asset name\n1,5:1:1 2 3:Chêne\n:no:0,5 1 2:b\n",
    ],
)
def test_tables_as_they_are_saved(rows, data):
    assert rows(data) == [
        {"h": 1.5, "on": True, "v": [1, 2, 3], "Asset name": "Chêne"},
        {"on": False, "v": [0.5, 1, 2], "Asset name": "b"},
    ]


def test_a_code_page_and_an_idle_column_are_warnings(rows):
    with collect_warnings() as warnings:
        assert rows("t,sed\nChêne,1\n".encode("cp1252")) == [{"t": "Chêne"}]
    assert "Windows-1252" in warnings[0]
    assert "did you mean 'seed'" in warnings[1]


def test_a_row_of_totals_and_a_stray_byte(rows):
    with collect_warnings() as warnings:
        assert rows("t,h\nü".encode() + b"\xe9,1\nTotal,1")[0]["t"] == "üé"
    assert "line 3: this looks like a row of totals" in warnings[1]


def test_other_cells_settle_a_doubtful_comma(rows):
    assert rows("h;t\n1,250;a\n0,5;b\n")[0]["h"] == 1.25


def test_paths_start_from_the_table(rows, tmp_path):
    assert rows("file\na.obj\n") == [{"file": str(tmp_path / "a.obj")}]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("h\n1,5\n", "line 2: the row has more cells"),
        ("h;t\n1,250;a\n", "line 2: h is 1,250"),
        ("h;t\n0,5;a\n1.250;b\n", "line 3: h is 1.250"),
        ("h\n\ntall\n", "line 3: parameter 'h'"),
        ('t\na\n"b\nc\n', "line 3: a quote"),
        ("h,H\n1,2\n", "two columns"),
        ("h\n", "no rows"),
        ("1,2\n", "no column"),
        (b"PK\3\4\0\0\1", "not text"),
    ],
)
def test_wrong_tables(rows, data, cause):
    with pytest.raises(MeshloomError, match=cause):
        rows(data)
