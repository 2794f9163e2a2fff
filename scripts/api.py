"""Writes docs/api.md from the numpydoc docstrings of the exported names.

The source is parsed, not imported, so this needs neither NumPy nor QGIS.
"""

from __future__ import annotations

import ast
import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from .headless import ROOT
from .pages import table

PAGE = ROOT / "docs" / "api.md"
_PACKAGE = ROOT / "algorithms"
# The folders whose names stand under each heading.
_SUBJECTS = {
    "Grids": ("core", "fourier"),
    "Transforms": ("transforms", "heights", "merging"),
    "Edge filters": ("edges",),
    "Lines and structures": ("tracing", "structures"),
    "Depth to source": ("depth",),
    "Surveys": ("surveys",),
    "Gravity": ("gravity",),
    "Models and test data": ("modelling",),
}
_WIDTH = 88
_INTRODUCTION = """\
# Python API

<!-- Written by `python3 -m scripts.api` from the docstrings. Edit those, not this page. -->

Every exported function and class. [Python](python.md) says how to install them and how they take
xarray and Dask arrays, and [Conventions](conventions.md) gives the signs. A function that is given
a `DataArray` returns its grids as such. The examples assume:

```python
import numpy as np
from potential_fields import algorithms as pf
```"""


class Entry(NamedTuple):
    """One item of a section such as Parameters. A returned value may have no `names`."""

    names: list[str]
    kind: str
    text: str


def sections(docstring: str) -> dict[str, str]:
    """The text under each underlined title, and under "" what comes before the first."""
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.M)
    return {"": opening.strip(), **{a: b.strip("\n") for a, b in zip(rest[::2], rest[1::2])}}


def entries(section: str) -> list[Entry]:
    """Each is a line of "names : kind", or the kind alone, with its text indented below."""
    found = []
    for head, text in re.findall(r"^(\S.*)((?:\n(?: .*)?$)*)", section, flags=re.M):
        names, _, kind = head.rpartition(" : ")
        found.append(Entry(names.split(", ") if names else [], kind, textwrap.dedent(text).strip()))
    return found


def api_page() -> str:
    subject_of = {folder: title for title, folders in _SUBJECTS.items() for folder in folders}
    subjects: dict[str, dict[str, Path]] = {title: {} for title in _SUBJECTS}
    for module, names in ast.literal_eval(_constant("_EXPORTS", _PACKAGE / "__init__.py")).items():
        path = _module_path(_PACKAGE, module)
        subjects[subject_of[module.split(".")[0]]].update(dict.fromkeys(names, path))
    index = [
        (title, ", ".join(f"[`{name}`](#{name.lower()})" for name in names))
        for title, names in subjects.items()
    ]
    parts = [_INTRODUCTION, table(("Subject", "Names"), index)]
    for title, names in subjects.items():
        parts += [f"## {title}", *(_described(name, path) for name, path in names.items())]
    return "\n\n".join(parts) + "\n"


def _module_path(folder: Path, module: str) -> Path:
    return folder.joinpath(*module.split(".")).with_suffix(".py")


def _statements(path: Path) -> list[ast.stmt]:
    return ast.parse(path.read_text("utf-8")).body


def _constant(name: str, path: Path) -> ast.expr:
    """What a module's name stands for, followed through the package's own imports."""
    for node in _statements(path):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            return node.value
        if isinstance(node, ast.ImportFrom) and node.level and name in (a.name for a in node.names):
            return _constant(name, _module_path(path.parents[node.level - 1], node.module))
    return ast.Name(name)


def _signature(node: ast.FunctionDef | ast.ClassDef, path: Path) -> str:
    """Without the types, which the docstring gives in words, and with constants spelt out."""

    def argument(name: str, default: ast.expr | None) -> str:
        if isinstance(default, ast.Name):
            default = _constant(default.id, path)
        # In double quotes, as ruff wants the page's code.
        return name if default is None else f"{name}={ast.unparse(default)}".replace("'", '"')

    function = next((n for n in node.body if getattr(n, "name", "") == "__init__"), node)
    if isinstance(function, ast.ClassDef):
        fields = [field for field in node.body if isinstance(field, ast.AnnAssign)]
        parts = [argument(field.target.id, field.value) for field in fields]
        if not parts:
            return f"class {node.name}({', '.join(map(ast.unparse, node.bases))})"
    else:
        given = function.args
        defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
        parts = [argument(a.arg, d) for a, d in zip(given.args, defaults) if a.arg != "self"]
        parts += ["*"] if given.kwonlyargs else []
        parts += [argument(a.arg, d) for a, d in zip(given.kwonlyargs, given.kw_defaults)]
        parts += [f"**{given.kwarg.arg}"] if given.kwarg else []
    line = f"pf.{node.name}({', '.join(parts)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"pf.{node.name}(", *(f"    {part}," for part in parts), ")"])


def _described(name: str, path: Path) -> str:
    node = next(node for node in _statements(path) if getattr(node, "name", "") == name)
    parts = [f"### {name}", _fenced(_signature(node, path))]
    for title, text in sections(ast.get_docstring(node) or "").items():
        if title in ("Parameters", "Attributes"):
            rows = [
                (_code(entry.names), _cell(entry.kind), _cell(entry.text))
                for entry in entries(text)
            ]
            parts.append(table((title[:-1], "Type", "Meaning"), rows))
        elif title == "Returns":
            for entry in entries(text):
                what = f"{_code(entry.names)}, {entry.kind}" if entry.names else entry.kind
                parts.append(f"**Returns** {what}. {_prose(entry.text)}")
        elif title:
            gap = "\n\n" if text.startswith((">>>", "- ")) else " "
            parts.append(f"**{title}.**{gap}{_prose(text)}")
        else:
            parts.append(_prose(text))
    return "\n\n".join(parts)


def _prose(text: str) -> str:
    """Doctests are fenced, and each paragraph or item of a list goes on one line."""
    return "\n\n".join(
        _fenced(block, "pycon") if block.startswith(">>>") else re.sub(r"\n(?!- ) *", " ", block)
        for block in text.split("\n\n")
    )


def _fenced(code: str, language: str = "python") -> str:
    return f"```{language}\n{code}\n```"


def _code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")


if __name__ == "__main__":
    PAGE.write_text(api_page(), "utf-8")
