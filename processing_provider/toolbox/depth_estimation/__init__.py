"""The Depth estimation group."""

from .euler import Euler, ImprovedEuler
from .style_by_depth import StyleByDepth
from .tilt_depth import TiltDepth

ALGORITHMS = (Euler, ImprovedEuler, TiltDepth, StyleByDepth)
