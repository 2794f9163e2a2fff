"""A base station's or an observatory's file, as the total field in time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.surveys import plausibility
from ...algorithms.surveys.corrections.diurnal import DAY, UNDATED
from ...algorithms.surveys.corrections.reference_field import decimal_years
from ...algorithms.surveys.corrections.variometer import total_field_changes
from ...algorithms.surveys.readings import Readings
from . import columns
from .clock import Clock, read_times
from .formats.reader import read_table
from .formats.table import Table
from .spellings.choice import FormatError
from .values import blank, value_column, without_dummies

_TIME = "\0time"


class Base(NamedTuple):
    time: np.ndarray
    value: np.ndarray
    files: list[str]


def read_base(
    path: str,
    column: str | None,
    utc_offset: float,
    survey: Readings,
    place: tuple[float, float] | None,
) -> Base:
    """The survey's date settles the base's. `place` is its longitude and latitude, if known."""
    table = read_table(path, as_base=True, value=column)
    start = float(np.nanmin(survey.time))
    near = start // DAY if start > UNDATED else None
    if table.components and not column:
        year = float(decimal_years(np.array(start))) if near else None
        _add_total_field(table, table.place or place, year)
    value = value_column(table, column, "BASE_COLUMN", [], as_base=True)
    try:
        times = read_times(table, Clock(near=near, utc_offset=utc_offset))
    except FormatError as error:
        raise InputError(
            f"{error.problem} Put the format in that column's title, such as 'date ddmmyy', "
            "'time hhmmss' or 'time seconds'."
        ) from None
    if times.seconds is None or not np.isfinite(times.seconds).any():
        raise InputError(
            f"'{table.name}' has no column of times that can be read, among "
            f"{columns.listed([*times.used] or table.columns)}. Title that column 'time', and "
            "write its times as hh:mm:ss."
        )
    monitor.info(f"The base station's field is in '{value}'.")
    table.columns[_TIME] = times.seconds - (0 if times.is_dated else (near or 0) * DAY)
    values = without_dummies(table.numbers(value), value, round_too=True)
    _to_nanotesla(values, table.name, plausibility.usual_level(survey.value))
    blank(values, plausibility.impossible_fields(values), f"of '{value}' are beyond any sensor")
    table.leave_out(np.isnan(table.columns[_TIME] + values), "without a time or a value", value)
    table.unread.tell(table.name)
    return Base(table.columns[_TIME], table.columns[value], table.files)


def _add_total_field(table: Table, place: tuple[float, float] | None, year: float | None) -> None:
    components = {letter: table.columns[title] for letter, title in table.components.items()}
    field = plausibility.field_at(*place, year) if place else None
    table.columns["change"] = total_field_changes(components, field, table.name)
    table.roles["value"] = "change"


def _to_nanotesla(values: np.ndarray, name: str, survey_level: float) -> None:
    """In place."""
    level = plausibility.usual_level(values)
    if level > plausibility.STRONGEST_FIELD:
        # The Earth's field spans less than a factor of ten, so one unit fits at most.
        unit = plausibility.unit_for(level, 45_000, 25_000)
        if unit is None:
            raise InputError(
                f"'{name}' reads about {level:,.0f}, which is no field of the Earth in nT. Choose "
                "the BASE_COLUMN that holds it."
            )
    elif plausibility.is_total_field(survey_level) and 0 < level < 100:
        # A record of the variation alone may be as small, but it varies by more.
        is_steady = np.ptp(np.nanpercentile(values, [2, 98])) < 0.01 * level
        unit = plausibility.unit_for(level, survey_level, 0.1 * survey_level) if is_steady else None
    else:
        return
    if unit:
        values /= unit[0]
        monitor.warn(f"'{name}' reads about {level:,.6g}, so its unit is taken to be {unit[1]}.")
