"""The directions of the field and of the magnetization over a grid, and at each of its tiles."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.interpolate import RectBivariateSpline

from ....algorithms.core.errors import InputError
from ....algorithms.core.grid import Grid
from ....algorithms.fourier.spectrum import Spectrum
from ....algorithms.tiles.width import LATTICE, lattice_cells
from ....algorithms.transforms import magnetic
from ....algorithms.transforms.igrf import field_at_centre
from ...grids.reader import RasterSource
from ...grids.writer import Blocks
from ...run.field import Turning
from ...run.job import Job
from ..directions import field_direction, igrf_lattice, magnetization_of, survey_date
from ..mistakes import warn_of_foreign_angles, warn_unless_total_field

Angles = tuple[float, float]
Transform = Callable[[Spectrum, Angles, Angles, float], Grid]

# Degrees that the field may turn from the centre before the grid goes in tiles. Least squares
# gains more from a whole grid than it loses by one direction.
_LEEWAY, _LEEWAY_OF_LEAST_SQUARES = 1.5, 4.0


def _directions_used(field: Angles, magnetization: Angles, convergence: float) -> str:
    angles = "an inclination of {:.1f}° and a declination of {:.1f}°"
    rocks = "along it" if magnetization == field else f"at {angles.format(*magnetization)}"
    text = f"The field has {angles.format(*field)}. The rocks are taken to be magnetized {rocks}."
    if abs(convergence) >= 0.05:
        side = "east" if convergence > 0 else "west"
        text += f" True north is {abs(convergence):.1f}° {side} of map north, which is allowed for."
    return text


class MagneticField:
    def __init__(self, job: Job, has_method: bool, for_gravity: bool = False) -> None:
        self._job, self._for_gravity = job, for_gravity
        self._asked = magnetic.METHODS[job.choice("METHOD")] if has_method else magnetic.FOURIER
        self._amplitude = job.number("AMPLITUDE_INCLINATION")
        self._given = field_direction(job)
        if self._given and job.raw("DATE") is not None:
            job.warn(
                "Both the angles and a date are given, and the angles are used. To use the date, "
                "clear INCLINATION and DECLINATION."
            )
        self._field = job.field(self._turning, self._bytes_per_cell)
        raster = self._field.raster
        magnetization, _ = magnetization_of(job, self._central)
        job.info(_directions_used(self._central, magnetization, raster.grid.convergence))
        warn_unless_total_field(job, raster)
        if self._given:
            warn_of_foreign_angles(job, raster, self._given)
        self.method = self._asked
        if has_method:
            survey = self._field.survey
            survey.notes[magnetic.CENTRAL] = self._central, magnetization
            flattest = self._flattest, magnetization_of(job, self._flattest)[0]
            self.method = magnetic.choose_method(
                survey, *flattest, self._amplitude, self._asked, for_gravity
            )
            job.settings["METHOD"] = magnetic.METHODS.index(self.method)

    def _turning(self, source: RasterSource) -> Turning:
        job, shape = self._job, source.shape
        self._splines = None
        if self._given:
            self._central = self._given
        elif survey_date(job, source.provenance) is None:
            raise InputError(
                "The direction of the Earth's field is missing. Give DATE to have it looked up, or "
                "give INCLINATION and DECLINATION."
            )
        else:
            lattice = igrf_lattice(job, source)
            self._central = field_at_centre(lattice)[:2]
            job.settings.update(
                INCLINATION=round(self._central[0], 3), DECLINATION=round(self._central[1], 3)
            )
            turn = (lattice.declination - self._central[1] + 180) % 360 - 180
            places = [
                np.linspace(0, max(1, size - 1), count) for size, count in zip(shape, turn.shape)
            ]
            self._splines = [RectBivariateSpline(*places, x) for x in (lattice.inclination, turn)]
        geometry, cells = source.place.cells_at, lattice_cells(shape)
        fields = [self._at(cell) for cell in cells]
        self._flattest = min(fields, key=lambda field: abs(field[0]))
        vectors = [
            magnetic.Direction(*f).on_map(geometry(c).convergence).vector
            for f, c in zip(fields, cells)
        ]
        is_low = abs(self._flattest[0]) < magnetic.USUAL_AMPLITUDE_INCLINATION
        whole = self._asked == magnetic.LEAST_SQUARES or (
            is_low and self._asked == magnetic.AUTOMATIC
        )
        return Turning(
            np.reshape(vectors, (LATTICE, LATTICE, 3)),
            _LEEWAY_OF_LEAST_SQUARES if whole else _LEEWAY,
        )

    def _bytes_per_cell(self) -> float:
        """Of least squares, where it may be chosen."""
        angles = self._flattest, magnetization_of(self._job, self._flattest)[0]
        may_be_chosen = self._for_gravity or min(abs(a[0]) for a in angles) < magnetic.STEEP
        automatic = self._asked == magnetic.AUTOMATIC and may_be_chosen
        return 125 if automatic or self._asked == magnetic.LEAST_SQUARES else 0

    def _at(self, cell: tuple[float, float]) -> Angles:
        if self._splines is None:
            return self._central
        inclination, turn = (float(spline(cell[1], cell[0])[0, 0]) for spline in self._splines)
        return min(90.0, max(-90.0, inclination)), (self._central[1] + turn + 180) % 360 - 180

    def transformed(self, transform: Transform) -> Grid | Blocks:
        """It is given a spectrum, the two directions there, and the amplitude inclination."""

        def compute(spectrum: Spectrum) -> Grid:
            field = self._at(self._field.centre_of(spectrum))
            return transform(
                spectrum, field, magnetization_of(self._job, field)[0], self._amplitude
            )

        return self._field.grid(compute)
