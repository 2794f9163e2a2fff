"""The Depth estimation group."""

from .basement_depth import BasementDepth
from .euler import Euler, ImprovedEuler
from .profile_depth import ProfileDepth
from .source_parameters import SourceParameters
from .style_by_depth import StyleByDepth
from .tilt_depth import TiltDepth

ALGORITHMS = (
    ProfileDepth,
    SourceParameters,
    Euler,
    ImprovedEuler,
    TiltDepth,
    BasementDepth,
    StyleByDepth,
)
