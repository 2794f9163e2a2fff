"""The Transforms group: field in, field out."""

from .continuation import DownwardContinuation, UpwardContinuation
from .derivative import Derivative
from .magnetic import PseudoGravity, ReduceToEquator, ReduceToPole
from .merging import MergeGrids
from .power_spectrum import PowerSpectrum
from .separation import BandPass, DirectionalFilter, RemoveTrend, SvdDenoise
from .surfaces import ContinueToSurface

ALGORITHMS = (
    ReduceToPole,
    ReduceToEquator,
    PseudoGravity,
    UpwardContinuation,
    DownwardContinuation,
    ContinueToSurface,
    MergeGrids,
    Derivative,
    BandPass,
    DirectionalFilter,
    RemoveTrend,
    SvdDenoise,
    PowerSpectrum,
)
