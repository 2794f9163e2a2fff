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
from ..mistakes import warn_of_grams

if TYPE_CHECKING:
    from ...run.job import Job


def _column(name: str, label: str, default: str) -> p.Parameter:
    return QgsProcessingParameterField(name, p.tr(label), default, "INPUT", optional=True)


class PrismModel(Algorithm):
    about = About(
        "prismmodel",
        "Prism model",
        Group.DATA_AND_MODELLING,
        "forward model,forward modelling,modeling,polygon,prism,Plouff,simulate,anomaly",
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
        return [
            p.explained(
                p.features("INPUT", "Bodies", [compat.POLYGONS]),
                "The outlines of the bodies on the map. Each has vertical sides, and a flat top "
                "and base.",
            ),
            p.explained(
                _column("TOP_FIELD", "Depth to top (m)", "top"),
                "The field with the depth of each body's top, in metres below the ground.",
            ),
            p.explained(
                _column("BOTTOM_FIELD", "Depth to bottom (m)", "bottom"),
                "The field with the depth of each body's base, in metres below the ground.",
            ),
            p.explained(
                _column("PROPERTY_FIELD", "Contrast (kg/m³ or A/m)", "property"),
                "The field with each body's density contrast in kg/m³, or its magnetization in "
                "A/m. A susceptibility of 0.01 SI in a field of 50,000 nT gives 0.4 A/m.",
            ),
            p.explained(
                p.choice("FIELD_TYPE", "Anomaly to compute", ["Gravity", "Magnetic"]),
                "Gravity gives mGal from density contrasts. Magnetic gives the total-field "
                "anomaly in nT from magnetizations.",
            ),
            *direction_parameters("", "of the field", "Only a magnetic model needs it."),
            *magnetization_parameters(),
            p.explained(
                QgsProcessingParameterExtent("EXTENT", p.tr("Extent, or automatic"), None, True),
                "The area to compute. Left empty, it is that of the bodies with a wide margin.",
            ),
            p.explained(
                p.automatic("CELL_SIZE", "Cell size (m)"),
                "The cell size of the result. Left empty, it gives about 300 cells a side.",
            ),
            p.explained(
                p.sensor_height(),
                "How far above the ground the anomaly is computed: 0 for a ground survey, or the "
                "flying height.",
            ),
            p.explained(
                p.raster_output("Prism model"),
                "The anomaly of all the bodies together, in mGal or nT.",
            ),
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
                    "A magnetic model needs the direction of the Earth's field. Give INCLINATION "
                    "and DECLINATION."
                )
            magnetization, size = magnetization_of(job, field)
        bodies = read_bodies(
            source, [job.text(f"{n}_FIELD") or "" for n in ("TOP", "BOTTOM", "PROPERTY")]
        )
        if field is None:
            warn_of_grams(job, max((body.contrast for body in bodies), key=abs))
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
