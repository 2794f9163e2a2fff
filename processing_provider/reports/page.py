"""The HTML of a report. Every piece of text is escaped on its way in."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape, unescape
from typing import TYPE_CHECKING

from ..run.parameters import tr

if TYPE_CHECKING:
    from ..run.job import Job

_STYLE = """
body { font: 15px/1.45 sans-serif; color: #1c2430; margin: 2em auto; max-width: 1250px }
table { border-collapse: collapse; margin: 0.5em 0 }
td, th { border-bottom: 1px solid #d5dae1; padding: 0.25em 1.5em 0.25em 0; text-align: left }
figure { display: inline-block; margin: 0 0.6em 1em 0; vertical-align: top; max-width: 100% }
figcaption { font-weight: bold }
img { max-width: 100% }
.tile { width: 400px }
"""


def page(job: Job, subject: str, *sections: str) -> str:
    """The sections, then the job's settings and its log."""
    title = escape(f"{job.algorithm.displayName()}: {subject}")
    settings = []
    for definition in job.algorithm.parameterDefinitions():
        value = job.settings.get(definition.name())
        if isinstance(value, list):
            value = ", ".join(value)
        elif value is not None and definition.type() == "enum":
            value = definition.options()[value]
        if value is not None:
            settings.append((definition.description(), definition.name(), value))
    body = [
        f"<h1>{title}</h1>",
        *(_worded(job, section) for section in sections),
        heading("Settings"),
        table(("Setting", "Parameter", "Value"), settings),
        heading("Log"),
        paragraph(*job.log),
    ]
    head = f'<meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n'
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _worded(job: Job, section: str) -> str:
    """Only paragraphs, since tables and captions hold the user's own names without quotes."""

    def reword(found: re.Match[str]) -> str:
        return paragraph(*(job.worded(unescape(line)) for line in found[1].split("<br>")))

    return re.sub("<p>(.*?)</p>", reword, section)


def heading(text: str) -> str:
    return f"<h2>{escape(tr(text))}</h2>"


def paragraph(*lines: str) -> str:
    return f"<p>{'<br>'.join(map(escape, lines))}</p>"


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    return (
        f"<table>{row('th', map(tr, titles))}{''.join(row('td', cells) for cells in rows)}</table>"
    )


def figure(png: str | None, caption: str, tile: bool = False) -> str:
    """`png` is base64, or None without Matplotlib."""
    if png is None:
        return paragraph(f"{caption}: this figure needs Matplotlib, which this QGIS lacks.")
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{png}">'
    opening = '<figure class="tile">' if tile else "<figure>"
    return f"{opening}<figcaption>{escape(caption)}</figcaption>{image}</figure>"
