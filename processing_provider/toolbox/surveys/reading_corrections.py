"""The corrections that take each reading by itself: spikes, aircraft, diurnal and IGRF."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ....algorithms.core.errors import NotApplicable
from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Group
from .base import READINGS, Correction, base_station, read_base_station, read_survey, record_help

if TYPE_CHECKING:
    from ...run.job import Job
    from ...vectors.point_rows import PointRows


class Despike(Correction):
    about = About(
        "despike",
        "Remove spikes",
        Group.SURVEYS,
        "despike,spike,dropout,fourth difference,noise,lost lock",
        "Replaces spikes and lost locks by interpolation along the line. A spike is one reading, "
        "or up to five, that explains the fourth difference round it in full. A real anomaly also "
        "bends the readings beside it, and stays.",
        {
            "Input": READINGS,
            "Limits": "An anomaly that only one reading saw cannot be told from a spike. A lost "
            "lock of more than five readings becomes NULL.",
            "Output": record_help("spike"),
        },
    )
    result = "Despiked"

    def own_parameters(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.automatic("THRESHOLD", "Smallest spike"),
                "In the readings' unit, such as nT. By default, about ten times the noise.",
            )
        ]

    def correct(self, job: Job) -> PointRows:
        from ....algorithms.surveys.corrections.spikes import find_spikes

        survey = read_survey(job)
        spikes = find_spikes(survey.readings, job.optional_number("THRESHOLD"))
        return survey.corrected({"spike": spikes}, spikes)


class DiurnalCorrection(Correction):
    about = About(
        "diurnalcorrection",
        "Diurnal correction",
        Group.SURVEYS,
        "base station,daily variation,drift,observatory,IAGA-2002,storm",
        "Takes off the field's variation in time, as a base station recorded it. The base is "
        "despiked, smoothed as far as its noise asks, and interpolated to each reading's time.",
        {
            "Input": f"{READINGS} The base station is a file in any format that 'Import survey' "
            "reads, or an observatory's in IAGA-2002. It needs no positions.",
            "Checks": "A base station in tenths of a nT, pT or µT is converted. You are told if it "
            "leaps, stands still or varies as the Earth's field does not.",
            "Gaps": "With a warning, a gap of up to an hour is bridged, and the ends are held for "
            "15 minutes. Beyond that, value becomes NULL.",
            "Output": record_help("diurnal"),
        },
    )
    result = "Diurnal removed"

    def own_parameters(self) -> list[p.Parameter]:
        datum = p.explained(
            p.automatic("DATUM", "Quiet level of the base (nT)", -1e6, 1e6),
            "The level that counts as no variation. By default it is the base's mean over the "
            "survey. Give the same one for all the days of a survey that you correct apart, and 0 "
            "if the file holds the variation itself.",
        )
        return [*base_station("Base station's file"), datum]

    def correct(self, job: Job) -> PointRows:
        from ....algorithms.surveys.corrections.diurnal import diurnal_variation

        survey = None if job.raw("BASE") is None else read_survey(job)
        if survey is None or (base := read_base_station(job, survey)) is None:
            raise NotApplicable(
                "BASE is missing, so the field's daily variation stays in the readings. Choose the "
                "base station's file."
            )
        variation = diurnal_variation(survey.readings, *base, job.optional_number("DATUM"))
        return survey.corrected({"diurnal": variation}, variation)


class IgrfPoints(Correction):
    about = About(
        "igrfpoints",
        "Remove IGRF from readings",
        Group.SURVEYS,
        "IGRF,main field,reference field,TMI,anomaly,residual",
        "Takes the Earth's main field off each reading, at its own place, height and date. "
        "Readings that are an anomaly already are left as they are, with a warning.",
        {
            "Input": f"{READINGS} They need a CRS, and dates from 1900 to 2030. Without heights "
            "they are taken to lie at sea level, which adds about 0.025 nT for each metre.",
            "Output": record_help("igrf"),
            "Credit": "IGRF-14, by the International Association of Geomagnetism and Aeronomy.",
        },
    )
    result = "IGRF removed"

    def own_parameters(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.text("DATE", "Date if not logged, such as 1990-07-01"),
                "A day in the middle of the survey. Where the readings have dates, those are used.",
            )
        ]

    def correct(self, job: Job) -> PointRows:
        from qgis.core import QgsCoordinateReferenceSystem

        from ....algorithms.surveys.corrections.reference_field import reference_field
        from ....algorithms.transforms.dates import decimal_year

        survey, date = read_survey(job), job.text("DATE")
        if not survey.on_earth:
            raise NotApplicable(
                f"'{survey.name}' has no CRS that places it on the Earth, so the IGRF cannot be "
                "looked up. Set its CRS; a small local survey needs only 'Remove trend' on its "
                "grid."
            )
        longitude, latitude = survey.in_crs(QgsCoordinateReferenceSystem("EPSG:4326")).T
        field = reference_field(
            survey.readings, longitude, latitude, decimal_year(date) if date else None
        )
        return survey.corrected({"igrf": field}, field)


class Compensation(Correction):
    about = About(
        "compensation",
        "Manoeuvre compensation",
        Group.SURVEYS,
        "Tolles-Lawson,figure of merit,FOM,aircraft,fluxgate,drone,roll,pitch,yaw",
        "Takes off the aircraft's own field, which changes as it rolls, pitches and yaws. A towed "
        "sensor needs none.",
        {
            "Input": f"{READINGS} They need times at 2 Hz or more, and a fluxgate's three "
            "components. The calibration is a high flight with manoeuvres on four headings, "
            "imported alike. Without one the survey itself is used, where geology disturbs the "
            "fit. Remove spikes first.",
            "Method": "3 permanent, 6 induced and 9 eddy terms in the fluxgate's direction "
            "cosines and their rates, fitted with a ridge between 0.1 and 0.9 Hz.",
            "Figure of merit": "The sum of the peak-to-peak effects of roll, pitch and yaw on "
            "four headings, in that band, on the flight that was fitted.",
            "Output": record_help("aircraft"),
            "Credit": "Tolles and Lawson 1950; Leliak 1961.",
        },
    )
    result = "Compensated"
    number_outputs = (
        ("FOM_BEFORE", "Figure of merit before (nT)"),
        ("FOM_AFTER", "Figure of merit after (nT)"),
    )

    def own_parameters(self) -> list[p.Parameter]:
        return [
            *(
                p.explained(
                    p.field(f"{axis}_FIELD", f"Fluxgate {axis.lower()}, or automatic"),
                    f"The fluxgate's {axis.lower()} component. Give all three fields or none.",
                )
                for axis in "XYZ"
            ),
            p.explained(
                p.features("CALIBRATION", "Calibration flight", [compat.POINTS], optional=True),
                "The imported readings of a high flight with rolls, pitches and yaws on four "
                "headings. Without it, the survey itself is used.",
            ),
        ]

    def correct(self, job: Job) -> PointRows:
        import numpy as np

        from ....algorithms.surveys.corrections.compensation import compensate

        survey = read_survey(job, extra=_fluxgate(job, "INPUT"))
        fluxgate = np.column_stack(survey.extra)
        if job.raw("CALIBRATION") is None:
            job.warn(
                "No calibration flight was given, so the aircraft's field is fitted to the survey "
                "itself, where geology disturbs the fit."
            )
            found = compensate(survey.readings, fluxgate)
        else:
            flight = read_survey(job, "CALIBRATION", _fluxgate(job, "CALIBRATION"))
            found = compensate(
                survey.readings, fluxgate, flight.readings, np.column_stack(flight.extra)
            )
        job.out.results.update(FOM_BEFORE=found.merit_before, FOM_AFTER=found.merit_after)
        return survey.corrected({"aircraft": found.aircraft}, found.aircraft)


def _fluxgate(job: Job, name: str) -> list[str]:
    from ...surveys.columns import listed, named

    source = job.required_features(name)
    titles = source.fields().names()
    given = [job.text(f"{axis}_FIELD") for axis in "XYZ"]
    if all(given):
        return [
            named(f"{a}_FIELD", str(g), titles, source.sourceName()) for a, g in zip("XYZ", given)
        ]
    for stem in () if any(given) else (r"flux\w*", "b1?", "mag", "compass", "vec\\w*"):
        found = [
            next((t for t in titles if re.fullmatch(rf"{stem}[ _]?{axis}([ _].*)?", t, re.I)), "")
            for axis in "xyz"
        ]
        if all(found):
            job.info(f"The fluxgate is in {listed(found)}.")
            return found
    raise NotApplicable(
        "The fluxgate's three components are needed. Choose X_FIELD, Y_FIELD and Z_FIELD from "
        f"{listed(titles)}."
    )
