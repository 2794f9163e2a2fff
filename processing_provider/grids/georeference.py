"""Where a raster lies: its cells in ground metres, and its axes against north, in any CRS."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Callable

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.grid import Grid
from ..files.gdal_calls import gdal_errors

_WARN_SCALE, _REFUSE_SCALE = 0.05, 0.25
_REPROJECT = "Reproject it to a local CRS, such as its UTM zone, with cubic resampling, or clip it."


@dataclass(frozen=True)
class Georeference:
    """GDAL's geotransform, the CRS as WKT (empty for none), and (rows, columns)."""

    transform: tuple[float, ...]
    wkt: str
    shape: tuple[int, int]

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        return (
            QgsCoordinateReferenceSystem.fromWkt(self.wkt)
            if self.wkt
            else QgsCoordinateReferenceSystem()
        )

    @cached_property
    def matrix(self) -> np.ndarray:
        """Map units per (column, row)."""
        return np.reshape(self.transform, (2, 3))[:, 1:].astype(float)

    @cached_property
    def _srs(self) -> osr.SpatialReference:
        srs = osr.SpatialReference()
        with gdal_errors():
            if self.wkt:
                srs.ImportFromWkt(self.wkt)
        srs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        return srs

    @cached_property
    def _base(self) -> osr.SpatialReference:
        base = self._srs.CloneGeogCS()
        base.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        return base

    @cached_property
    def _inverse(self) -> osr.CoordinateTransformation:
        return osr.CoordinateTransformation(self._srs, self._base)

    @property
    def on_earth(self) -> bool:
        return bool(self.wkt and (self._srs.IsProjected() or self._srs.IsGeographic()))

    @property
    def nominal_unit(self) -> float:
        """Metres in one map unit, by the CRS's own word."""
        return float(self._srs.GetLinearUnits()) if self.wkt else 1.0

    def with_axes_in(self, metres: float | None) -> Georeference:
        """In the CRS's unit, if the file gave its coordinates in one of this many metres."""
        if metres is None or (self.wkt and self._srs.IsGeographic()):
            return self
        # Files seldom tell the two feet apart, so there the CRS knows better.
        if math.isclose(metres, self.nominal_unit, rel_tol=1e-5):
            return self
        monitor.info(f"The file's coordinates are in units of {metres:g} m, and were converted.")
        factor = metres / self.nominal_unit
        return replace(self, transform=tuple(factor * value for value in self.transform))

    @property
    def in_degrees(self) -> bool:
        """By GDAL, since QGIS denies it of some geographic CRSs that files spell out."""
        return bool(self.wkt and self._srs.IsGeographic())

    @property
    def name(self) -> str:
        return str(self._srs.GetName())

    def coarsened(self, step: int) -> Georeference:
        """With blocks of step × step cells as its cells. The last may reach beyond the grid."""
        x, a, b, y, c, d = self.transform
        shape = -(-self.shape[0] // step), -(-self.shape[1] // step)
        return Georeference((x, a * step, b * step, y, c * step, d * step), self.wkt, shape)

    def to_map(self, cells: np.ndarray) -> np.ndarray:
        """Map coordinates of (column, row), which count from the centre of the first cell."""
        return np.einsum("ij,...j->...i", self.matrix, cells + 0.5) + self.transform[::3]

    def from_map(self, points: np.ndarray) -> np.ndarray:
        offsets = points - self.transform[::3]
        if self.wkt and self._srs.IsGeographic():
            # Longitudes from 0 to 360 and from −180 to 180 name the same places.
            turn = 2 * math.pi / self._srs.GetAngularUnits()
            middle = self.matrix[0] @ self.shape[::-1] / 2
            offsets[..., 0] -= turn * np.round((offsets[..., 0] - middle) / turn)
        return np.einsum("ij,...j->...i", np.linalg.inv(self.matrix), offsets) - 0.5

    def lattice(self, size: int) -> np.ndarray:
        """size × size (column, row) pairs, evenly from corner cell to corner cell."""
        down, across = (np.linspace(0, count - 1, size) for count in self.shape)
        return np.stack(np.meshgrid(across, down), axis=-1)

    def geographic(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitude east of Greenwich and latitude of map points, in degrees."""
        base = self._base
        angles: np.ndarray = points.reshape(-1, 2)
        if not self._srs.IsGeographic():
            flat, angles = angles, np.full(angles.shape, np.nan)
            with gdal_errors():
                angles = np.array(self._inverse.TransformPoints(flat.tolist()))[:, :2]
        longitude, latitude = np.degrees(angles * base.GetAngularUnits()).T
        if not (np.all(np.abs(latitude) < 90.6) and np.all(np.abs(longitude) < 721)):
            raise InputError(
                f"The grid's coordinates lie outside its CRS, {self._srs.GetName()}. Set the "
                "right CRS on the layer."
            )
        longitude = longitude + float(base.GetAttrValue("PRIMEM", 1) or 0)
        return longitude.reshape(points.shape[:-1]), latitude.reshape(points.shape[:-1])

    def _ground_steps(self, cells: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """True (east, north) metres on the ellipsoid of each map step, taken at each cell."""
        centres = self.to_map(cells)[..., None, :]
        # A tenth of a step is as good as a straight line, even on a coarse grid.
        ahead, behind = self._geocentric(np.array([centres + steps / 20, centres - steps / 20]))
        longitude, latitude = np.radians(self.geographic(centres))
        x, y, z = np.moveaxis(10 * (ahead - behind), -1, 0)
        outward = x * np.cos(longitude) + y * np.sin(longitude)
        east = y * np.cos(longitude) - x * np.sin(longitude)
        return np.stack([east, z * np.cos(latitude) - outward * np.sin(latitude)], axis=-1)

    def _geocentric(self, points: np.ndarray) -> np.ndarray:
        longitude, latitude = np.radians(self.geographic(points))
        major, minor = self._srs.GetSemiMajor(), self._srs.GetSemiMinor()
        normal = major**2 / np.hypot(major * np.cos(latitude), minor * np.sin(latitude))
        level, up = normal * np.cos(latitude), normal * (minor / major) ** 2 * np.sin(latitude)
        return np.stack([level * np.cos(longitude), level * np.sin(longitude), up], axis=-1)

    def measure(
        self, cell: tuple[float, float] | None = None
    ) -> tuple[float, float, float, float, float]:
        """Cell width and height, column and row azimuth, and convergence, at a (column, row).

        By default, at the centre.
        """
        if not (np.isfinite(self.transform).all() and np.linalg.det(self.matrix)):
            raise InputError("The grid's cells have no size. Correct its georeferencing.")
        steps = np.vstack([self.matrix.T, [0, np.hypot(*self.matrix[:, 1])]])
        if self.on_earth:
            steps = self._ground_steps(
                np.array(cell or (np.array(self.shape[::-1]) - 1) / 2), steps
            )
        else:
            steps = steps * self.nominal_unit
        width, height, _ = np.hypot(*steps.T).tolist()
        column, row, north = np.degrees(np.arctan2(*steps.T)).tolist()
        # Rounding noise would make every north-up grid a slightly turned one.
        return width, height, round(column - north, 4) % 360, round(row - north, 4) % 360, -north

    @cached_property
    def cells_at(self) -> Callable[[tuple[float, float]], Grid]:
        """Gives a grid with the geometry at a (column, row), and remembers it."""
        return lru_cache(4096)(lambda cell: Grid(np.zeros((1, 1)), *self.measure(cell)))

    def grid(self, values: np.ndarray) -> Grid:
        return Grid(values, *self.measure())

    def check_scale(self) -> None:
        """Warn, or refuse, where one cell size cannot stand for the whole grid."""
        if not self.on_earth:
            self._warn_of_no_crs()
            return
        steps = self._ground_steps(self.lattice(5), self.matrix.T)
        sizes = np.linalg.norm(steps, axis=-1).reshape(-1, 2)
        variation = float((sizes.max(0) / np.maximum(sizes.min(0), 1e-9)).max() - 1)
        problem = f"The ground size of a cell varies by {min(variation, 9.99):.0%} across the grid"
        if variation > _REFUSE_SCALE:
            raise InputError(f"{problem}, too much for a right result. {_REPROJECT}")
        if variation > _WARN_SCALE:
            monitor.warn(f"{problem}, so its margins are distorted. {_REPROJECT}")

    def _warn_of_no_crs(self) -> None:
        if self.wkt:
            monitor.info("The CRS is a local one, so map north is taken for true north.")
            return
        text = "The grid has no CRS, so its units are taken as metres and its north as true north."
        corners = self.to_map(self.lattice(2))
        if (np.abs(corners) <= (360, 90)).all() and np.abs(self.matrix).max() < 0.2:
            text += (
                " They look like degrees: if so, this result is wrong. Set the layer's CRS, or "
                "the file's with 'gdal_translate -a_srs EPSG:4326'."
            )
        monitor.warn(text)
