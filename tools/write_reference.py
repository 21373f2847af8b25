"""Write `docs/nodes.md` from the nodes' declarations."""

from pathlib import Path

from nodes.reference import as_markdown

if __name__ == "__main__":
    page = Path(__file__).parent.parent / "docs" / "nodes.md"
    page.write_text(as_markdown(), encoding="utf-8", newline="\n")
