"""The Transforms group: field in, field out."""

from .continuation import DownwardContinuation, UpwardContinuation
from .derivative import Derivative
from .magnetic import PseudoGravity, ReduceToEquator, ReduceToPole
from .power_spectrum import PowerSpectrum
from .separation import BandPass, DirectionalFilter, RemoveTrend, SvdDenoise

ALGORITHMS = (
    ReduceToPole,
    ReduceToEquator,
    PseudoGravity,
    UpwardContinuation,
    DownwardContinuation,
    Derivative,
    BandPass,
    DirectionalFilter,
    RemoveTrend,
    SvdDenoise,
    PowerSpectrum,
)
