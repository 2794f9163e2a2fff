"""From the field to one layer of lines, each with its kind and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core import monitor
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.polylines import Polylines
from ..core.windows import surrounded
from ..depth.profile_depth import profile_depth
from ..depth.profile_fit import Profiler
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import Spectrum
from ..tracing.lineaments import clip_to_data
from ..tracing.splitting import split_at_corners
from .broad_contacts import trace_broad_contacts
from .even_grid import evened
from .fabric import find_fabric
from .judging import CONFIDENCE, DEPTH, KIND, SCALE, judged
from .marks import CONTACT
from .merging import drawn_once, rejoined, without_twins
from .offsets import trace_offsets
from .strands import SCALES, trace_strands
from .survey_lines import off_the_tracks, survey_azimuths, trace_survey_lines, without_lines

KINDS = ("contact", "ridge", "trough", "offset", "artefact")
OFFSET, ARTEFACT = 3, 4
_LEAST_CELLS, _RIM_CELLS = 15, 5
# A line is followed down to the first confidence, and kept if its mean reaches the second.
_FOLLOWED, _KEPT = 0.08, 0.18
# Of two lines on one feature the finer stays, unless it is in doubt and the coarser is not.
_SURE, _BROAD_SCALE = 0.6, 6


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


def find_structures(
    source: Grid | Spectrum,
    *,
    gravity: bool = False,
    upward: float | None = None,
    min_length: float | None = None,
    sensor_height: float = 0.0,
    line_azimuth: float | None = None,
) -> Structures:
    """Draw each contact, ridge, trough, offset and survey line once.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        Gravity, or magnetics reduced to the pole, in any unit.
    gravity : bool, optional
        Whether the field is gravity.
    upward : float, optional
        Metres by which the field is first continued upward. By default half a cell.
    min_length : float, optional
        The shortest line in metres. By default 15 cells.
    sensor_height : float, optional
        Metres from the ground up to the sensor, which are taken off the depths.
    line_azimuth : float, optional
        The flight lines' direction in degrees clockwise from map north, if it is known.

    Returns
    -------
    Structures
        `lines` in (east, north) metres from the first cell, and for each line its `kind`, its
        `confidence` from 0 to 1, its `length` in metres, its `strike` in degrees and its `depth`
        in metres below the ground, which is NaN where it is not known.
    """
    spectrum = evened(Spectrum.of(source))
    grid, cell = spectrum.grid, spectrum.grid.cell_size
    if upward is None:
        upward = cell / 2
        monitor.choice(f"Upward continuation chosen: {upward:.4g} m, half a cell.")
    if min_length is None:
        min_length = _LEAST_CELLS * cell
        monitor.choice(f"Least length chosen: {min_length:.4g} m.")
    require_range("The least length", min_length, 0)
    require_range("The sensor height", sensor_height, 0)
    require_range("The azimuth of the lines", line_azimuth or 0, -360, 360)
    stages = iter(monitor.steps(range(2)))

    next(stages)
    lines = _candidates(spectrum, gravity, upward)
    finest = lines.select(lines.vertices[lines.first, SCALE] < 1.5)
    given = [] if line_azimuth is None else [line_azimuth % 180, (line_azimuth + 90) % 180]
    azimuths = given or survey_azimuths(finest, grid, sensor_height)
    artefacts = trace_survey_lines(finest, azimuths, cell, sensor_height)
    if len(artefacts):
        spectrum = without_lines(spectrum, artefacts)
        lines = _candidates(spectrum, gravity, upward)
        artefacts.vertices[:, KIND] = ARTEFACT

    lines = off_the_tracks(lines, artefacts, cell)
    lines = lines.runs(lines.vertices[:, CONFIDENCE] > _FOLLOWED)
    lines = lines.select(lines.mean(lines.vertices[:, CONFIDENCE]) > _KEPT)
    lines = drawn_once(lines, cell)

    next(stages)
    offsets = trace_offsets(find_fabric(Derivatives(spectrum, upward + cell / 2)))
    others = [_as_judged(*offsets, OFFSET, 1)]
    if gravity:
        broad = trace_broad_contacts(Derivatives(spectrum, upward + 1.5 * cell))
        others.append(_as_judged(*broad, CONTACT, _BROAD_SCALE))
    lines = Polylines.joined([lines, Polylines.joined(others).resampled(cell), artefacts])
    lines = rejoined(without_twins(lines, _rank(lines), cell), cell)
    # A dyke that was joined across a gap takes the place of what was drawn there.
    lines = without_twins(lines, np.argsort(np.argsort(lines.lengths)), cell, fine=True)
    is_contact = lines.vertices[lines.first, KIND] == CONTACT
    contacts = split_at_corners(
        lines.select(is_contact), max(min_length, _LEAST_CELLS * cell), cell
    )
    lines = clip_to_data(Polylines.joined([contacts, lines.select(~is_contact)]), grid)
    # The fill beyond the survey bends what runs into it, which makes lines along the outline.
    inside = grid.covers(lines.points, surrounded(grid.valid, _RIM_CELLS))
    is_artefact = lines.vertices[:, KIND].round() == ARTEFACT
    lines = lines.runs((lines.running_mean(inside, 2 * _RIM_CELLS) > 0) | is_artefact)
    lines = lines.select(lines.lengths >= min_length)
    next(stages, None)

    kind = np.array(KINDS)[np.rint(lines.vertices[lines.first, KIND]).astype(int)]
    depth = _depths(spectrum, lines, gravity, upward + cell / 2) - sensor_height
    found = Structures(
        Polylines(lines.points, lines.starts),
        kind,
        lines.mean(lines.vertices[:, CONFIDENCE]).round(3),
        lines.lengths,
        lines.strikes,
        depth,
        tuple(azimuths) if "artefact" in kind else (),
    )
    _log(found)
    return found


def _candidates(spectrum: Spectrum, gravity: bool, upward: float) -> Polylines:
    strands = trace_strands(Derivatives(spectrum, upward), gravity)
    profiler = Profiler(Derivatives(spectrum, upward + spectrum.grid.cell_size / 2), gravity)
    own = strands.vertices[strands.first, SCALE].round()
    return Polylines.joined([judged(strands.select(own == s), profiler, s) for s in SCALES])


def _as_judged(lines: Polylines, confidence: np.ndarray, kind: int, scale: int) -> Polylines:
    vertices = np.zeros((len(lines.points), DEPTH + 1))
    vertices[:, :2], vertices[:, KIND], vertices[:, SCALE] = lines.points, kind, scale
    vertices[:, CONFIDENCE], vertices[:, DEPTH] = confidence[lines.owner], np.nan
    return Polylines(vertices, lines.starts)


def _depths(spectrum: Spectrum, lines: Polylines, gravity: bool, upward: float) -> np.ndarray:
    """The median along each contact, ridge and trough, or NaN where no profile holds."""
    has_top = np.flatnonzero(lines.vertices[lines.first, KIND].round() < OFFSET)
    depth = np.full(len(lines), np.nan)
    if has_top.size:
        with monitor.quietly():
            own = lines.select(np.isin(np.arange(len(lines)), has_top))
            found = profile_depth(spectrum, own, gravity=gravity, upward=upward)
        solved, counts = np.unique(found.line, return_counts=True)
        depth[has_top[solved]] = Polylines.from_counts(found.points, counts).median(found.depth)
    return depth


def _rank(lines: Polylines) -> np.ndarray:
    """Artefacts, sure offsets, sure lines from fine to coarse, broad contacts, and the rest."""
    mean = lines.mean(lines.vertices)
    kind, sure = np.rint(mean[:, KIND]), mean[:, CONFIDENCE] > _SURE
    scale = mean[:, SCALE].round()
    broad = scale == _BROAD_SCALE
    keys = -scale, broad, sure & (kind == OFFSET), sure & ~broad, kind == ARTEFACT
    return np.argsort(np.lexsort(keys))


def _log(found: Structures) -> None:
    for kind in KINDS:
        lengths = found.length[found.kind == kind]
        monitor.info(f"{kind.capitalize()}s: {lengths.size}, {lengths.sum() / 1000:.4g} km in all.")
    if not found.kind.size:
        monitor.nothing_found(
            "No structure was found, so the layer is empty. Nothing long and straight enough "
            "stands above the noise; if the cells are much finer than the data, resample them."
        )
    if found.survey_azimuths:
        monitor.warn(
            "Survey lines were found, striking "
            f"{' and '.join(f'{round(azimuth) % 180}°' for azimuth in found.survey_azimuths)}. "
            "They are marked as artefacts, and the geology was traced across them. Levelling the "
            "survey would remove them."
        )
