import csv

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from benchmarks import fields
from potential_fields.algorithms.core.errors import InputError
from potential_fields.algorithms.tracing.sections import onto_section, stations_along
from potential_fields.desktop.on_the_map import line_at, moved
from potential_fields.desktop.profile_tab import ProfileTab
from support import CENTRE, UTM, layer_of, wkt_points

CRS = QgsCoordinateReferenceSystem(UTM)
# Wider than the squares in which a grid is read.
X, Y = fields.coordinates((60, 700), 50)
LINE = CENTRE + np.array([[-9000.0, 0], [11_000, 0], [11_000, 2500]])
SCALE = 0.9996


def add(layer):
    return QgsProject.instance().addMapLayer(layer)


def depths(*rows, name="depths"):
    rows = [(f"POINT{wkt_points((x, y))}", depth) for x, y, depth in rows]
    return add(layer_of("Point", rows, "depth:double", name=name))


@pytest.fixture
def tab(qgis, open_tab, settle):
    plane = np.where(np.abs(X) < 300, np.nan, 0.01 * X + 0.03 * Y)
    grid = add(QgsRasterLayer(str(qgis.grid(plane)), "=$a^$"))
    points = depths(
        (1000, 200, 150), (2000, -400, 250), (3000, 900, 1), (-9100, 0, 1), (0, 0, None)
    )
    made = open_tab(ProfileTab)
    made.canvas.setLayers([points, grid])
    made.show_line(LINE, CRS)
    settle()
    return made


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
def test_a_profile_has_the_true_values_and_ground_metres_in_any_crs(tab, settle, crs):
    crs = QgsCoordinateReferenceSystem(crs)
    tab.show_line(moved(LINE, CRS, crs), crs)
    settle()
    section = tab.section
    assert section.distance[-1] == pytest.approx(22_500 / SCALE, abs=0.5)
    (x, y), values = (moved(section.stations, crs, CRS) - CENTRE).T, section.curves[0].values
    is_clear = (np.abs(x) > 330) & (y < 1470)
    np.testing.assert_allclose(values[is_clear], (0.01 * x + 0.03 * y)[is_clear], atol=1e-3)
    assert np.isnan(values[(np.abs(x) < 300) | (y > 1501)]).all()
    (found,) = section.depths
    assert (section.reach, found.depth.tolist()) == (500, [150, 250])
    np.testing.assert_allclose(found.distance, np.array([10_000, 11_000]) / SCALE, atol=1)
    np.testing.assert_allclose(found.offset, [-200, 400], atol=5)


@pytest.mark.parametrize("seed", range(3))
def test_points_fall_on_the_nearest_place_of_a_bent_line(seed):
    random = np.random.RandomState(seed)
    vertices = np.column_stack([np.arange(5) * 100.0, random.uniform(-60, 60, 5)])
    points = random.uniform((100, -100), (300, 100), (50, 2))
    distance, offset = onto_section(stations_along(vertices, 500), points)
    dense = stations_along(vertices, 50_000)
    apart = np.linalg.norm(points[:, None] - dense, axis=-1)
    within = ~np.isin(apart.argmin(1), (0, len(dense) - 1))
    np.testing.assert_allclose(np.abs(offset[within]), apart.min(1)[within], atol=0.02)
    assert np.isfinite(distance).tolist() == within.tolist()


def test_the_table_holds_stations_and_depths_in_order_and_no_formula(qgis, tab):
    tab.save(str(path := qgis.path(".csv")))
    titles, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert titles[:5] == [
        "distance (m)",
        f"x ({UTM})",
        f"y ({UTM})",
        "grid =$a^$",
        "depth of depths (m)",
    ]
    table = np.array([[float(cell or "nan") for cell in row] for row in rows])
    assert (np.diff(table[:, 0]) >= 0).all()
    assert table[0, :4].tolist() == [0, 491_000, 7_570_000, -90]
    assert table[np.isfinite(table[:, 4])][:, [1, 4]].tolist() == [[501_000, 150], [502_000, 250]]


@pytest.mark.parametrize(
    ("ending", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")]
)
def test_a_picture_is_saved_whatever_a_layer_is_called(qgis, tab, ending, start):
    tab.save(str(path := qgis.path(ending)))
    assert path.read_bytes().startswith(start)
    assert not list(qgis.folder.glob(".partial*"))


def test_the_file_of_an_open_layer_is_not_replaced(qgis, tab):
    (path := qgis.path(".csv")).write_text("a,b\n1,2\n")
    add(QgsVectorLayer(str(path), "mine"))
    with pytest.raises(InputError, match="is open as 'mine'"):
        tab.save(str(path))
    assert path.read_text() == "a,b\n1,2\n"


def test_it_follows_the_layers_and_says_what_it_lacks(tab, settle):
    tab.layers.tick(far := depths((0, 5000, 100), name="far"))
    settle()
    assert "has no depth within 500 m" in tab.note.text()
    tab.plot.grab()
    assert len(tab.plot.figure.axes) == 2
    QgsProject.instance().removeMapLayer(far.id())
    tab.show_line(np.add(LINE, (0, 50_000)), CRS)
    settle()
    assert [found.name for found in tab.section.depths] == ["depths"]
    assert "has no data along this line" in tab.note.text()
    tab.plot.grab()
    tab.show_line(LINE[[0, 0]], CRS)
    settle()
    assert (tab.section, tab.export.isEnabled()) == (None, False)


def test_a_click_picks_the_nearest_part_or_outline(tab):
    parts = f"MULTILINESTRING({wkt_points((0, 0), (900, 0))}, {wkt_points((0, 500), (900, 500))})"
    ring = wkt_points((-1000, -1000), (1000, -1000), (0, 1500), (-1000, -1000))
    layers = layer_of("Polygon", [(f"POLYGON({ring})",)]), layer_of("MultiLineString", [(parts,)])
    tab.canvas.setLayers(list(map(add, layers)))
    tab.canvas.setExtent(QgsRectangle(*np.subtract(CENTRE, 1500), *np.add(CENTRE, 1500)))
    picks = [
        line_at(tab.canvas, np.add(CENTRE, at)) for at in ((100.0, 495), (0.0, -700), (5e3, 0))
    ]
    assert (picks[0][0] - CENTRE).tolist() == [[0, 500], [900, 500]]
    assert (len(picks[1][0]), picks[2]) == (4, None)
