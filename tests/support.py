"""Running algorithms through real QGIS, and making and reading their files."""

import json
import re
from functools import lru_cache
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, gdal_array, osr
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

from scripts.headless import DATA, ROOT

REFERENCE = json.loads((Path(__file__).parent / "reference_values.json").read_text())
UTM = "EPSG:32754"
# On the central meridian, where one map metre is 1 / 0.9996 ground metres.
CENTRE = (500_000, 7_570_000)


def real(name):
    if not (DATA / name).exists():
        pytest.skip(f"the real survey {name} is not in {DATA}")
    return DATA / name


def srs(crs):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def centred(shape, cell=50, centre=CENTRE):
    return centre[0] - shape[1] * cell / 2, cell, 0, centre[1] + shape[0] * cell / 2, 0, -cell


def write(path, values, transform=None, crs=UTM, nodata=None, driver="GTiff", options=()):
    bands = values.reshape(-1, *values.shape[-2:])
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    # GDAL 3.13 can create a Surfer 7 grid, but not copy to one.
    first, name = (driver, str(path)) if driver == "GS7BG" else ("MEM", "")
    kind = gdal.GDT_Float64 if name else kind
    dataset = gdal.GetDriverByName(first).Create(name, *bands.shape[:0:-1], len(bands), kind)
    dataset.SetGeoTransform(transform or centred(bands.shape[1:]))
    if crs:
        dataset.SetProjection(srs(crs).ExportToWkt())
    for number, band in enumerate(bands, 1):
        if driver == "GS7BG":
            band = np.where(
                band == nodata, dataset.GetRasterBand(1).GetNoDataValue(), band.astype(float)
            )
        dataset.GetRasterBand(number).WriteArray(band)
        if nodata is not None and driver != "GS7BG":
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
    assert name or gdal.GetDriverByName(driver).CreateCopy(
        str(path), dataset, 0, options=list(options)
    )
    return path


def read(path):
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    return np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray(), np.nan)


def layer_of(kind, rows, fields="", crs=UTM, name="shapes"):
    """`rows` are WKT followed by attributes; `fields` is like 'top:double,name:string'."""
    columns = "".join(f"&field={field}" for field in fields.split(",") if field)
    layer = QgsVectorLayer(f"{kind}?crs={crs}{columns}", name, "memory")
    features = []
    for wkt, *attributes in rows:
        features.append(QgsFeature(layer.fields()))
        features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
        features[-1].setAttributes(attributes)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def wkt_points(*points):
    """From metres east and north of CENTRE."""
    return "(" + ", ".join(f"{CENTRE[0] + x} {CENTRE[1] + y}" for x, y in points) + ")"


def column(layer, name):
    return np.array([feature[name] for feature in layer.getFeatures()])


def vertices(layer):
    points = (v for feature in layer.getFeatures() for v in feature.geometry().vertices())
    return np.array([(point.x(), point.y(), point.z()) for point in points])


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.lines.append(text)


def by_ids(text):
    """With "'Label' (ID)" as "ID", so that a test of a message need not know the labels."""
    return re.sub(r"(?<!\w)'(?:[^']|(?<=\w)')*?' \(([A-Z][A-Z0-9_]+)\)", r"\1", text)


class Qgis:
    """Runs algorithms as a script would, with files in one folder."""

    def __init__(self, folder):
        self.folder = folder
        self._numbers = count()

    def path(self, suffix=".tif"):
        return self.folder / f"file{next(self._numbers)}{suffix}"

    def grid(self, values, *arguments, **options):
        return write(self.path(), values, *arguments, **options)

    @property
    def info(self):
        return by_ids("\n".join(self.log.lines))

    @property
    def warnings(self):
        return by_ids("\n".join(self.log.warnings))

    def run(self, name, log=None, load=False, **parameters):
        import processing

        self.log = log or Log()
        parameters = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
        call = processing.runAndLoadResults if load else processing.run
        return call(
            name if ":" in name else f"potentialfields:{name}", parameters, feedback=self.log
        )

    def raster(self, name, source, **parameters):
        return read(self.run(name, INPUT=source, OUTPUT=self.path(), **parameters)["OUTPUT"])

    def vector(self, name, source, **parameters):
        return self.run(name, INPUT=source, OUTPUT="TEMPORARY_OUTPUT", **parameters)["OUTPUT"]

    def refusal(self, name, source, **parameters):
        """The message of a run that must fail without a traceback and leave no file."""
        before = set(self.folder.rglob("*"))
        parameters.setdefault("OUTPUT", self.path(".gpkg"))
        with pytest.raises(QgsProcessingException) as caught:
            self.run(name, INPUT=source, **parameters)
        assert "Traceback" not in str(caught.value)
        changed = set(self.folder.rglob("*")) ^ before
        # SQLite keeps these beside a GeoPackage while a layer has it open.
        assert {path for path in changed if not path.name.endswith(("-wal", "-shm"))} == set()
        return by_ids(str(caught.value))


def provider():
    return QgsApplication.processingRegistry().providerById("potentialfields")


def loaded():
    return {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}


SOURCES = [
    *ROOT.glob("*.py"),
    *(ROOT / "algorithms").rglob("*.py"),
    *(ROOT / "processing_provider").rglob("*.py"),
    *(ROOT / "desktop").rglob("*.py"),
]


@lru_cache
def _small_survey():
    from potential_fields.algorithms.modelling.raw_survey import make_raw_survey

    return make_raw_survey(5, size=2000)


def flight_file(qgis):
    """A small raw survey's file, and its base station's."""
    from potential_fields.processing_provider.surveys.practice_files import base_table, flight_table

    survey, base = qgis.path(".csv"), qgis.path(".csv")
    survey.write_text(flight_table(_small_survey().survey))
    base.write_text(base_table(_small_survey()))
    return survey, base
