"""The field of bodies that the user draws."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterExtent, QgsProcessingParameterField

from ....algorithms.core.errors import InputError
from ....algorithms.edges.declaration import Style
from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ..directions import (
    REMANENCE_HELP,
    direction_parameters,
    field_direction,
    magnetization_of,
    magnetization_parameters,
)

if TYPE_CHECKING:
    from ...run.job import Job


class PrismModel(Algorithm):
    about = About(
        "prismmodel",
        "Prism model",
        Group.DATA_AND_MODELLING,
        "forward model,polygon,prism,Plouff,simulate,anomaly",
        "Computes the gravity or magnetic anomaly of polygons taken as vertical prisms. Draw a "
        "body, give it depths and a contrast, and compare its anomaly with your survey.",
        {
            "Input": "Polygons, with holes and several parts if need be. Top and bottom are "
            "metres below flat ground. The property is a density contrast in kg/m³, or a "
            "magnetization in A/m: susceptibility (SI) times the field in nT times 0.000796.",
            "Remanence": f"{REMANENCE_HELP} With Q, the property is the induced part alone.",
            "Grid": "Unless given, the extent is that of the bodies with a wide margin, in about "
            "300 cells a side. The result has the polygons' CRS.",
            "Units": "mGal, or the total-field anomaly in nT. Magnetics needs the field's angles.",
            "Credit": "Plouff 1976; Blakely 1995.",
        },
    )
    bytes_per_cell = 20

    def declare(self) -> list[p.Parameter]:
        columns = {
            "TOP_FIELD": ("Depth to top (m)", "top"),
            "BOTTOM_FIELD": ("Depth to bottom (m)", "bottom"),
            "PROPERTY_FIELD": ("Contrast (kg/m³ or A/m)", "property"),
        }
        return [
            p.features("INPUT", "Bodies", [compat.POLYGONS]),
            *(
                QgsProcessingParameterField(name, p.tr(label), default, "INPUT", optional=True)
                for name, (label, default) in columns.items()
            ),
            p.choice("FIELD_TYPE", "Field", ["Gravity", "Magnetic"]),
            *direction_parameters("", "of the field"),
            *magnetization_parameters(),
            QgsProcessingParameterExtent("EXTENT", p.tr("Extent, or automatic"), None, True),
            p.automatic("CELL_SIZE", "Cell size (m)"),
            p.sensor_height(),
            p.raster_output("Prism model"),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.modelling.prisms import prism_field
        from ...memory import require_memory
        from .bodies import on_grid, read_bodies, station_grid

        source = job.required_features("INPUT")
        field, magnetization, size = None, None, 1.0
        if job.choice("FIELD_TYPE") == 1:
            field = field_direction(job)
            if field is None:
                raise InputError(
                    "A magnetic model needs the field's INCLINATION and DECLINATION. Give both."
                )
            magnetization, size = magnetization_of(job, field)
        bodies = read_bodies(
            source, [job.text(f"{n}_FIELD") or "" for n in ("TOP", "BOTTOM", "PROPERTY")]
        )
        extent = None
        if job.raw("EXTENT") is not None:
            extent = self.parameterAsExtent(
                job.parameters, "EXTENT", job.context, source.sourceCrs()
            )
        place = station_grid(bodies, source.sourceCrs(), extent, job.optional_number("CELL_SIZE"))
        require_memory(place.shape, self.bytes_per_cell)
        place.check_scale()
        stations = place.grid(np.zeros(place.shape, np.float32))
        result = prism_field(
            stations,
            on_grid([replace(b, contrast=size * b.contrast) for b in bodies], place, stations),
            field,
            magnetization,
            job.number("SENSOR_HEIGHT"),
        )
        title = f"{'Magnetic' if field else 'Gravity'} model – {source.sourceName()}"
        job.out.raster(result, "nT" if field else "mGal", Style.FIELD, title=title, place=place)
