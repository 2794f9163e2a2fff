"""The Gravity group: from the gravimeter's readings to an anomaly."""

from .anomaly import GravityAnomaly
from .practice import SyntheticGravitySurvey
from .stations import GravityStations

ALGORITHMS = (GravityStations, GravityAnomaly, SyntheticGravitySurvey)
