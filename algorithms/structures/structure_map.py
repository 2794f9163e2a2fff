"""From the field to one layer of lines, each with its kind and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import monitor
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.polylines import Polylines
from ..core.round_numbers import rounded
from ..core.windows import surrounded
from ..fourier.spectrum import Spectrum
from ..tracing.lineaments import MIN_LENGTH_CELLS
from ..tracing.ridges import OUTLINE_CELLS
from ..tracing.splitting import split_at_corners
from .broad_contacts import trace_broad_contacts
from .confidence import BROAD_CONTACT, confidence_from, marked_evidence
from .drawing import draw_faults, draw_rocks, of_one_kind
from .likelihood import MarkedField, mark_field
from .line_profiles import profiles_of
from .marks import mean_along
from .network import ARTEFACT, CONTACT, KINDS, OFFSET
from .survey_lines import find_survey_lines, parted_from_the_survey, runs_along

# For each group, unless one is given. Real beds end and bend in more ways than simulated ones, so
# offsets need more. Artefacts are hidden, and a basin may have no surer lines than its broad ones.
_LEAST_CONFIDENCE = np.array([0.6, 0.6, 0.6, 0.7, 0, 0])
# The likelihood of a contact from which a ridge or a trough may be one after all.
_MAY_BE_CONTACT = 0.07


@dataclass(frozen=True, eq=False)
class Structures:
    """`lines` are in (east, north) metres from the first cell. The rest has one value a line.

    `depth` is metres below the ground, and NaN where it is not known. `survey_azimuths` are those
    of the flight or tie lines that were found.
    """

    lines: Polylines
    kind: np.ndarray
    confidence: np.ndarray
    length: np.ndarray
    strike: np.ndarray
    depth: np.ndarray
    survey_azimuths: tuple[float, ...] = ()

    def columns(self) -> dict[str, np.ndarray]:
        names = "kind", "confidence", "length", "strike", "depth"
        return {name: getattr(self, name) for name in names}


class Candidates(NamedTuple):
    """Every line that was drawn, in (column, row) of the working grid, with what speaks for it."""

    lines: Polylines
    group: np.ndarray
    evidence: np.ndarray
    survey_azimuths: list[float]

    @property
    def kind(self) -> np.ndarray:
        return np.where(self.group == BROAD_CONTACT, CONTACT, self.group)


def find_structures(
    source: Grid | Spectrum,
    *,
    gravity: bool = False,
    upward: float | None = None,
    min_length: float | None = None,
    sensor_height: float = 0.0,
    line_azimuth: float | None = None,
    min_confidence: float | None = None,
    detail: str = "automatic",
) -> Structures:
    """Draw each contact, ridge, trough, offset and survey line once.

    A small network that has learned from simulated surveys marks the structures, and the marks
    are traced into lines.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        Gravity, or magnetics reduced to the pole, in any unit.
    gravity : bool, optional
        Whether the field is gravity.
    upward : float, optional
        Metres by which the field is first continued upward. By default half a working cell.
    min_length : float, optional
        The shortest line in metres. By default 15 working cells.
    sensor_height : float, optional
        Metres from the ground up to the sensor, which are taken off the depths.
    line_azimuth : float, optional
        The flight lines' direction in degrees clockwise from map north, if it is known.
    min_confidence : float, optional
        Lines that are less sure than this, from 0 to 1, are left out. By default 0.6, and 0.7 for
        offsets; artefacts and gravity's broad contacts are all kept.
    detail : {"automatic", "fine", "regional"}, optional
        The working cell is chosen from the width of the anomalies. "fine" takes 0.7 of that, and
        "regional" twice it.

    Returns
    -------
    Structures
        `lines` in (east, north) metres from the first cell, and for each line its `kind`, its
        `confidence` from 0 to 1, its `length` in metres, its `strike` in degrees and its `depth`
        in metres below the ground, which is NaN where it is not known.

    References
    ----------
    Ronneberger et al. 2015, for the U-Net; Naprstek and Smith 2022, for learning lineaments from
    simulations alone.

    Examples
    --------
    A thin dyke that strikes north, 150 m down:

    >>> east = 50.0 * np.arange(-50, 50)
    >>> field = np.tile(16e3 * 150 / (east**2 + 150**2), (100, 1))
    >>> noise = np.random.RandomState(0).standard_normal(field.shape)
    >>> found = pf.find_structures(pf.Grid(field + noise, 50, 50))
    >>> print(*found.kind, round(found.strike[0]) % 180)
    ridge 0
    """
    stages = monitor.steps(range(2))
    next(stages)
    marked = mark_field(source, gravity, upward, line_azimuth, detail)
    next(stages)
    found = map_structures(marked, min_length, min_confidence, sensor_height)
    next(stages, None)
    return found


def map_structures(
    marked: MarkedField,
    min_length: float | None = None,
    min_confidence: float | None = None,
    sensor_height: float = 0.0,
) -> Structures:
    working, cell = marked.working, marked.working.cell_size
    if min_length is None:
        min_length = MIN_LENGTH_CELLS * cell
        monitor.choice(f"Lines shorter than {rounded(min_length)} m are left out.")
    if min_confidence is None:
        rocks, faults = _LEAST_CONFIDENCE[[CONTACT, OFFSET]]
        monitor.choice(
            f"Lines with a confidence under {rocks:g} are left out, and offsets under {faults:g}."
            + " Broad gravity contacts are kept, whatever their confidence." * marked.gravity
        )
    require_range("The minimum length", min_length, 0)
    require_range("The minimum confidence", min_confidence or 0, 0, 1)
    require_range("The sensor height", sensor_height, 0)

    drawn = find_candidates(marked)
    confidence = confidence_from(drawn.evidence, drawn.group).round(3)
    # Each vertex carries the number of its candidate, through whatever cuts the lines.
    vertices = np.column_stack([marked.on_ground(drawn.lines).points, drawn.lines.owner])
    lines = Polylines(vertices, drawn.lines.starts)
    least = _LEAST_CONFIDENCE[drawn.group] if min_confidence is None else min_confidence
    is_sure = confidence >= least
    sides = split_at_corners(
        lines.select(is_sure & (drawn.group == CONTACT)),
        max(min_length, MIN_LENGTH_CELLS * cell),
        cell,
    )
    lines = Polylines.joined([sides, lines.select(is_sure & (drawn.group != CONTACT))])
    lines = lines.runs(working.covers(lines.points - marked.shift, surrounded(working.valid, 1)))
    lines = lines.select(lines.lengths >= min_length)
    candidate = lines.vertices[lines.first, 2].astype(int)
    lines, kind = lines.bare, drawn.kind[candidate]
    profiles = profiles_of(marked, lines, kind < OFFSET)
    # A gently dipping contact has nearly the anomaly of a dyke.
    as_contact = mean_along(drawn.lines, marked.marks.likelihood[CONTACT])[candidate]
    kind = np.where(profiles.is_plain_contact & (as_contact > _MAY_BE_CONTACT), CONTACT, kind)
    of_artefacts = lines.strikes[kind == ARTEFACT]
    found = Structures(
        lines,
        np.array(KINDS)[kind],
        confidence[candidate],
        lines.lengths,
        lines.strikes,
        np.maximum(profiles.depth - sensor_height, 0),
        tuple(a for a in drawn.survey_azimuths if runs_along(of_artefacts, [a]).any()),
    )
    _log(found)
    return found


def find_candidates(marked: MarkedField) -> Candidates:
    working, marks = marked.working, marked.marks
    inside = surrounded(working.valid, OUTLINE_CELLS)
    rocks, faults = draw_rocks(marks, inside), draw_faults(marks, inside)
    artefacts, azimuths = find_survey_lines(marked, rocks, inside)
    rocks, faults, artefacts = parted_from_the_survey(marked, rocks, faults, artefacts, azimuths)
    rocks, kind = of_one_kind(rocks, marks)
    images = marks.any_rock, marks.likelihood[OFFSET], marks.likelihood[ARTEFACT]
    parts = [rocks, faults, artefacts]
    groups = [kind, np.full(len(faults), OFFSET), np.full(len(artefacts), ARTEFACT)]
    evidence = [marked_evidence(*pair) for pair in zip(parts, images)]
    if marked.gravity:
        is_sure = confidence_from(evidence[0], kind) >= _LEAST_CONFIDENCE[kind]
        broad, own = trace_broad_contacts(marked, rocks.select(is_sure))
        parts.append(broad)
        groups.append(np.full(len(broad), BROAD_CONTACT))
        evidence.append(own)
    return Candidates(
        Polylines.joined(parts), np.concatenate(groups), np.vstack(evidence), azimuths
    )


def _log(found: Structures) -> None:
    for kind in KINDS:
        if (lengths := found.length[found.kind == kind]).size:
            km = rounded(lengths.sum() / 1000)
            monitor.info(f"{kind.capitalize()}s: {lengths.size:,}, with a total length of {km} km.")
    if not found.kind.size:
        monitor.nothing_found(
            "No structure was found, so the layer is empty. Nothing long and clear enough stands "
            "above the noise. Set DETAIL to Regional, or lower MIN_CONFIDENCE."
        )
    if found.survey_azimuths:
        monitor.warn(
            "The grid has stripes along its survey lines, at "
            f"{' and '.join(f'{round(azimuth) % 180}°' for azimuth in found.survey_azimuths)}. "
            "They are marked as artefacts, and the geology was traced across them. "
            "'Microlevel' can take them out of the grid."
        )
