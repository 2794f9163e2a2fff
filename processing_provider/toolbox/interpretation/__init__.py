"""The Interpretation group: from maps to points and lines, and against mapped geology."""

from .comparison import CompareFaults, CompareFilters
from .consensus import EdgeConsensus
from .tracing import EdgePoints, Lineaments, Worms

ALGORITHMS = (EdgePoints, Lineaments, Worms, EdgeConsensus, CompareFaults, CompareFilters)
