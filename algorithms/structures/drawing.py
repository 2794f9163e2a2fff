"""From the network's marks to long, smooth lines of one kind each. Lengths are cells.

Lines are in (column, row), and keep to the cells that are `inside`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.parallel import each, strips
from ..core.polylines import Polylines, cross, dot, unit
from ..tracing.linking import bridge_gaps, link_points
from ..tracing.ridges import Neighbourhood, parabola_peak, sample_at
from .marks import FULL, Marks
from .network import ARTEFACT, CONTACT, OFFSET


class Join(NamedTuple):
    """Pieces of the `least_length` are joined across a `gap`, if they lie `sway` of it aside."""

    gap: float
    least_length: float
    sway: float
    # Their ends are judged at this scale. A coarse one overlooks the hooks at a crossing.
    scale: float = 1.0


class Pen(NamedTuple):
    """How a group of kinds is drawn."""

    # A line is followed down to this likelihood.
    faintest: float
    joins: tuple[Join, ...]
    smoothing_passes: int
    # The line is broken where it turns by more degrees than this between two arms of this length.
    most_turn: float
    arm: float
    least_length: float


_ROCK_JOINS = (
    Join(4, 1.5, 0.2),
    Join(9, 5, 0.2),
    Join(10, 25, 0.2, 4),
    Join(20, 12, 0.1, 2),
    Join(36, 25, 0.08, 4),
)
_FAULT_JOINS = Join(4, 1.5, 0.2), Join(12, 5, 0.2), Join(30, 15, 0.12, 2)
_TRACK_JOINS = Join(6, 1.5, 0.15), Join(14, 4, 0.1), Join(60, 10, 0.03)
_MEND = Join(20, 12, 0.2, 5)
_ROCKS = Pen(0.2, _ROCK_JOINS, smoothing_passes=3, most_turn=180, arm=5, least_length=8)
_FAULTS = Pen(0.1, _FAULT_JOINS, smoothing_passes=250, most_turn=14, arm=12, least_length=32)
_SURVEY_LINES = Pen(0.08, _TRACK_JOINS, smoothing_passes=250, most_turn=10, arm=12, least_length=25)
# A ruled line turns by fewer degrees than this between arms of this length.
_RULED_TURN, _RULED_ARM = 4, 25
# A line's kind is that which prevails over this many vertices to each side.
_KIND_REACH = 18
# A contact is not carried across ground that is unmarked for this many to each side.
_UNMARKED_REACH = 3


def draw_rocks(marks: Marks, inside: np.ndarray) -> Polylines:
    """Contacts, ridges and troughs together: a line runs on where only its kind is in doubt."""
    return _traced(marks.any_rock, marks.rock_strike, inside, _ROCKS)


def draw_faults(marks: Marks, inside: np.ndarray) -> Polylines:
    return _traced(marks.likelihood[OFFSET], marks.fault_strike, inside, _FAULTS)


def draw_survey_lines(marks: Marks, inside: np.ndarray) -> Polylines:
    return _traced(marks.likelihood[ARTEFACT], None, inside, _SURVEY_LINES)


def mended(rocks: Polylines) -> Polylines:
    """After stretches were taken out, as where a dyke had turned into a tie line."""
    return _joined(rocks, _MEND).resampled(1)


def ruled_stretches(lines: Polylines, least_length: float) -> Polylines:
    """The parts that are as straight as if drawn with a ruler."""
    lines = lines.select(lines.lengths >= least_length)
    lines = lines.runs(_turns(lines, _RULED_ARM) < math.radians(_RULED_TURN))
    return lines.select(lines.lengths >= least_length)


def _traced(
    image: np.ndarray, strike: np.ndarray | None, inside: np.ndarray, pen: Pen
) -> Polylines:
    def find(rows: slice) -> np.ndarray:
        row, column = np.nonzero((image[rows] > pen.faintest * FULL) & inside[rows])
        return _crests(image, strike, row + rows.start, column)

    crests = np.concatenate(each(find, strips(*image.shape)))
    lines = link_points(crests[:, :2], crests[:, 2:], crests[:, :2])
    for number, join in enumerate(pen.joins):
        if number:
            lines = lines.resampled(1).smoothed(1)
            lines = lines.runs(_turns(lines, pen.arm) < math.radians(3 * pen.most_turn))
        lines = _joined(lines, join)
    lines = lines.resampled(1).smoothed(pen.smoothing_passes)
    lines = lines.runs(_turns(lines, pen.arm) < math.radians(pen.most_turn))
    return lines.select(lines.lengths >= pen.least_length)


def _joined(lines: Polylines, join: Join) -> Polylines:
    long = lines.lengths >= join.least_length
    joined = bridge_gaps(lines.select(long), join.gap, join.scale, join.sway, overlap=1)
    lines = Polylines.joined([_onward(joined, 3 * join.scale), lines.select(~long)])
    return lines.select(lines.counts > 2)


def _onward(lines: Polylines, reach: float) -> Polylines:
    """Without the steps back that a join makes where two ends had passed each other."""
    backward = dot(lines.steps, lines.headings(lines.chainage, lines.owner, reach)) < 0
    keep = ~(backward | np.roll(backward, 1))
    keep[np.r_[lines.first, lines.last]] = True
    return Polylines.from_counts(lines.vertices[keep], lines.total(keep.astype(int)))


def _crests(
    image: np.ndarray, strike: np.ndarray | None, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Of these cells, the highest across the strike: rows of column, row and tangent.

    The network's strike keeps a line on its own bed, where the image's would make rungs.
    """
    around = Neighbourhood(image, rows, columns)
    if strike is None:
        normals = around.curvatures()[0]
    else:
        cosine, sine = strike[:, rows, columns].astype(np.float32)
        angle = np.arctan2(sine, cosine) / 2
        normals = np.column_stack([-np.sin(angle), np.cos(angle)])
    before, here, after = around.between(*-normals.T), around.at(0, 0), around.between(*normals.T)
    top = (here >= before) & (here > after)
    offset = parabola_peak(before[top], here[top], after[top])[0]
    normals = normals[top]
    places = around.cells[top] + offset[:, None] * normals
    return np.column_stack([places, -normals[:, 1], normals[:, 0]])


