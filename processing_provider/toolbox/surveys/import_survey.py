"""A magnetometer's or a contractor's file as a layer of readings."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from .base import write_readings

if TYPE_CHECKING:
    from ...run.job import Job

_ROLES = {
    "VALUE": "values",
    "X": "x or longitude",
    "Y": "y or latitude",
    "LINE": "lines",
    "TIME": "times",
}


class ImportSurvey(Algorithm):
    about = About(
        "importsurvey",
        "Import survey",
        Group.SURVEYS,
        "CSV,XYZ,GDF2,GSM-19,G-856,G-858,MagArrow,MagDrone,drone,UAV,magnetometer,lines,readings",
        "Reads a survey's file into a point layer of readings. It finds the columns and logs its "
        "choice, splits lines and marks ties where the file does not, and counts every row that "
        "it cannot read.",
        {
            "Formats": "Tables with commas, semicolons, tabs or blanks; Geosoft XYZ; ASEG-GDF2; "
            "GEM GSM-19; Geometrics G-856, G-858 (.stn) and MagArrow; Sensys MagDrone. Any may be "
            "compressed as gz, xz, bz2 or zip.",
            "Columns": "Give one by its title, or by its number from 1. You are asked where "
            "several may hold the values.",
            "Dates": "The date is needed where the file has none, and settles whether the day or "
            "the month comes first where that is unclear. Give any day of the survey for that.",
            "Positions": "Degrees are WGS 84 unless you give a CRS. Projected coordinates need "
            "one. Small coordinates are local metres, without a CRS.",
            "Output": "line, tie (0 or 1), time (ISO text in UTC), height, raw and value, then "
            "the file's other columns. One whose name a correction would use gains _file. Where "
            "lines were split here, turn marks the readings between them.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        value, *others = (
            p.text(f"{role}_COLUMN", f"Column of {of}, or automatic") for role, of in _ROLES.items()
        )
        return [
            p.file("INPUT", "Survey's file"),
            value,
            *map(p.advanced, others),
            p.crs("CRS of the file, or automatic"),
            p.advanced(p.flag("LOCAL", "The coordinates are local metres")),
            p.text("DATE", "Date if unclear, such as 2024-06-30"),
            p.number("UTC_OFFSET", "Hours that its clock is ahead of UTC", 0.0, -24, 24),
            p.vector_output("Readings", compat.POINTS),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.dates import day_number
        from ...surveys.formats.reader import read_table
        from ...surveys.importing import Choices, import_table

        value, x, y, line, time = (job.text(f"{role}_COLUMN") for role in _ROLES)
        date, crs = job.text("DATE"), job.crs()
        day = day_number(date) if date else None
        choices = Choices(value, x, y, line, time, day, job.number("UTC_OFFSET"), job.flag("LOCAL"))
        table = read_table(job.file("INPUT") or "", [title for title in (line, time) if title])
        job.out.protect(table.files)
        job.out.subject = table.name.split(".")[0]
        write_readings(job, import_table(table, choices, crs, job.context.transformContext()))
