"""The sensor's elevation above the sea, told apart from its clearance above the ground."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Callable, NamedTuple

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.surveys.plausibility import usual_level
from .columns import all_titled, plain, titled

# Titles that surveys use for either.
_EITHER = re.compile(
    r"(?:sensor |flight |bird )?(?:alt(?:itude)?|height|ht|h[öo]he|altura)(?: m| ft)?"
)


class HeightTitles(NamedTuple):
    elevation: str | None
    clearance: str | None
    ground: str | None


class Heights(NamedTuple):
    """In metres, or None where the source does not tell."""

    elevation: np.ndarray | None
    clearance: np.ndarray | None


def height_titles(
    titles: Iterable[str], sample: Callable[[str], np.ndarray], given: str | None = None
) -> HeightTitles:
    """`sample` gives some of a column's numbers, and `given` is the user's choice."""
    titles = [title for title in titles if _may_be_a_height(title) or title == given]
    titles = [title for title in titles if np.isfinite(sample(title)).any()]
    clearance, ground = titled("clearance", titles), titled("ground", titles)
    if given and titled("clearance", [given]):
        return HeightTitles(None, given, ground)
    heights = [t for t in all_titled("height", titles) if t not in (clearance, ground)]
    elevation = given or next(iter(heights), None)
    if elevation is None:
        return HeightTitles(None, clearance, ground)
    level = {title: usual_level(sample(title)) for title in filter(None, {*heights, given, ground})}
    unsure = [title for title in heights if _EITHER.fullmatch(plain(title))]
    # Beside a flight's altitude, a plain "elevation" is the ground's.
    if ground is None and elevation in unsure:
        ground = next((title for title in heights if plain(title).startswith("elev")), None)
    if ground and elevation in unsure and not given and level[elevation] < level[ground] - 1:
        return HeightTitles(None, clearance or elevation, ground)
    lower = (t for t in unsure if t != elevation and 0 < level[t] < level[elevation])
    if ground and not clearance:
        above = level[elevation] - level[ground]
        clearance = next((t for t in lower if abs(level[t] - above) < 0.3 * abs(above)), None)
    return HeightTitles(elevation, clearance, ground)


def _may_be_a_height(title: str) -> bool:
    return any(titled(role, [title]) for role in ("height", "clearance", "ground"))


def read_heights(found: HeightTitles, metres: Callable[[str], np.ndarray]) -> Heights:
    """Any two of the three give the third."""
    elevation, clearance = (metres(title) if title else None for title in found[:2])
    if found.ground and clearance is not None and elevation is None:
        elevation = metres(found.ground) + clearance
        monitor.info(f"The sensor's elevation is '{found.ground}' plus '{found.clearance}'.")
    elif found.ground and clearance is None and elevation is not None:
        above = elevation - metres(found.ground)
        clearance = above if usual_level(above) > 0 else None
    elif elevation is None and clearance is not None:
        monitor.info(
            f"'{found.clearance}' is a clearance above the ground, so the readings have no "
            "elevation."
        )
    return Heights(elevation, clearance)
