"""Lines and polygon outlines as arrays."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import compress
from typing import Callable

import numpy as np
from qgis.core import (
    QgsAbstractGeometry,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsCurve,
    QgsCurvePolygon,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsGeometryCollection,
    QgsPointXY,
    QgsProcessingFeatureSource,
)

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.parallel import strips
from ...algorithms.core.polylines import Polylines
from .. import compat
from .writer import line_geometry

Mover = Callable[[np.ndarray], np.ndarray]
_WKB_HEADER = 9
# More points than this are moved by a polynomial of this degree.
_MOST_MOVED_EXACTLY, _DEGREE = 200_000, 5


def each_feature(source: QgsProcessingFeatureSource) -> Iterator[QgsFeature]:
    """Invalid geometries included."""
    features = source.getFeatures(QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS)
    for count, feature in enumerate(features):
        if count % 1000 == 0:
            monitor.checkpoint(0.1)
        yield feature


def parts_of(geometry: QgsGeometry) -> list[list[np.ndarray]]:
    """For each line its vertices, and for each polygon those of its outline and then its holes."""

    def walk(part: QgsAbstractGeometry) -> Iterator[list[np.ndarray]]:
        if isinstance(part, QgsGeometryCollection):
            for index in range(part.numGeometries()):
                yield from walk(part.geometryN(index))
        elif isinstance(part, QgsCurvePolygon) and part.exteriorRing():
            holes = [part.interiorRing(index) for index in range(part.numInteriorRings())]
            yield [_vertices(ring) for ring in (part.exteriorRing(), *holes)]
        elif isinstance(part, QgsCurve):
            yield [_vertices(part)]

    return list(walk(geometry.constGet()))


def _vertices(curve: QgsCurve) -> np.ndarray:
    line = curve.curveToLine()
    values = np.frombuffer(bytes(line.asWkb()), float, offset=_WKB_HEADER)
    return values.reshape(-1, 2 + line.is3D() + line.isMeasure())[:, :2]


def read_lines(
    source: QgsProcessingFeatureSource,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> tuple[Polylines, list[QgsFeature]]:
    """Every line and ring in `crs`, and the feature that each came from, without its geometry."""
    lines, features = [], []
    for feature in each_feature(source):
        for rings in parts_of(feature.geometry()):
            usable = [ring for ring in rings if len(ring) > 1 and np.isfinite(ring).all()]
            lines += usable
            features += [feature] * len(usable)
        feature.clearGeometry()
    found, name = Polylines.from_arrays(lines), source.sourceName()
    try:
        points = reproject(found.points, source.sourceCrs(), crs, context, name)
    except InputError:
        # A map of the world has lines that a local CRS cannot reach.
        transform = QgsCoordinateTransform(source.sourceCrs(), crs, context)
        moved = [_transformed(line, transform) for line in lines]
        kept = [index for index, line in enumerate(moved) if np.isfinite(line).all()]
        if not kept:
            raise
        monitor.warn(f"Left out {len(lines) - len(kept)} lines of '{name}' beyond the input's CRS.")
        return Polylines.from_arrays([moved[i] for i in kept]), [features[i] for i in kept]
    return found.with_points(points), features


def read_geology(
    source: QgsProcessingFeatureSource,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> tuple[Polylines, list[QgsFeature]]:
    """As `read_lines`, without those that a structure map marks as the survey's own."""
    lines, features = read_lines(source, crs, context)
    kind = source.fields().lookupField("kind")
    is_geology = np.array([kind < 0 or f[kind] != "artefact" for f in features], bool)
    if left_out := np.count_nonzero(~is_geology):
        monitor.info(f"Left out {left_out:,} lines of '{source.sourceName()}' that are artefacts.")
    return lines.select(is_geology), list(compress(features, is_geology))


def _transformed(points: np.ndarray, transform: QgsCoordinateTransform) -> np.ndarray:
    geometry = line_geometry(points)
    try:
        geometry.transform(transform)
    except QgsCsException:
        return np.full(points.shape, np.nan)
    return parts_of(geometry)[0][0]


