"""The Markdown that the docs use, as HTML.

QGIS ships no Markdown package, and Qt's converter gives headings no anchors and fixes the style
of every element. This one knows headings, lists, tables, quotes, code, emphasis, links and images.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from html import escape, unescape
from textwrap import dedent
from typing import Callable

_BLOCK = re.compile(
    r"(?P<comment><!--(?s:.*?)-->)"
    r"|(?P<fence>`{3,})[^`\n]*\n(?P<code>(?s:.*?))^(?P=fence)"
    r"|(?P<indented>(?: {4}.*\n+)+)"
    r"|(?P<level>#{1,6}) +(?P<heading>.*)"
    r"|(?P<table>\|.*\n\|[-:| ]+\n(?:\|.*\n)*)"
    r"|(?P<quote>(?:>.*\n)+)"
    r"|(?P<bullets>(?:[-*] .*\n(?:\n* +\S.*\n|(?![-*] |[#<`]).+\n)*\n*)+)"
    r"|(?P<numbered>(?:\d+\. .*\n(?:\n* +\S.*\n|(?!\d+\. |[#<`]).+\n)*\n*)+)"
    r"|(?P<paragraph>.*\S.*\n(?:(?!#+ |```|<!--|[-*] |1\. ).*\S.*\n)*)",
    re.M,
)
_SPAN = re.compile(
    r"\\(?P<escaped>[!-/:-@\[-`{-~])"
    r"|(?P<ticks>`+)(?P<code>.+?)(?P=ticks)"
    r"|(?P<image>!)?\[(?P<label>[^\[\]]*)\]\((?P<target>(?:[^()\s]|\([^()\s]*\))+)\)"
    r"|<(?P<address>https?://[^>\s]+)>"
    r"|\*\*(?P<strong>\S.*?)\*\*"
    r"|\*(?P<em>[^*\s](?:[^*]*[^*\s])?)\*"
    r"|(?P<special>[<>&])",
    re.S,
)


def to_html(text: str, link: Callable[[str], str] = str) -> str:
    """`link` turns the target of each link or image into its address."""
    return _Page(link).blocks(text)


def anchor(title: str) -> str:
    """As GitHub makes them, so that one link serves in both places."""
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


class _Page:
    def __init__(self, link: Callable[[str], str]) -> None:
        self._link = link
        self._anchors: Counter[str] = Counter()

    def blocks(self, text: str) -> str:
        return "\n".join(filter(None, map(self._block, _BLOCK.finditer(f"{text}\n"))))

    def _block(self, found: re.Match[str]) -> str:
        if found["fence"] or found["indented"]:
            code = found["code"] if found["fence"] else dedent(found["indented"])
            return f"<pre><code>{escape(code.rstrip(), False)}</code></pre>"
        if found["level"]:
            tag, title = f"h{len(found['level'])}", self._spans(found["heading"])
            return f'<{tag} id="{self._anchor(title)}">{title}</{tag}>'
        if found["table"]:
            return "\n".join(("<table>", *self._rows(found["table"]), "</table>"))
        if found["quote"]:
            inner = re.sub(r"^> ?", "", found["quote"], flags=re.M)
            return f"<blockquote>{self.blocks(inner)}</blockquote>"
        if found["bullets"]:
            return self._list("ul", r"^[-*] ", found["bullets"])
        if found["numbered"]:
            return self._list("ol", r"^\d+\. ", found["numbered"])
        return f"<p>{self._spans(found['paragraph'].strip())}</p>" if found["paragraph"] else ""

    def _anchor(self, title: str) -> str:
        name = anchor(unescape(re.sub(r"<.*?>", "", title)))
        earlier = self._anchors[name]
        self._anchors[name] += 1
        return f"{name}-{earlier}" if earlier else name

    def _rows(self, table: str) -> Iterator[str]:
        head, _, *body = table.splitlines()
        for tag, row in (("th", head), *(("td", row) for row in body)):
            cells = re.split(r"(?<!\\)\|", row.strip()[1:].removesuffix("|"))
            texts = (self._spans(cell.strip().replace("\\|", "|")) for cell in cells)
            yield "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    def _list(self, tag: str, marker: str, text: str) -> str:
        items = []
        for item in re.split(marker, text, flags=re.M)[1:]:
            first, _, rest = item.partition("\n")
            items.append("<li>" + self.blocks(f"{first}\n{dedent(rest)}") + "</li>")
        return "\n".join((f"<{tag}>", *items, f"</{tag}>"))

    def _spans(self, text: str) -> str:
        return _SPAN.sub(self._span, text)

    def _span(self, found: re.Match[str]) -> str:
        if found["code"]:
            return f"<code>{escape(found['code'].strip(), False)}</code>"
        if found["target"]:
            address = escape(self._link(found["target"]))
            if found["image"]:
                return f'<img alt="{escape(found["label"])}" src="{address}">'
            return f'<a href="{address}">{self._spans(found["label"])}</a>'
        if found["address"]:
            return '<a href="{0}">{0}</a>'.format(escape(found["address"]))
        for tag in ("strong", "em"):
            if found[tag]:
                return f"<{tag}>{self._spans(found[tag])}</{tag}>"
        return escape(found["escaped"] or found["special"], False)
