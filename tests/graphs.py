"""Graph files for tests."""

import json


def tower():
    """A box of 2 by 1 by 2 whose top rises by `height`, so its volume is 4 + 4 * height."""
    return {
        "format": "meshloom-graph",
        "version": 1,
        "parameters": {"height": {"type": "float", "default": 2.0, "min": 0}},
        "nodes": {
            "base": {"type": "box", "inputs": {"size": [2, 1, 2]}},
            "tower": {
                "type": "extrude",
                "inputs": {
                    "mesh": {"link": "base.mesh"},
                    "selection": {"expr": "normal.y > 0.5"},
                    "distance": {"expr": "height"},
                },
            },
        },
        "output": "tower.mesh",
    }


def write(path, document):
    path.write_text(json.dumps(document, indent=2, ensure_ascii=False), encoding="utf-8")
    return path


def tower_text(old="", new=""):
    text = json.dumps(tower())
    assert old in text
    return text.replace(old, new)
