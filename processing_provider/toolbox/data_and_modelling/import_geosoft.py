"""Bringing an Oasis montaj grid in."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingParameterFile,
)

from ....algorithms.core.errors import InputError
from ....algorithms.edges.declaration import Style
from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group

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
            "Input": "The .grd file. Keep its .grd.xml beside it, since that holds the CRS and the "
            "unit of length, or choose the CRS yourself. Surfer and GMT grids also end in .grd "
            "and need no import.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        grids = p.tr("Geosoft grids (*.grd *.GRD);;All files (*.*)")
        return [
            p.explained(
                QgsProcessingParameterFile("INPUT", p.tr("Geosoft grid"), fileFilter=grids),
                "The .grd file that Oasis montaj wrote. Keep its .grd.xml file beside it.",
            ),
            p.explained(
                p.crs("CRS of the grid, or automatic"),
                "The CRS that the grid's coordinates are in. Left empty, it is read from the "
                ".grd.xml file.",
            ),
            p.explained(
                p.raster_output("Imported grid"), "The same grid, in a format that QGIS opens."
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.core.grid import Grid
        from ...grids.formats.geosoft import read_geosoft
        from ...grids.formats.geosoft_xml import description_beside
        from ...grids.gaps import blank_dummies
        from ...grids.georeference import Georeference

        path = Path(self.parameterAsFile(job.parameters, "INPUT", job.context))
        described = description_beside(str(path))
        job.out.protect([str(path), *described.files])
        values, transform = read_geosoft(path)
        blank_dummies(values, [])
        crs = self.parameterAsCrs(job.parameters, "CRS", job.context)
        if not crs.isValid():
            if isinstance(job.raw("CRS"), str):
                raise InputError(
                    f"'{job.raw('CRS')}' is not a CRS that QGIS knows. Give one such as EPSG:28354."
                )
            crs = QgsCoordinateReferenceSystem.fromWkt(described.wkt)
            if crs.isValid():
                job.info(f"{described.remark}: {crs.authid()}, {crs.description()}.")
            else:
                job.warn(
                    f"The grid has no CRS: {described.remark}. Choose its CRS, and import it again."
                )
        # No cell is measured here, so that a grid in any CRS can be imported.
        grid = Grid(values, 1, 1)
        place = Georeference(transform, crs.toWkt(compat.WKT_FOR_GDAL), grid.shape)
        place = place.with_axes_in(described.metres)
        job.out.raster(grid, "", Style.FIELD, title=path.stem, place=place)
