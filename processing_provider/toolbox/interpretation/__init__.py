"""The Interpretation group: from maps to points and lines, and against mapped geology."""

from .comparison import CompareFaults, CompareFilters
from .consensus import EdgeConsensus
from .structures import FabricBreaks, StructureMap
from .tracing import EdgePoints, Lineaments, Worms

ALGORITHMS = (
    StructureMap,
    FabricBreaks,
    EdgePoints,
    Lineaments,
    Worms,
    EdgeConsensus,
    CompareFaults,
    CompareFilters,
)
