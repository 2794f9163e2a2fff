"""The Edge filters group."""

from functools import partial

from ....algorithms.edges.catalogue import EDGE_FILTERS
from .balancers import AutomaticGainControl, HilbertBalance
from .filters import FilterAlgorithm
from .formula import EdgeFormula

ALGORITHMS = (
    *(partial(FilterAlgorithm, declared) for declared in EDGE_FILTERS),
    EdgeFormula,
    HilbertBalance,
    AutomaticGainControl,
)
