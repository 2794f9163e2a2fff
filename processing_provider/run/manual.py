"""The docs as the HTML manual that each Help button opens.

The ZIP holds the manual ready made. A clone holds the docs, and makes it when it is asked for.
This module imports no QGIS, so that any Python can build the ZIP.
"""

from __future__ import annotations

import re
from pathlib import Path

from ..files.markdown_html import anchor, to_html

ROOT = Path(__file__).absolute().parents[2]
_MENU = {
    "index": "Start",
    "desktop": "Menu and panel",
    "surveys": "Surveys",
    "survey-files": "Survey files",
    "gravity": "Gravity",
    "heights": "Hills and merging",
    "tutorial": "Tutorial",
    "structures": "Structures",
    "maps": "Maps",
    "gallery": "Filters",
    "large-grids": "Large grids",
    "reference": "Reference",
    "conventions": "Conventions",
    "api": "Python",
}
# For each folder that this process has written, the state of the sources at the time.
_written: dict[Path, list[tuple[Path, int, int]]] = {}


def page_of(name: str, folders: list[Path]) -> Path:
    """An algorithm's page. A clone keeps its manual in the first of `folders` that it can write."""
    file, reference = _algorithm_file(name), ROOT / "docs" / "reference.md"
    if not reference.exists():
        return ROOT / "help" / file
    for folder in folders:
        try:
            state = [(p, p.stat().st_mtime_ns, p.stat().st_size) for p in (*_texts(), *_assets())]
            if _written.get(folder) != state or not (folder / file).exists():
                write(folder)
                _written[folder] = state
        except OSError:
            continue
        return folder / file
    return reference


def write(folder: Path) -> None:
    """Makes `folder` hold the present manual, and touches only what differs."""
    wanted = {folder / name: content for name, content in files().items()}
    for path, content in wanted.items():
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    for path in set(folder.glob("*.html")) - set(wanted):
        path.unlink(missing_ok=True)


def files() -> dict[str, bytes]:
    """The whole manual, by paths within its folder."""
    assets = {path.relative_to(ROOT / "help").as_posix(): path.read_bytes() for path in _assets()}
    return {**assets, **{name: page.encode() for name, page in pages().items()}}


def pages() -> dict[str, str]:
    """Each algorithm has a page of its own, because some systems drop a local link's anchor."""
    texts = {_document_file(path.stem): path.read_text("utf-8") for path in _texts()}
    contents, *entries = re.split(
        r"^### ", re.sub(r"^## .*", "", texts["reference.html"], flags=re.M), flags=re.M
    )
    moved = {}
    for entry in entries:
        file = _algorithm_file(re.findall(r"`potentialfields:(.*?)`", entry)[0])
        texts[file] = f"# {entry}"
        moved[anchor(entry.split("\n")[0])] = file
    texts["reference.html"] = contents
    return {file: _page(file, text, moved) for file, text in texts.items()}


def _texts() -> list[Path]:
    return [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def _assets() -> list[Path]:
    return [ROOT / "help" / "manual.css", *sorted(ROOT.glob("help/images/*.*"))]


def _document_file(stem: str) -> str:
    return "index.html" if stem == "README" else f"{stem.lower()}.html"


def _algorithm_file(name: str) -> str:
    # The prefix keeps an algorithm apart from a page of the docs with the same name.
    return f"algorithm-{name.lower().replace(' ', '_')}.html"


def _page(file: str, text: str, moved: dict[str, str]) -> str:
    """`moved` gives the page that each heading of the reference has become."""

    def address(target: str) -> str:
        if "://" in target:
            return target
        path, mark, heading = target.partition("#")
        if path.endswith(".md"):
            path = _document_file(Path(path).stem)
        if (path or file) == "reference.html" and heading in moved:
            return moved[heading]
        return path.removeprefix("../").removeprefix("help/") + mark + heading

    body = to_html(text, address)
    heading = re.search(r"<h1[^>]*>(.*?)</h1>", body)
    title = re.sub(r"<.*?>", "", heading[1]) if heading else "Potential Fields"
    menu = " ".join(f'<a href="{page}.html">{label}</a>' for page, label in _MENU.items())
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>\n'
        f'<link rel="stylesheet" href="manual.css"></head><body>\n'
        f"<nav>{menu}</nav>\n{body}\n</body></html>\n"
    )
