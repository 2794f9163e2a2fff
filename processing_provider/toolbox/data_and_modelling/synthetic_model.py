"""Test models with a known answer."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ....algorithms.modelling.catalogue import MODELS
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group

if TYPE_CHECKING:
    from ...run.job import Job

# Models sit on the central meridian of UTM zone 33N, where map north is true north.
_MODEL_CRS, _MODEL_EAST, _MODEL_SOUTH = "EPSG:32633", 500_000, 3_000_000


class SyntheticModel(Algorithm):
    about = About(
        "syntheticmodel",
        "Synthetic model",
        Group.DATA_AND_MODELLING,
        "test data,example,demo,prisms,forward model,noise,teaching",
        "Makes one of seven published test models, with the true outlines of its bodies. Use "
        "them to learn what each filter does. The same seed gives the same noise.",
        {
            "Models": "The magnetic ones are at the pole, except H: reduce that with a field of "
            "inclination 30° and declination 30°, and a magnetization of 50° and 30°. Positions "
            "that the papers do not give are chosen here.",
            "Noise": "Gaussian, with a deviation of this share of the largest anomaly.",
            "Units": "nT or mGal. The bodies have top and bottom in metres, and property in "
            "A/m or kg/m³.",
            "Credit": "Moeini 2019; Shahverdi et al.; Alvandi et al.; Moradi and Ardestani.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return [
            p.choice("MODEL", "Model", [model.name for model in MODELS]),
            p.number("NOISE", "Noise (% of the largest anomaly)", 0.0, 0, 100),
            p.number("SEED", "Seed", 0, 0, 2**31 - 1),
            p.raster_output("Synthetic model"),
            p.vector_output("Bodies", compat.POLYGONS, "BODIES", optional=True),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np
        from qgis.core import QgsCoordinateReferenceSystem

        from ....algorithms.modelling.synthetic import model_grid, model_prisms
        from ...grids.georeference import Georeference
        from ...vectors.writer import features_of, fields_of, polygon_geometry

        model = MODELS[job.choice("MODEL")]
        grid = model_grid(model, job.number("NOISE"), job.whole("SEED"))
        crs = QgsCoordinateReferenceSystem(_MODEL_CRS)
        west, north = (
            _MODEL_EAST - model.width * model.unit / 2,
            _MODEL_SOUTH + model.height * model.unit,
        )
        place = Georeference(
            (west, model.cell, 0, north, 0, -model.cell), crs.toWkt(compat.WKT_FOR_GDAL), grid.shape
        )
        job.out.raster(
            grid, "nT" if model.field else "mGal", Style.FIELD, title=model.name, place=place
        )
        if job.out.wanted("BODIES"):
            prisms = model_prisms(model)
            values = np.array(
                [(prism.top, prism.bottom, prism.contrast) for prism in prisms], float
            )
            columns = dict(zip(("top", "bottom", "property"), values.T))
            outlines = (
                polygon_geometry(place.to_map(grid.to_cells(prism.rings[0]))) for prism in prisms
            )
            job.out.features(
                fields_of(columns),
                compat.POLYGON,
                crs,
                features_of(columns, outlines),
                styles.outlines(),
                name="BODIES",
                title=f"Bodies – {model.name}",
            )
