"""Which folder may import which, and the other rules of the source."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import pytest
from qgis import core
from qgis.PyQt import QtCore, QtGui

from potential_fields.processing_provider.run.algorithm import Algorithm, Group
from scripts.headless import ROOT
from support import SOURCES, provider

# Each may import only those before it.
GEOPHYSICS = [
    "core",
    "fourier",
    "transforms",
    "heights",
    "merging",
    "edges",
    "tracing",
    "surveys",
    "gravity",
    "depth",
    "structures",
    "tiles",
    "modelling",
]
PROVIDER = [
    "compat",
    "memory",
    "files",
    "vectors",
    "grids",
    "surveys",
    "display",
    "run",
    "reports",
    "toolbox",
]
ORDER = [
    *(f"algorithms.{name}" for name in GEOPHYSICS),
    "algorithms",
    *(f"processing_provider.{name}" for name in PROVIDER),
    *("processing_provider", "desktop", "plugin", "scripts", "training", "benchmarks", "tests"),
]
TOOLS = [
    path for name in ("scripts", "training", "benchmarks") for path in ROOT.glob(f"{name}/**/*.py")
]


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports(path):
    """Full names, from the root for our own. Those inside functions and for types count too."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, (*base, node.module, alias.name)))


def home(name, among):
    """The longest of `among` that holds this name."""
    name = name.removeprefix("potential_fields.")
    return max(
        (place for place in among if f"{name}.".startswith(f"{place}.")), key=len, default=None
    )


def test_imports_run_one_way():
    crossings = set()
    for path in (*SOURCES, *TOOLS):
        own = home(module_of(path), ORDER) or "plugin"
        crossings |= {(own, home(name, ORDER)) for name in imports(path)}
    assert ("algorithms.depth", "algorithms.core") in crossings
    assert {(a, b) for a, b in crossings if b and ORDER.index(b) > ORDER.index(a)} == set()


def test_no_modules_import_each_other_in_a_circle():
    modules = {module_of(path): path for path in (*SOURCES, *TOOLS)}
    graph = {
        module: {home(name, modules) for name in imports(path)} - {None, module}
        for module, path in modules.items()
    }
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("algorithms.fourier.noise") < order.index("algorithms.fourier.derivatives")


def test_every_folder_is_small_ordered_and_says_what_it_holds():
    sizes = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    for folder, size in sizes.items():
        assert size <= 16, folder
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder
        if folder.parent.parent == ROOT:
            assert module_of(folder / "__init__.py") in ORDER
            assert f"`{folder.name}/`" in (ROOT / "docs/contributing.md").read_text("utf-8")


def test_an_algorithm_lives_in_the_folder_of_its_group(plugin):
    places = {
        (algorithm.about.group.name.lower(), type(algorithm).__module__.split(".")[3])
        for algorithm in provider().algorithms()
        if isinstance(algorithm, Algorithm)
    }
    assert places == {(group.name.lower(),) * 2 for group in Group}


def test_the_layers_keep_to_their_libraries():
    for path in SOURCES:
        banned = {"PyQt5", "PyQt6", "sip", "potential_fields", "matplotlib.pyplot", "torch"}
        if ROOT / "algorithms" in path.parents:
            banned |= {"qgis", "osgeo", "matplotlib"}
        assert [
            name for name in imports(path) if any(f"{name}.".startswith(f"{b}.") for b in banned)
        ] == []


def dropped_by_qt_6(code):
    """PyQt6 has no unscoped enums such as Qt.red, no exec_ and no QVariant types."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Attribute):
            name = getattr(node.value, "id", None) or getattr(node.value, "attr", "")
            owners = (getattr(module, name, None) for module in (core, QtCore, QtGui))
            member = getattr(next(filter(None, owners), None), node.attr, None)
            if node.attr == "exec_" or (isinstance(member, int) and type(member) is not int):
                yield f"{name}.{node.attr}"


@pytest.mark.parametrize("code", ["Qt.red", "QtCore.Qt.red", "QVariant.Int", "self.dialog.exec_"])
def test_the_search_for_qt_5_spellings_finds_them(code):
    assert list(dropped_by_qt_6(code))


def test_nothing_is_used_that_qt_6_dropped():
    for path in SOURCES:
        assert list(dropped_by_qt_6(path.read_text("utf-8"))) == [], path
