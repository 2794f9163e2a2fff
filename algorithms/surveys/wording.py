"""Numbers as the survey steps' messages give them."""

from __future__ import annotations

from ..core.round_numbers import rounded, to_figures


def amount(size: float, unit: str) -> str:
    """To two figures, with its unit if that is known."""
    return f"{rounded(to_figures(size, 2))} {unit}".strip()
