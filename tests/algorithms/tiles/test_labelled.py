"""xarray grids, in memory and on a cluster."""

import os
import signal
import time

import numpy as np
import pytest
import xarray as xr
from osgeo import osr

import potential_fields.algorithms as pf
from benchmarks import fields, wide_grids
from benchmarks.cluster import local_cluster, stored
from benchmarks.fields import random_field
from support import SOURCES, srs

FIELD = (-50, 20)
X, Y = fields.coordinates((120, 140), 40, 50)


def labelled(values, names=("northing", "easting"), unit=1, **attributes):
    axes = zip(names, (Y[:, 0] + 7e6, X[0] + 5e5))
    return xr.DataArray(values, [(name, axis / unit, attributes) for name, axis in axes])


@pytest.mark.parametrize("names", [("northing", "easting"), ("y", "x")])
@pytest.mark.parametrize("rows", [1, -1])
@pytest.mark.parametrize("columns", [1, -1])
@pytest.mark.parametrize("transposed", [False, True])
def test_the_axes_may_run_any_way(names, rows, columns, transposed):
    anomaly, pole = (
        labelled(fields.dipole(X - 300, Y + 200, 300, at), names)[::rows, ::columns]
        for at in (FIELD, fields.POLE)
    )
    anomaly, pole = (anomaly.T, pole.T) if transposed else (anomaly, pole)
    result = pf.reduce_to_pole(anomaly.assign_coords(upward=80.0), FIELD)
    assert result.dims == anomaly.dims
    assert result.upward == 80
    xr.align(result, anomaly, join="exact")
    assert fields.relative_error(result.values, pole.values) < 0.01


def test_units_bands_and_fill_values_are_heeded():
    values = np.where(X + Y > 4000, np.nan, fields.dipole(X, Y, 300))
    plain = pf.vertical_derivative(labelled(values))
    odd = labelled(np.nan_to_num(values, nan=-9999), unit=1000, units="km").expand_dims("band")
    result = pf.vertical_derivative(odd.assign_attrs(_FillValue=-9999, units="nT"))
    assert result.shape == odd.shape
    assert "units" not in result.attrs
    np.testing.assert_allclose(result[0], plain, atol=1e-4)


def test_solutions_are_in_the_arrays_coordinates():
    grid = labelled(fields.dipole(X - 300, Y + 200, 300)).T[::-1]
    found = pf.euler_deconvolution(grid, 3)
    assert np.median(found.points, 0) == pytest.approx([5e5 + 300, 7e6 - 200], abs=5)
    assert np.median(found.depth) == pytest.approx(300, rel=0.02)


def test_degrees_are_measured_where_they_lie():
    wide, step = wide_grids.wide_grid(), wide_grids.STEP
    rows, columns = (step * (np.arange(size) + 0.5) for size in wide_grids.SHAPE)
    axes = [("latitude", wide_grids.NORTH - rows), ("longitude", wide_grids.WEST + columns)]
    result = pf.vertical_derivative(xr.DataArray(wide.anomaly, axes)).values
    for end in wide.ends:
        assert fields.relative_error(result[end], wide.derivatives[2][end]) < 0.02


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda grid: grid.to_dataset(name="tmi"), "Choose one of its grids: tmi"),
        (lambda grid: grid.drop_vars("easting"), "has no coordinates"),
        (lambda grid: grid.drop_isel(easting=[9, 10]), "not evenly spaced"),
        (lambda grid: grid.expand_dims(time=2), "two dimensions"),
        (lambda grid: grid.chunk(50), "whole grid in memory"),
    ],
)
def test_what_is_no_grid_is_refused(spoil, message):
    with pytest.raises(pf.InputError, match=message):
        pf.remove_trend(spoil(labelled(X)))


