"""Bringing a survey in."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterFile

from ....algorithms.core.errors import InputError
from ....algorithms.edges.declaration import Style
from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ..transforms.magnetic import igrf_lattice

if TYPE_CHECKING:
    from ...run.job import Job


class ImportGeosoft(Algorithm):
    about = About(
        "importgeosoft",
        "Import Geosoft grid",
        Group.DATA_AND_MODELLING,
        "Oasis montaj,Geosoft,Seequent,GRD,convert,import",
        "Converts an Oasis montaj binary grid (.grd), which QGIS cannot open, into a raster "
        "layer. Compressed and rotated grids are read too; colour grids hold no data and are not.",
        {
            "Input": "The .grd file. Keep its .grd.xml beside it, since that holds the CRS, or "
            "choose the CRS yourself. Surfer and GMT grids also end in .grd and need no import.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        grids = p.tr("Geosoft grids (*.grd *.GRD);;All files (*.*)")
        return [
            QgsProcessingParameterFile("INPUT", p.tr("Geosoft grid"), fileFilter=grids),
            QgsProcessingParameterCrs(
                "CRS", p.tr("CRS, from the XML beside it if not set"), None, True
            ),
            p.raster_output("Imported grid"),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.core.grid import Grid
        from ...grids.georeference import Georeference
        from ...grids.geosoft import read_geosoft
        from ...grids.geosoft_crs import crs_beside

        path = Path(self.parameterAsFile(job.parameters, "INPUT", job.context))
        job.out.protect([str(path)])
        values, transform = read_geosoft(path)
        crs = self.parameterAsCrs(job.parameters, "CRS", job.context)
        if not crs.isValid():
            if isinstance(job.raw("CRS"), str):
                raise InputError(
                    f"'{job.raw('CRS')}' is no CRS that QGIS knows. Give one such as EPSG:28354."
                )
            crs = crs_beside(path)
        # No cell is measured here, so that a grid in any CRS can be imported.
        grid = Grid(values, 1, 1)
        place = Georeference(transform, crs.toWkt(compat.WKT_FOR_GDAL), grid.shape)
        job.out.raster(grid, "", Style.FIELD, title=path.stem, place=place)


class Igrf(Algorithm):
    about = About(
        "igrf",
        "Remove IGRF",
        Group.DATA_AND_MODELLING,
        "IGRF,main field,reference field,inclination,declination,TMI,anomaly",
        "Takes the Earth's main field off a grid of total magnetic intensity, and gives the "
        "field's inclination, declination and intensity at its centre. Most published grids are "
        "anomalies already; then use only the angles.",
        {
            "Input": "Total magnetic intensity in nT, with a CRS, and the date of the survey, "
            "from 1900 to 2030. The elevation is above sea level.",
            "Units": "nT and degrees.",
            "Credit": "IGRF-14, by the International Association of Geomagnetism and Aeronomy.",
        },
    )
    bytes_per_cell = 20
    number_outputs = (
        ("INCLINATION", "Inclination (°)"),
        ("DECLINATION", "Declination (°)"),
        ("INTENSITY", "Intensity (nT)"),
    )

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid("Total magnetic intensity"),
            *p.survey_date("Survey's date", optional=False),
            p.raster_output("IGRF removed"),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.igrf import field_at_centre, remove_main_field

        raster = job.read_input()
        lattice = igrf_lattice(job, raster)
        job.out.results.update(
            zip((name for name, _ in self.number_outputs), field_at_centre(lattice))
        )
        job.out.raster(remove_main_field(raster.grid, lattice.intensity), "nT", Style.FIELD)


ALGORITHMS = (ImportGeosoft, Igrf)