def _turns(lines: Polylines, arm: float) -> np.ndarray:
    """Radians at each vertex."""
    before, after = (
        unit(side * (lines.at(lines.chainage + side * arm, lines.owner) - lines.points))
        for side in (-1, 1)
    )
    turns = np.abs(np.arctan2(cross(before, after), dot(before, after)))
    turns[np.r_[lines.first, lines.last]] = 0
    return turns


def of_one_kind(lines: Polylines, marks: Marks) -> tuple[Polylines, np.ndarray]:
    """Cut where a contact becomes a ridge for good. Returns the lines and their kinds."""

    def votes(lines: Polylines) -> np.ndarray:
        return np.column_stack([sample_at(m, lines.points) for m in marks.likelihood[:OFFSET]])

    prevailing = lines.running_mean(lines.running_mean(votes(lines), _KIND_REACH), _KIND_REACH)
    rank = np.arange(len(lines.points)) - lines.first[lines.owner]
    has_room = np.minimum(rank, lines.counts[lines.owner] - rank) > _KIND_REACH
    kind = prevailing.argmax(1)
    lines = lines.cut(np.flatnonzero((kind != np.roll(kind, 1)) & has_room))
    # A dyke may fade and come back, but two bodies' sides in line are no one contact.
    is_contact = lines.mean(votes(lines)).argmax(1)[lines.owner] == CONTACT
    is_marked = (
        lines.running_mean(votes(lines).sum(1), _UNMARKED_REACH) > _ROCKS.faintest * FULL / 2
    )
    lines = lines.runs(is_marked | ~is_contact)
    return lines, lines.mean(votes(lines)).argmax(1)
