"""A magnetometer's or a contractor's file as a layer of readings."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ...surveys.spellings.names import DateFormat, Format, PositionFormat, TimeFormat
from .base import survey_file, write_readings

if TYPE_CHECKING:
    from ...run.job import Job

_COLUMNS = {
    "VALUE": ("values", "The column with the magnetic field or the gravity."),
    "X": ("x or longitude", "The column with the easting or the longitude. Give the next one too."),
    "Y": ("y or latitude", "The column with the northing or the latitude."),
    "LINE": ("lines", "The column that names each reading's line. Without one, the track tells."),
    "TIME": ("times", "The column with the time of day, or with the date and the time."),
    "HEIGHT": (
        "heights",
        "The column with the sensor's elevation above the sea. One titled as a radar's or a "
        "clearance is taken as the height above the ground.",
    ),
}
_FORMATS: dict[str, type[Format]] = {
    "DATE": DateFormat,
    "TIME": TimeFormat,
    "POSITION": PositionFormat,
}


def _column(role: str) -> p.Parameter:
    of, help_text = _COLUMNS[role]
    parameter = p.text(f"{role}_COLUMN", f"Column of {of}, or automatic")
    return p.explained(parameter, f"{help_text} Give its title, or its number from 1.")


def format_choice(role: str) -> p.Parameter:
    options = ["Automatic", *(form.value for form in _FORMATS[role])]
    return p.explained(
        p.added(p.choice(f"{role}_FORMAT", f"Format of the {role.lower()}s", options)),
        f"How the file writes a {role.lower()}. Automatic tries every format, and asks you only "
        "where the file leaves more than one possible.",
    )


def _chosen_format(job: Job, role: str) -> Any:
    return [None, *_FORMATS[role]][job.choice(f"{role}_FORMAT")]


class ImportSurvey(Algorithm):
    about = About(
        "importsurvey",
        "Import survey",
        Group.SURVEYS,
        "CSV,XYZ,GDB,GDF2,MGD77T,GSM-19,G-856,G-858,MagArrow,MagDrone,drone,UAV,marine,"
        "magnetometer,Geosoft database,lines,readings,gravimeter,CG-5,CG-6,Burris",
        "Reads a survey's file into a point layer of readings. It finds the columns and logs its "
        "choice, splits lines and marks ties where the file does not, and counts every row that "
        "it cannot read.",
        {
            "Formats": "Tables with commas, semicolons, tabs or blanks; Geosoft databases (.gdb) "
            "and XYZ; ASEG-GDF2; MGD77T; GEM GSM-19; Geometrics G-856, G-858 (.stn) and MagArrow; "
            "Sensys MagDrone; Scintrex CG-3, CG-5 and CG-6, and Burris gravimeters. Any may be "
            "compressed as gz, xz, bz2 or zip.",
            "Dates, times and positions": "Every known format is tried against the column, its "
            "title and the other columns. The log names the one that is left. If several are, you "
            "are asked.",
            "Checks": "A total field is held against the Earth's at that place, and the track "
            "against the speed of an aircraft. An impossible value becomes NULL.",
            "Output": "line, tie (0 or 1), time (ISO text in UTC), height (above the sea), raw and "
            "value, then the file's other columns. One whose name a correction would use gains "
            "_file. clearance is the height above the ground, where the file tells it. Where lines "
            "were split here, turn marks the readings between them.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        file, crs, date, zone = survey_file()
        value, *others = map(_column, _COLUMNS)
        local = p.explained(
            p.flag("LOCAL", "The coordinates are local metres"),
            "Tick this for a site's own grid, measured from a peg. The layer then has no CRS.",
        )
        return [
            file,
            value,
            *map(p.advanced, others),
            crs,
            p.advanced(local),
            date,
            zone,
            *(p.advanced(format_choice(role)) for role in _FORMATS),
            p.explained(
                p.vector_output("Readings", compat.POINTS),
                "A point for each reading. A GeoPackage is by far the fastest.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.dates import day_number
        from ...surveys.clock import Clock
        from ...surveys.formats.reader import read_table
        from ...surveys.importing import Choices, import_table

        value, x, y, line, time, height = (job.text(f"{role}_COLUMN") for role in _COLUMNS)
        date_format, time_format, position_format = (_chosen_format(job, r) for r in _FORMATS)
        date, crs = job.text("DATE"), job.crs()
        day = day_number(date) if date else None
        clock = Clock(time, day, job.number("UTC_OFFSET"), date_format, time_format)
        choices = Choices(value, x, y, line, height, clock, job.flag("LOCAL"), position_format)
        table = read_table(job.file("INPUT") or "", [*filter(None, (line, time))], value=value)
        job.out.protect(table.files)
        job.out.subject = table.name.split(".")[0]
        write_readings(job, import_table(table, choices, crs, job.context.transformContext()))
