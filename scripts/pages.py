"""Putting measured tables into the docs, between markers, so that the prose round them stays."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from .headless import ROOT


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def publish(page: str, name: str, text: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end --> in docs/`page`."""
    print(f"\n{text}\n", flush=True)
    path = ROOT / "docs" / page
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    updated, count = block.subn(lambda m: f"{m[1]}\n{text}\n\n{m[2]}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"docs/{page} has no block named {name}.")
    path.write_text(updated, "utf-8")