def _as_polynomial(
    points: np.ndarray, exactly: Mover, target: QgsCoordinateReferenceSystem
) -> Mover | None:
    """Several times faster, where it stays within a tenth of a millimetre of the transform."""
    low, high = (np.array([end(axis) for axis in points.T]) for end in (np.min, np.max))
    if not (high > low).all():
        return None

    def terms(places: np.ndarray) -> np.ndarray:
        powers = np.ones((2, _DEGREE + 1, len(places)))
        scaled = (2 * (places - low) / (high - low) - 1).T
        for power in range(1, _DEGREE + 1):
            powers[:, power] = powers[:, power - 1] * scaled
        return np.concatenate([x * powers[1, : _DEGREE + 1 - i] for i, x in enumerate(powers[0])]).T

    nodes = np.stack(np.meshgrid(*np.linspace(low, high, 20).T), -1).reshape(-1, 2)
    places = np.vstack([nodes, points[:: len(points) // 2000]])
    if not np.isfinite(truth := exactly(places)).all():
        return None
    weights = np.linalg.lstsq(terms(nodes), truth[: len(nodes)], rcond=None)[0]
    is_close = np.abs(terms(places) @ weights - truth).max() < (
        1e-9 if target.isGeographic() else 1e-4
    )
    return (lambda part: terms(part) @ weights) if is_close else None


def reproject(
    points: np.ndarray,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
    name: str,
) -> np.ndarray:
    if source.isValid() != target.isValid():
        monitor.warn(f"Only one of '{name}' and the other input has a CRS; it is used for both.")
    if not (source.isValid() and target.isValid()) or source == target or len(points) == 0:
        return points
    transform = QgsCoordinateTransform(source, target, context)
    exactly = partial(_transformed, transform=transform)
    move = (
        len(points) > _MOST_MOVED_EXACTLY and _as_polynomial(points, exactly, target)
    ) or exactly
    moved = np.empty(points.shape)
    for part in strips(len(points), cells=20_000):
        monitor.checkpoint()
        moved[part] = move(points[part])
    if not np.isfinite(moved).all():
        raise InputError(
            f"'{name}' cannot be brought from {source.description()} into {target.description()}. "
            "Check its CRS, or clip it to the area of the survey."
        )
    return moved


def ground_crs(
    points: np.ndarray, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> QgsCoordinateReferenceSystem:
    """A conformal CRS in true metres round the middle of `points`, or `crs` if it has no datum."""
    if not crs.isValid() or len(points) == 0:
        return crs
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    points = points[:: 1 + len(points) // 10_000]
    middle = points[np.abs(points - np.median(points, axis=0)).sum(1).argmin()]
    transform = QgsCoordinateTransform(crs, wgs84, context)
    try:
        centre = transform.transform(QgsPointXY(*middle))
    except QgsCsException:
        return crs
    if not transform.isValid() or abs(centre.y()) > 90:
        return crs
    return QgsCoordinateReferenceSystem.fromProj(
        f"+proj=stere +lat_0={centre.y():.2f} +lon_0={centre.x():.2f} +datum=WGS84 +units=m"
    )


def within(
    features: list[QgsFeature],
    area: QgsProcessingFeatureSource,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> list[QgsFeature]:
    """Those of the features, which are in `crs`, that touch a polygon of `area`."""
    request = QgsFeatureRequest().setDestinationCrs(crs, context)
    shapes = [
        f.geometry().makeValid() for f in area.getFeatures(request, compat.SKIP_VALIDITY_CHECKS)
    ]
    if (union := QgsGeometry.unaryUnion(shapes)).isEmpty():
        return []
    engine = QgsGeometry.createGeometryEngine(union.constGet())
    engine.prepareGeometry()
    return [f for f in features if f.hasGeometry() and engine.intersects(f.geometry().constGet())]
