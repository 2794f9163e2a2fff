"""The changes of the total field, from an observatory that records only its components."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core import monitor
from ...core.errors import InputError
from ...transforms.igrf import MainField
from ..plausibility import is_total_field, usual_level

# A strong component with its baseline has this share of the IGRF's, even at a far observatory.
_LEAST_BASELINE = 0.1


def total_field_changes(
    components: Mapping[str, np.ndarray], field: MainField | None, name: str
) -> np.ndarray:
    """About their mean, in nT.

    `components` go by their IAGA letters. D and I are minutes of arc, and the others nT. `field` is
    the IGRF at the observatory, which is needed where the components have no baselines.
    """
    known = {letter: values for letter, values in components.items() if np.isfinite(values).any()}
    straight = {letter: values for letter, values in known.items() if letter not in "DI"}
    if "H" in known and "I" in known and "Z" not in known:
        total = known["H"] / np.cos(np.radians(known["I"] / 60))
    elif len(straight) >= 3 or {"H", "Z"} <= set(straight):
        total = np.sqrt(np.sum([values**2 for values in straight.values()], axis=0))
    else:
        raise InputError(
            f"'{name}' has no total field, and too few components to work it out. Use a file with "
            "F, or with all three components."
        )
    if not (is_total_field(usual_level(total)) and _have_baselines(known, field)):
        total = _along_the_field(straight, field, name)
    monitor.warn(
        f"'{name}' has no total field, so its changes are worked out from the components "
        f"{', '.join(known)}, about their mean."
    )
    return total - np.nanmean(total)


def _parts(field: MainField) -> dict[str, float]:
    """The share of the field that lies along each component."""
    dip, azimuth = np.radians([field.inclination, field.declination])
    level = np.cos(dip)
    return {
        "H": level,
        "X": level * np.cos(azimuth),
        "Y": level * np.sin(azimuth),
        "Z": np.sin(dip),
    }


def _have_baselines(known: Mapping[str, np.ndarray], field: MainField | None) -> bool:
    """A variometer may have one for H and none for Z or I."""
    if field is None:
        return True
    expected = {letter: share * field.intensity for letter, share in _parts(field).items()}
    expected["I"] = 60 * field.inclination
    return all(
        abs(usual_level(known[letter])) > _LEAST_BASELINE * abs(size)
        for letter, size in expected.items()
        if letter in known and abs(size) > (600 if letter == "I" else 10_000)
    )


def _along_the_field(
    straight: Mapping[str, np.ndarray], field: MainField | None, name: str
) -> np.ndarray:
    letters = next((group for group in ("HZ", "XYZ") if set(group) <= set(straight)), None)
    if field is None or letters is None:
        lacking = (
            "neither it nor the survey says where it is" if letters else "its axes are unknown"
        )
        raise InputError(
            f"'{name}' is a variometer's record, without baselines or a total field, and "
            f"{lacking}. Use the observatory's adjusted or definitive data, which have F."
        )
    parts = _parts(field)
    return np.sum([parts[letter] * straight[letter] for letter in letters], axis=0)
