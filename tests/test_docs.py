"""The manual's examples run."""

import re
from pathlib import Path

import pytest

from nodes import evaluate, load_graph
from nodes.declare.registry import NODE_TYPES
from nodes.fields.functions import FUNCTIONS
from tests import oracle

DOCS = Path(__file__).parent.parent / "docs"


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["python.md", "mesh-core.md", "exact.md"])
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    assert "assert" in code
    try:
        exec(code, {})
    finally:
        NODE_TYPES.declared.pop("snap_points", None)


@pytest.mark.parametrize(
    ("page", "volume"), [("files.md", 3 * 0.7 * 2), ("language.md", 2.75), ("exact.md", 6)]
)
def test_graph_examples(tmp_path, page, volume):
    (tmp_path / "a.mloom").write_text(blocks(page, "json")[0])
    assert oracle.volume(evaluate(load_graph(tmp_path / "a.mloom"))) == pytest.approx(volume)


def test_every_function_is_listed():
    text = (DOCS / "expressions.md").read_text(encoding="utf-8")
    assert not [name for name in FUNCTIONS if not re.search(rf"`{name}[`(]", text)]


def test_links_lead_to_a_page_and_a_heading():
    broken = []
    for page in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        for name, anchor in re.findall(r"\]\(([\w/-]+\.md)?(?:#([\w-]+))?\)", text):
            target = (page.parent / name if name else page).read_text(encoding="utf-8")
            titles = re.findall(r"^#+ (.*)", target.lower(), re.MULTILINE)
            anchors = {re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles}
            broken += [(page.name, name, anchor)] * bool(anchor and anchor not in anchors)
    assert not broken
