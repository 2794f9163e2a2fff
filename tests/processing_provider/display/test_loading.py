from qgis.core import QgsRasterLayer

from benchmarks import fields
from support import column, loaded

X, Y = fields.coordinates((110, 120), 50)
BLOCK = fields.block(X, Y, 1400, 1100, 150, 1500)


def test_a_result_loads_named_and_stretched_about_zero(qgis):
    spiked = fields.noisy(BLOCK, 0.2)
    spiked[5, 5] = 1e5
    qgis.run(
        "derivative",
        load=True,
        INPUT=QgsRasterLayer(str(qgis.grid(spiked)), "Osborne"),
        DIRECTION=1,
        OUTPUT="TEMPORARY_OUTPUT",
    )
    renderer = loaded()["Derivative east – Osborne"].renderer()
    assert renderer.type() == "singlebandpseudocolor"
    assert renderer.classificationMin() == -renderer.classificationMax()
    assert 0.5 < renderer.classificationMax() < 2


def test_depths_load_with_a_class_for_every_point(qgis):
    qgis.run(
        "euler",
        load=True,
        INPUT=qgis.grid(BLOCK),
        OUTPUT=qgis.path(".shp"),
        CLUSTERS="TEMPORARY_OUTPUT",
    )
    assert len(loaded()) == 2
    for layer in loaded().values():
        assert layer.renderer().classAttribute() == "depth"
        assert layer.featureCount() > 0
        assert all(layer.renderer().symbolForValue(depth) for depth in column(layer, "depth"))
