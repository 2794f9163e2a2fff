"""Writes the docs as the HTML in help/, which each algorithm's Help button opens."""

from __future__ import annotations

import re

import markdown

from .headless import ROOT

FOLDER = ROOT / "help"
_MENU = {
    "index": "Start",
    "surveys": "Surveys",
    "tutorial": "Tutorial",
    "maps": "Maps",
    "gallery": "Filters",
    "large-grids": "Large grids",
    "reference": "Reference",
    "conventions": "Conventions",
}


def _html(text: str) -> str:
    text = text.replace("](docs/", "](").replace("../help/", "").replace("](help/", "](")
    text = re.sub(r"\]\(([\w-]+)\.md", r"](\1.html", text)
    body = markdown.markdown(text, extensions=["tables", "fenced_code", "toc"])
    title = re.search(r"<h1[^>]*>(.*?)</h1>", body)[1]
    menu = " ".join(f'<a href="{page}.html">{label}</a>' for page, label in _MENU.items())
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>\n'
        f'<link rel="stylesheet" href="manual.css"></head><body>\n'
        f"<nav>{menu}</nav>\n{body}\n</body></html>\n"
    )


def pages() -> dict[str, str]:
    """Each algorithm has a page of its own, because some systems drop a local link's anchor."""
    texts = {path.stem: path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md")}
    texts["index"] = (ROOT / "README.md").read_text("utf-8")
    contents, *entries = re.split(
        r"^### ", re.sub(r"^## .*", "", texts["reference"], flags=re.M), flags=re.M
    )
    for entry in entries:
        title = entry.split("\n")[0]
        name = re.search(r"`potentialfields:(.*?)`", entry)[1].lower().replace(" ", "_")
        texts[name] = f"# {entry}"
        contents = re.sub(rf"(\[{re.escape(title)}\])\(#.*?\)", rf"\1({name}.html)", contents)
    texts["reference"] = contents
    return {f"{name}.html": _html(text) for name, text in texts.items()}


def main() -> None:
    for path in FOLDER.glob("*.html"):
        path.unlink()
    for name, text in pages().items():
        (FOLDER / name).write_text(text, "utf-8")


if __name__ == "__main__":
    main()
