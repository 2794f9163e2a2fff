"""Finding a tool in the toolbox, and one's way in its dialog."""

import pytest
from qgis.gui import QgsProcessingToolboxProxyModel

from potential_fields.processing_provider.run.algorithm import Group
from support import provider


def branches(search=""):
    """Our groups in the real toolbox's order, each with the ids that this search leaves."""
    model = QgsProcessingToolboxProxyModel()
    model.setFilterString(search)

    def children(parent):
        return [model.index(row, 0, parent) for row in range(model.rowCount(parent))]

    def name(index):
        return model.toolboxModel().algorithmForIndex(model.mapToSource(index)).name()

    ours = [top for top in children(model.index(-1, -1)) if top.data() == "Potential Fields"]
    return {g.data(): [*map(name, children(g))] for top in ours for g in children(top)}


def test_the_groups_sort_in_working_order(plugin):
    titles = [title for title in branches() if "Workflows" not in title]
    assert titles == [group.title for group in Group]
    assert titles[0] == "2. Surveys"


@pytest.mark.parametrize(
    ("name", "searches"),
    {
        "derivative": "first vertical derivative,1VD,FVD,2VD,second vertical derivative,dz",
        "reducetopole": "RTP,reduction to the pole,reduce to the pole,reduced to pole",
        "reducetoequator": "RTE,reduction to the equator",
        "pseudogravity": "pseudogravity,pseudo-gravity transform",
        "upwardcontinuation": "upward continuation,upward continued",
        "bandpass": "low pass filter,highpass,Butterworth,regional residual separation",
        "removetrend": "detrend,trend removal",
        "powerspectrum": "radially averaged power spectrum,spectral analysis",
        "microlevel": "decorrugation,microleveling",
        "tiltangle": "TDR,tilt derivative",
        "analyticsignal": "analytical signal,total gradient,ASA",
        "totalhorizontalgradient": "THD,HGM,total horizontal derivative",
        "sunshading": "hillshade,shaded relief",
        "agc": "AGC",
        "euler": "Euler deconvolution",
        "sourceparameters": "SPI,local wavenumber,depth to magnetic basement",
        "worms": "worming,multiscale edge detection",
        "prismmodel": "forward modelling,forward modeling",
        "importgeosoft": "Oasis montaj,GRD",
    }.items(),
)
def test_the_usual_names_find_their_tool(plugin, name, searches):
    for search in searches.split(","):
        found = [tool for group in branches(search).values() for tool in group]
        assert name in found, search
        assert len(found) <= 12, search


@pytest.mark.parametrize("group", [*(group.value for group in Group), "workflows"])
def test_every_parameter_has_its_own_help(plugin, group):
    algorithms = [a for a in provider().algorithms() if a.groupId().lower() == group]
    assert algorithms
    lacking = [
        f"{algorithm.name()} {definition.name()}"
        for algorithm in algorithms
        for definition in algorithm.parameterDefinitions()
        if not definition.help().endswith(".") or definition.help() not in definition.toolTip()
    ]
    assert lacking == []
