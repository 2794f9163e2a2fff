"""Of all the formats that fit a column, the one that nothing contradicts, or else a question."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Callable, TypeVar

import numpy as np

from ....algorithms.core.errors import InputError
from .names import Format

F = TypeVar("F", bound=Format)
# Whether what is known allows this format, which gives these values.
Evidence = Callable[[F, np.ndarray], bool]

# A format fits if it reads this share of the cells that the best one reads. The rest are typos.
_FITTING_SHARE = 0.97
# A sample is this many runs of so many rows, so that it shows the steps from row to row.
_RUNS, _RUN_LENGTH = 20, 500
# Numbers that end in this many ways, and never in 60 to 99, did not get so by chance.
_TELLING_ENDINGS = 12


class FormatError(InputError):
    """Its remedy names the import's parameters. Other dialogs give `problem` their own."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(f"{problem} {remedy}")
        self.problem = problem


@dataclass(frozen=True)
class Question:
    """What to say if several formats are left. `cells` and `show` give a row's text and meaning."""

    subject: str
    remedy: str
    cells: Callable[[int], str]
    show: Callable[[np.ndarray], str]


def sample_rows(count: int) -> np.ndarray:
    if count <= _RUNS * _RUN_LENGTH:
        return np.arange(count)
    starts = np.linspace(0, count - _RUN_LENGTH, _RUNS).astype(int)
    return (starts[:, None] + np.arange(_RUN_LENGTH)).ravel()


def _is_read(values: np.ndarray) -> np.ndarray:
    return np.isfinite(values).reshape(len(values), -1).all(1)


def fitting(
    readings: Mapping[F, np.ndarray], weights: np.ndarray | None = None
) -> dict[F, np.ndarray]:
    """A format gives NaN for a cell that it cannot read. A cell stands for `weights` rows."""
    counts = {
        form: _is_read(values).sum() if weights is None else weights @ _is_read(values)
        for form, values in readings.items()
    }
    least = max(1, _FITTING_SHARE * max(counts.values(), default=0))
    return {form: values for form, values in readings.items() if counts[form] >= least}


def narrowed(left: dict[F, np.ndarray], evidence: Iterable[Evidence[F]]) -> dict[F, np.ndarray]:
    """The surest evidence comes first. What contradicts every format that is left tells nothing."""
    for allows in evidence:
        if len(left) > 1:
            left = {form: values for form, values in left.items() if allows(form, values)} or left
    return left


def distinct(left: dict[F, np.ndarray], tolerance: float) -> dict[F, np.ndarray]:
    """Of formats that give the same values, the first."""
    kept: dict[F, np.ndarray] = {}
    for form, values in left.items():
        if all((np.abs(values - other) > tolerance).any() for other in kept.values()):
            kept[form] = values
    return kept


def only(left: dict[F, np.ndarray], question: Question) -> F:
    if len(left) == 1:
        return next(iter(left))
    apart = np.nan_to_num(np.ptp(list(left.values()), axis=0), nan=-1)
    row = int(np.argmax(apart.reshape(len(apart), -1).max(1) > 0))
    meanings = (question.show(v[row]) if _is_read(v)[row] else "a gap" for v in left.values())
    names = (f"'{form.value}' (number {form.number})" for form in left)
    raise FormatError(
        f"{question.subject} is ambiguous: '{question.cells(row)}' may be "
        f"{' or '.join(meanings)}, in the format {' or '.join(names)}.",
        question.remedy,
    )


def from_sixties(packed: np.ndarray, places: int) -> np.ndarray:
    """123456 as 12 units, 34 sixtieths and 56 of their sixtieths, in the last; `places` is 2."""
    with np.errstate(invalid="ignore"):
        whole, total = np.round(np.abs(packed), 8), np.zeros(np.shape(packed))
        for place in range(places):
            whole, part = np.divmod(whole, 100)
            total += np.where(part < 60, part, np.nan) * 60**place
    return np.sign(packed) * (total + whole * 60**places)


def skips_the_sixties(packed: np.ndarray, places: int) -> bool:
    """Whether numbers that fit `from_sixties` go from 59 to the next hundred, as no count would."""
    read = np.round(np.abs(packed[np.isfinite(packed)]), 8)
    for place in range(places):
        counts = read / 100**place
        steps = np.abs(np.diff(counts))
        if not (np.diff(counts // 100) != 0)[steps < 100].any():
            continue
        fine = np.median(steps[steps > 0]) < 20
        if fine or np.unique(np.floor(counts % 100)).size >= _TELLING_ENDINGS:
            return True
    return False
