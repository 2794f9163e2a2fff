"""Two dipoles under oblong cells, on a level with a slope."""

from benchmarks import fields
from benchmarks.fields import dipole
from potential_fields import algorithms as pf

CELL = (40.0, 55.0)
X, Y = fields.coordinates((190, 250), *CELL)
SLOPE = (0.004, -0.003)
REGIONAL = 50_000 + SLOPE[0] * X + SLOPE[1] * Y


def sources(x, y, up=0.0, field=fields.POLE, magnetization=None):
    return dipole(x - 700, y + 400, 400 + up, field, magnetization) + dipole(
        x + 900, y - 600, 520 + up, field, magnetization, -1.5e8
    )


def survey(values):
    return pf.Grid(values + REGIONAL, *CELL)
