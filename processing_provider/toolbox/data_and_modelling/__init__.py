"""The Data and modelling group: bringing a grid in, and making one."""

from .igrf import Igrf
from .import_geosoft import ImportGeosoft
from .prism_model import PrismModel
from .synthetic_model import SyntheticModel

ALGORITHMS = (SyntheticModel, PrismModel, ImportGeosoft, Igrf)