def test_a_lazy_grid_is_not_read_until_asked_and_a_bad_setting_fails_at_once():
    def unreadable(block):
        raise OSError("read")

    grid = labelled(X).chunk(50)
    grid = grid.copy(data=grid.data.map_blocks(unreadable, meta=np.empty((0, 0))))
    result = pf.upward_continuation(grid, 100)
    assert result.chunks == grid.chunks
    with pytest.raises(OSError, match="read"):
        result.compute()
    with pytest.raises(pf.InputError, match="height"):
        pf.upward_continuation(grid, -100)


@pytest.mark.slow
def test_lazy_tiles_share_their_automatic_values(tmp_path):
    grid = stored(random_field(900, 4, 0) * np.linspace(1, 30, 900), tmp_path / "in.zarr", 300)
    whole, lazy = (pf.edge_filter("tahg", x).values[60:-60, 60:-60] for x in (grid.compute(), grid))
    assert fields.relative_error(lazy, whole) < 0.02


@pytest.mark.slow
def test_a_cluster_goes_from_zarr_to_zarr_though_a_worker_dies(tmp_path):
    grid = stored(random_field(1600, 4, 0), tmp_path / "in.zarr", 320)
    output = tmp_path / "out.zarr"
    with local_cluster(2) as client:
        before = client.run(os.getpid)
        job = client.compute(pf.vertical_derivative(grid).to_zarr(output, compute=False))
        while not job.done() and not list(output.glob("field/**/[0-9]*")):
            time.sleep(0.01)
        assert not job.done()
        os.kill(min(before.values()), signal.SIGKILL)
        job.result(timeout=300)
        assert client.run(os.getpid) != before
    result, whole = xr.open_zarr(output)["field"], pf.vertical_derivative(grid.compute())
    assert np.isfinite(result.values).all()
    assert fields.relative_error(result.values[60:-60, 60:-60], whole.values[60:-60, 60:-60]) < 0.01


def test_only_the_lazy_module_imports_either_library():
    texts = {path.name: path.read_text() for path in SOURCES}
    words = "import xarray", "from xarray", "import dask", "from dask"
    importing = {
        name
        for name, text in texts.items()
        if any(line.strip().startswith(words) for line in text.splitlines())
    }
    assert importing == {"lazy.py"}


@pytest.mark.parametrize(
    ("crs", "centre", "cell", "scale"),
    [
        ("EPSG:4326", (20, 60), (1e-3, 5e-4), 1),
        ("EPSG:2229", (-118, 34), (150, 150), 1),
        ("EPSG:3857", (20, 60), (100, 100), 1),
        ("EPSG:32754", (141, -22), (50, 50), 0.01),
    ],
    ids=["degrees", "US feet", "Mercator", "scaled"],
)
def test_an_array_as_rioxarray_opens_it_lies_on_the_ground(crs, centre, cell, scale):
    """A point mass 300 m down, whose peak is 100 when it is 500 m down."""
    around = srs(f"+proj=aeqd +lon_0={centre[0]} +lat_0={centre[1]} +datum=WGS84")
    middle = osr.CoordinateTransformation(around, srs(crs)).TransformPoint(0, 0)
    x, y = (middle[axis] + np.arange(-80, 81) * cell[axis] * (1 - 2 * axis) for axis in (0, 1))
    cells = np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)]).tolist()
    ground = np.array(osr.CoordinateTransformation(srs(crs), around).TransformPoints(cells))
    field = 100 * 500**2 * 300 / ((ground[:, :2] ** 2).sum(1) + 300**2) ** 1.5
    reference = xr.DataArray(0, attrs={"crs_wkt": srs(crs).ExportToWkt()})
    array = xr.DataArray(
        (field.reshape(1, 161, 161) - 7) / scale,
        {"band": [1], "y": y, "x": x, "spatial_ref": reference},
        ("band", "y", "x"),
        attrs={"scale_factor": scale, "add_offset": 7.0},
    )
    assert float(pf.upward_continuation(array, 200).max()) == pytest.approx(100, abs=0.1)
    lazy = pf.upward_continuation(array.chunk(90), 200)
    assert float(lazy.max()) == pytest.approx(100, abs=0.1)
