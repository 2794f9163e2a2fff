"""Stations' names in a message."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def listed(names: Sequence[object] | np.ndarray, most: int = 10) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more
