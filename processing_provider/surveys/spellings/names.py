"""Every format that the import knows, in the order of its dialog's lists. Append only."""

from __future__ import annotations

from enum import Enum


class Format(Enum):
    """Values are what the dialog shows."""

    @property
    def number(self) -> int:
        """Its place in the dialog's list, where 0 is automatic."""
        return list(type(self)).index(self) + 1


class DateFormat(Format):
    YEAR_MONTH_DAY = "Year, month, day"
    DAY_MONTH_YEAR = "Day, month, year"
    MONTH_DAY_YEAR = "Month, day, year"
    YEAR_AND_DAY = "Year and day of the year"
    DAY_OF_YEAR = "Day of the year alone"
    DECIMAL_YEAR = "Decimal year"
    SPREADSHEET = "A spreadsheet's days since 1900"
    MODIFIED_JULIAN = "Modified Julian day"


class TimeFormat(Format):
    CLOCK = "hh:mm:ss, perhaps after a date"
    SECONDS = "Seconds of the day"
    HHMMSS = "hhmmss"
    HHMM = "hhmm"
    HH_POINT_MMSS = "hh.mmss"
    HOURS = "Decimal hours"
    MINUTES = "Minutes of the day"
    MILLISECONDS = "Milliseconds of the day"
    DAY_FRACTION = "Fraction of the day"
    DAY_OF_YEAR = "Day of the year, with a fraction"
    SPREADSHEET = "A spreadsheet's days since 1900"
    PACKED = "yyyymmddhhmmss"
    UNIX = "Seconds since 1970, or thousandths"
    GPS = "GPS seconds since 1980"
    GPS_WEEK = "GPS seconds of the week"


class PositionFormat(Format):
    DEGREES = "Degrees"
    SWAPPED = "Degrees, with the columns swapped"
    DDMM = "Degrees and minutes: ddmm.mm"
    DDMMSS = "Degrees, minutes and seconds: ddmmss.s"
    DD_POINT_MMSS = "Degrees, minutes and seconds: dd.mmss"
    MAP = "Map or local coordinates"
