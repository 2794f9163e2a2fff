import numpy as np
import pytest

from benchmarks import fields
from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.catalogue import MODELS
from support import CENTRE, REFERENCE, layer_of, read, wkt_points

STATIONS = pf.Grid(np.zeros((8, 9)), 50, 50)
FIELDS = "top:double,bottom:double,property:double,name:string"


def box(west, east, south, north):
    return np.array(
        [(west, south), (east, south), (east, north), (west, north), (west, south)], float
    )


def polygon(*rings):
    return "(" + ", ".join(wkt_points(*ring) for ring in rings) + ")"


@pytest.mark.parametrize("clockwise", [False, True])
def test_a_prism_matches_harmonica(clockwise):
    ring = box(100, 300, -250, -100)[:: -1 if clockwise else 1]
    gravity = pf.prism_field(STATIONS, [pf.Prism([ring], 30, 180, 400)], sensor_height=20)
    np.testing.assert_allclose(gravity.values, REFERENCE["prisms"]["gravity"], rtol=1e-5)
    magnetic = pf.prism_field(STATIONS, [pf.Prism([ring], 30, 180, 2.5)], (-53, 7), (20, -110), 20)
    np.testing.assert_allclose(magnetic.values, REFERENCE["prisms"]["magnetic"], rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_triangles_add_up_to_their_rectangle(seed):
    inside = np.random.RandomState(seed).uniform((100, -250), (300, -100))
    corners = box(100, 300, -250, -100)
    triangles = [
        pf.Prism([np.array([a, b, inside])], 30, 180, 2.5) for a, b in zip(corners, corners[1:])
    ]
    result = pf.prism_field(STATIONS, triangles, (-53, 7), (20, -110), 20)
    np.testing.assert_allclose(result.values, REFERENCE["prisms"]["magnetic"], rtol=1e-5)


def test_a_wide_outcrop_is_a_bouguer_slab():
    slab = pf.Prism([box(0, 1e7, -1e7, 1e7)], 0, 100, 1000)
    gravity = pf.prism_field(STATIONS, [slab]).values
    assert gravity[0, 0] == pytest.approx(4.1936 / 2, rel=1e-3)


def test_holes_and_parts_through_qgis(qgis):
    ring, island = (
        polygon(box(-900, 900, -600, 600), box(-300, 300, -200, 200)),
        polygon(box(1200, 1500, 0, 400)),
    )
    bodies = layer_of(
        "MultiPolygon", [(f"MULTIPOLYGON({ring}, {island})", 150, 400, 2, "a")], FIELDS
    )
    extent = f"{CENTRE[0] - 2500},{CENTRE[0] + 2500},{CENTRE[1] - 2000},{CENTRE[1] + 2000}"
    result = qgis.raster(
        "prismmodel",
        bodies,
        FIELD_TYPE=1,
        INCLINATION=90,
        DECLINATION=0,
        EXTENT=extent,
        CELL_SIZE=50,
        SENSOR_HEIGHT=50,
    )
    x, y = fields.coordinates((80, 100), 50)
    parts = ((0, 0, 900, 600, 2), (0, 0, 300, 200, -2), (1350, 200, 150, 200, 2))
    truth = sum(m * fields.block(x - e, y - n, a, b, 200, 450) for e, n, a, b, m in parts)
    assert fields.relative_error(result, truth) < 0.002


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ((None, 400, 1), "no value in the field 'top'"),
        ((500, 400, 1), "below its bottom"),
        ((-5, 400, 1), "above the sensor"),
    ],
)
def test_a_bad_body_is_named(qgis, values, words):
    square = f"POLYGON{polygon(box(0, 500, 0, 500))}"
    bodies = layer_of(
        "Polygon", [(square, 10, 20, 1, "good"), (square, *values, "granite")], FIELDS
    )
    message = qgis.refusal("prismmodel", bodies)
    assert "Feature 2 ('granite')" in message
    assert words in message


def test_depths_typed_as_text_and_a_crossed_outline(qgis):
    bow_tie = f"POLYGON{polygon([(0, 0), (400, 400), (400, 0), (0, 400), (0, 0)])}"
    halves = [[(x, 0), (200, 200), (x, 400), (x, 0)] for x in (0, 400)]
    typed = layer_of(
        "Polygon", [(bow_tie, "50,5", " 300 ", "250")], "top:string,bottom:string,property:string"
    )
    clean = layer_of(
        "Polygon", [(f"POLYGON{polygon(half)}", 50.5, 300, 250, "") for half in halves], FIELDS
    )
    np.testing.assert_allclose(
        qgis.raster("prismmodel", typed), qgis.raster("prismmodel", clean), rtol=1e-5
    )


@pytest.mark.parametrize("index", range(len(MODELS)))
def test_a_models_bodies_give_its_grid(qgis, index):
    from qgis.core import QgsRasterLayer

    made = qgis.run("syntheticmodel", MODEL=index, OUTPUT=qgis.path(), BODIES=qgis.path(".gpkg"))
    model, layer = MODELS[index], QgsRasterLayer(made["OUTPUT"])
    assert layer.crs().authid() == "EPSG:32633"
    angles = {}
    if model.field:
        names = "INCLINATION", "DECLINATION", "MAG_INCLINATION", "MAG_DECLINATION"
        angles = {"FIELD_TYPE": 1, **dict(zip(names, (*model.field, *(model.magnetization or ()))))}
    again = qgis.raster("prismmodel", made["BODIES"], EXTENT=layer, CELL_SIZE=model.cell, **angles)
    assert fields.relative_error(again, read(made["OUTPUT"])) < 0.002


def test_three_blocks_and_their_seeded_noise(qgis):
    clean, one, again, other = (
        read(qgis.run("syntheticmodel", NOISE=noise, SEED=seed, OUTPUT=qgis.path())["OUTPUT"])
        for noise, seed in ((0, 0), (5, 1), (5, 1), (5, 2))
    )
    x, y = fields.coordinates((100, 200), 200)
    tops = {-11_500: 300, 500: 600, 11_500: 900}
    truth = sum(3.5 * fields.block(x - e, y, 2500, 5000, top, top + 200) for e, top in tops.items())
    assert fields.relative_error(clean, truth) < 1e-5
    assert (one - clean).std() == pytest.approx(0.05 * np.abs(clean).max(), rel=0.02)
    assert (one == again).all()
    assert (one != other).any()
