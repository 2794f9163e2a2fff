"""Test models with a known answer."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ....algorithms.modelling.catalogue import GEOLOGIES, MODELS
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group

if TYPE_CHECKING:
    from ....algorithms.modelling.geology import Geology
    from ...grids.georeference import Georeference
    from ...run.job import Job

# Models sit on the central meridian of UTM zone 33N, where map north is true north.
_MODEL_CRS, _MODEL_EAST, _MODEL_SOUTH = "EPSG:32633", 500_000, 3_000_000
_NAMES = (*(model.name for model in MODELS), *GEOLOGIES)


class SyntheticModel(Algorithm):
    about = About(
        "syntheticmodel",
        "Synthetic model",
        Group.DATA_AND_MODELLING,
        "test data,example,demo,prisms,forward model,noise,teaching",
        "Makes a published test model or realistic geology, with its true bodies and lines. Use "
        "them to learn what each method does. The same seed gives the same grid.",
        {
            "Models": "The first seven are published prisms. The magnetic ones are at the pole, "
            "except H: reduce that with a field of inclination 30° and declination 30°, and a "
            "magnetization of 50° and 30°. Positions that the papers do not give are chosen here.",
            "Geology": "The rest are drawn from the seed on 300 × 300 cells, at the pole, and run "
            "through the border. They have 1 nT or 0.02 mGal of noise of their own. The basin and "
            "the gravity contacts are gravity. The true lines have their kind, the depth of their "
            "top in metres, dip and dip_dir.",
            "Units": "nT or mGal. The bodies have top and bottom in metres, and property in "
            "A/m or kg/m³.",
            "Credit": "Moeini 2019; Shahverdi et al.; Alvandi et al.; Moradi and Ardestani.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.choice("MODEL", "Model", _NAMES),
                "The first seven are blocks from published papers. The rest are realistic "
                "geology, such as 'dykes, faults and a granite', which is a good one to start "
                "with.",
            ),
            p.explained(
                p.number("NOISE", "Noise (% of the largest anomaly)", 0.0, 0, 100),
                "Random noise to add, as its standard deviation. Try 1 to 5 % to see how a filter "
                "copes with it.",
            ),
            p.explained(
                p.number("SEED", "Random seed", 0, 0, 2**31 - 1),
                "Any whole number. Another one gives other noise and other geology, and the same "
                "one gives the same grid.",
            ),
            p.explained(p.raster_output("Synthetic model"), "The model's anomaly, in nT or mGal."),
            p.explained(
                p.vector_output("Bodies", compat.POLYGONS, "BODIES", optional=True),
                "The outlines of the blocks, with their depths and contrasts. Only models made of "
                "blocks have any.",
            ),
            p.explained(
                p.vector_output("True lines", compat.LINES, "LINES", optional=True),
                "The model's contacts, dykes and faults, to check a method's result against.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from qgis.core import QgsCoordinateReferenceSystem

        from ....algorithms.modelling.geology import make_model
        from ...grids.georeference import Georeference

        name = _NAMES[job.choice("MODEL")]
        model = make_model(name, job.number("NOISE"), job.whole("SEED"))
        grid, cell = model.grid, model.grid.cell_size
        west, north = (_MODEL_EAST - grid.shape[1] * cell / 2, _MODEL_SOUTH + grid.shape[0] * cell)
        crs = QgsCoordinateReferenceSystem(_MODEL_CRS).toWkt(compat.WKT_FOR_GDAL)
        place = Georeference((west, cell, 0, north, 0, -cell), crs, grid.shape)
        job.out.raster(
            grid, "mGal" if model.gravity else "nT", Style.FIELD, title=name, place=place
        )
        if job.out.wanted("BODIES"):
            _write_bodies(job, model, place, name)
        if job.out.wanted("LINES"):
            _write_lines(job, model, place, name)


def _write_bodies(job: Job, model: Geology, place: Georeference, name: str) -> None:
    import numpy as np

    from ...vectors.writer import features_of, fields_of, polygon_geometry

    if not model.bodies:
        job.warn(f"'{name}' is not made of prisms, so BODIES is empty. Ask for LINES instead.")
    values = np.array([(body.top, body.bottom, body.contrast) for body in model.bodies], float)
    columns = dict(zip(("top", "bottom", "property"), values.reshape(-1, 3).T))
    outlines = (
        polygon_geometry(place.to_map(model.grid.to_cells(body.rings[0]))) for body in model.bodies
    )
    job.out.features(
        fields_of(columns),
        compat.POLYGON,
        place.crs,
        features_of(columns, outlines),
        styles.outlines(),
        name="BODIES",
        title=f"Bodies – {name}",
    )


def _write_lines(job: Job, model: Geology, place: Georeference, name: str) -> None:
    import numpy as np

    from ...vectors.writer import features_of, fields_of, line_geometry

    numbers = np.array([line[2:] for line in model.truth], float).reshape(-1, 3)
    columns = {
        "kind": np.array([line.kind for line in model.truth], str),
        **dict(zip(("depth", "dip", "dip_dir"), numbers.T)),
    }
    lines = (line_geometry(place.to_map(model.grid.to_cells(line.points))) for line in model.truth)
    job.out.features(
        fields_of(columns),
        compat.LINE,
        place.crs,
        features_of(columns, lines),
        styles.structures(model.gravity),
        name="LINES",
        title=f"True lines – {name}",
    )
