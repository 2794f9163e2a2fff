"""The Surveys group: from the magnetometer's file to a clean grid."""

from .gridding import GridPoints, Microlevel
from .import_survey import ImportSurvey
from .line_corrections import HeadingCorrection, LagCorrection, TieLineLevelling
from .practice import SyntheticSurvey
from .quality import SurveyQuality
from .reading_corrections import Compensation, Despike, DiurnalCorrection, IgrfPoints
from .save_readings import SaveReadings

ALGORITHMS = (
    ImportSurvey,
    SurveyQuality,
    Despike,
    Compensation,
    DiurnalCorrection,
    LagCorrection,
    IgrfPoints,
    HeadingCorrection,
    TieLineLevelling,
    GridPoints,
    Microlevel,
    SyntheticSurvey,
    SaveReadings,
)
