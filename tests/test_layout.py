"""The rules of docs/architecture.md that import-linter's layers do not hold."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

from geomcore.runtime.kernel import all_kernels
from geomcore.runtime.signatures import ArrayType, parameter_types
from nodes.declare.registry import NODE_TYPES

ROOT = Path(__file__).parent.parent
PACKAGES = ("app", "geomcore", "nodes")
SOURCES = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]


@pytest.fixture(scope="module")
def imports():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_no_modules_import_each_other(imports):
    # Mesh's public methods import the editor, the views and two queries on first use.
    lazy = {
        module: {other for other in imports[module] if other.startswith("geomcore.mesh")}
        for module in ("geomcore.mesh.mesh", "geomcore.mesh.navigable")
    }
    assert len([*TopologicalSorter(imports | lazy).static_order()]) == len(imports)


def test_a_private_module_is_imported_only_within_its_package(imports):
    assert not [
        (module, other)
        for module, others in imports.items()
        for other in others
        if "._" in other and not f"{module}.".startswith(other.rpartition("._")[0] + ".")
    ]


def test_no_folder_holds_much_over_twenty_modules():
    folders = [file.parent for file in (*SOURCES, *(ROOT / "tests").rglob("*.py"))]
    assert not {folder for folder in folders if folders.count(folder) > 22}


def test_each_package_says_what_it_may_import():
    docstrings = {
        file: ast.get_docstring(ast.parse(file.read_bytes())) or ""
        for file in SOURCES
        if file.name == "__init__.py"
    }
    assert not [file for file, text in docstrings.items() if "May import" not in text]


def test_a_node_is_declared_under_its_menu_category():
    homes = {
        name: (declared.function.__module__.split(".")[2], declared.category.lower())
        for name, declared in NODE_TYPES.items()
        if declared.function.__module__.startswith("nodes.library.")
    }
    assert homes
    assert not [name for name, (module, category) in homes.items() if module != category]


def test_a_kernel_takes_fewer_than_ten_loose_arrays():
    counts = {
        item.name: sum(isinstance(kind, ArrayType) for kind in parameter_types(item.__wrapped__))
        for item in all_kernels()
    }
    assert not [name for name, count in counts.items() if count >= 10]


def test_every_kernel_is_found_for_compiling():
    declared = sum(file.read_bytes().count(b"\n@kernel(") for file in SOURCES)
    assert len([k for k in all_kernels() if k.name.startswith("geomcore.")]) == declared > 0


def test_the_architecture_page_names_only_paths_that_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:app|geomcore|nodes|tests)/[\w/.]*)`", text)
    assert paths
    assert not [path for path in paths if not (ROOT / path).exists()]
