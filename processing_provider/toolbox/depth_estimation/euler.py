"""Euler deconvolution, standard and improved."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Group
from ..edge_inputs import as_field, field_type, is_gravity
from .base import DEPTH_HELP, DepthAlgorithm, warn_of_sparse_data

if TYPE_CHECKING:
    from ....algorithms.depth.solutions import Solutions
    from ....algorithms.fourier.derivatives import Derivatives
    from ...grids.reader import Raster
    from ...run.job import Job

_BYTES_PER_SOLUTION = 250
_BYTES_TO_FIND_THE_INDEX = 60

_EULER_INPUT = (
    "Gravity or magnetics, in any CRS. Pole reduction is not needed but tightens the solutions. "
    "A noisy grid is continued upward a little, as the log says. Remove a strong regional slope "
    "first, since it biases the depths."
)
_WINDOW = (
    "Make it about as wide as the anomaly of one source, or one to two times the depth that you "
    "expect, and narrow enough not to hold two sources. It must be odd."
)
_SELECTION = (
    "Windows that touch a gap, or hold nothing above the noise, are skipped. Of the rest, those "
    "over the clearest anomalies are solved. A solution is dropped if it lies above the sensor, "
    "has too large a depth error, or lies more than a window's width from its window's centre. "
    "The log says how many were dropped for each reason."
)
_FORMAL_ERRORS = (
    "depth_err and xy_err are the fit's formal standard errors in metres. They leave out a wrong "
    "index and neighbouring bodies, so the true error is often ten times as large: Depth along "
    "lines gives a realistic range."
)
# The magnetic index of each SOURCE after the first two. Gravity's is one less.
_BODIES = ("Contact", "Dyke or sill", "Pipe", "Sphere")
_CLUSTERS = (
    "One point for each group of five or more solutions within half a window: its median depth "
    "and si, the spread of depth and xy_spread in metres, and the count."
)


class _WindowedAlgorithm(DepthAlgorithm):
    in_tiles = True

    def declare_windows(self, own: list[p.Parameter], output: str) -> list[p.Parameter]:
        windows = [
            *own,
            p.explained(
                p.number("WINDOW", "Window (cells, odd)", 11, 3),
                "The width of the square that gives each solution. Make it about as wide as one "
                "anomaly, or one to two times the depth that you expect.",
            ),
            p.explained(
                p.advanced(p.number("STEP", "Step between windows (cells)", 1, 1)),
                "How far the window moves each time. Raise it for fewer solutions and a faster "
                "run.",
            ),
            p.explained(
                p.number("MAX_DEPTH_ERROR", "Largest depth error (% of depth)", 15.0, 0),
                "Solutions whose fit is less certain than this are dropped. Lower it for fewer "
                "and tighter solutions.",
            ),
            p.explained(
                p.number("KEEP", "Share of windows to solve (%)", 10.0, 0, 100),
                "Only this share of the windows is solved: those over the clearest anomalies. "
                "Raise it to get solutions on weak anomalies too.",
            ),
        ]
        outputs = [
            p.explained(
                p.vector_output(output, compat.POINTS),
                "A point for each solution, with its depth and structural index.",
            ),
            p.explained(
                p.vector_output("Clusters", compat.POINTS, "CLUSTERS", optional=True),
                "One point for each group of five or more solutions that lie together, with their "
                "median depth. It is easier to read than the single solutions.",
            ),
        ]
        return self.declare_with(windows, outputs)

    def memory_per_cell(self, job: Job) -> float:
        solved = job.number("KEEP") / 100 / job.number("STEP") ** 2
        return super().memory_per_cell(job) + _BYTES_PER_SOLUTION * solved

    def deconvolve(self, job: Job, raster: Raster, d: Derivatives, **selection: Any) -> Solutions:
        raise NotImplementedError

    def read_and_solve(self, job: Job) -> tuple[Raster, dict[str, Solutions]]:
        from ....algorithms.depth.clusters import cluster_solutions

        field = job.field(gives_grid=False)
        raster = as_field(job, field.raster)
        names = "WINDOW", "STEP", "MAX_DEPTH_ERROR", "KEEP", "SENSOR_HEIGHT"
        selection = {name.lower(): job.number(name) for name in names}
        found = {
            "OUTPUT": field.solutions(
                lambda s: self.deconvolve(job, raster, job.derivatives(s), **selection)
            )
        }
        warn_of_sparse_data(job, raster, found["OUTPUT"], None if field.in_tiles else field.survey)
        if job.out.wanted("CLUSTERS"):
            radius = job.number("WINDOW") / 2 * field.cell_size
            found["CLUSTERS"] = cluster_solutions(found["OUTPUT"], radius)
        return raster, found


class Euler(_WindowedAlgorithm):
    about = About(
        "euler",
        "Euler deconvolution",
        Group.DEPTH_ESTIMATION,
        "Euler,ED,depth to source,structural index,SI,basement",
        "Estimates the position and depth of sources. Name their shape, give its structural index "
        "from the table below, or have the index found for each solution. One step too high an "
        "index can double the depth, and the log warns where the data prefer another.",
        {
            "Input": _EULER_INPUT,
            "Window": _WINDOW,
            "Selection": _SELECTION,
            "Depth": DEPTH_HELP,
            "Fields": f"{_FORMAL_ERRORS} si is the index, and base the base level, which is empty "
            "for contacts.",
            "Gravity contacts": "They are solved on the vertical derivative, with index 0. Where "
            "the step is thin against the window, as in a basin, the depth is much too shallow, "
            "or, if the index is found, that of the step's middle.",
            "Clusters": _CLUSTERS,
            "Formula": "x0·fx + y0·fy + z0·fz + N·B = x·fx + y·fy + N·f, by least squares in "
            "each window.",
            "Credit": "Thompson 1982; Reid et al. 1990; Melo and Barbosa 2020.",
        },
        (
            ("Source", "Magnetics", "Gravity"),
            ("Contact", "0", "−1"),
            ("Dyke or sill", "1", "0"),
            ("Pipe", "2", "1"),
            ("Sphere", "3", "2"),
        ),
    )
    named_by = ("STRUCTURAL_INDEX",)
    if_too_shallow = "Too low an index does this too: set SOURCE to 'Find it for each solution'."

    def declare(self) -> list[p.Parameter]:
        sources = ("By the structural index", "Find it for each solution", *_BODIES)
        own = [
            p.added(field_type()),
            p.explained(
                p.added(p.choice("SOURCE", "Shape of the source", sources)),
                "The shape of the bodies, which sets the structural index. If you do not know it, "
                "have it found for each solution.",
            ),
            p.explained(
                p.number("STRUCTURAL_INDEX", "Structural index", 1.0, -1, 3),
                "Used only when SOURCE is 'By the structural index'. In magnetics it is 0 for a "
                "contact, 1 for a dyke or sill, 2 for a pipe and 3 for a sphere. In gravity it is "
                "one less.",
            ),
        ]
        return self.declare_windows(own, "Euler depths")

    def memory_per_cell(self, job: Job) -> float:
        return super().memory_per_cell(job) + _BYTES_TO_FIND_THE_INDEX * (job.choice("SOURCE") == 1)

    def deconvolve(self, job: Job, raster: Raster, d: Derivatives, **selection: Any) -> Solutions:
        from ....algorithms.depth.euler import euler_deconvolution

        source = job.choice("SOURCE")
        # An index speaks for itself, so a run that names no source need not name its field.
        gravity = is_gravity(job, raster) if source else job.choice("FIELD_TYPE") == 0
        index = (
            None
            if source == 1
            else source - 2.0 - gravity
            if source
            else job.number("STRUCTURAL_INDEX")
        )
        return euler_deconvolution(d, index, gravity=gravity, **selection)


class ImprovedEuler(_WindowedAlgorithm):
    about = About(
        "improvedeuler",
        "Improved Euler deconvolution",
        Group.DEPTH_ESTIMATION,
        "Euler,IED,depth to source,structural index,SI,SVD",
        "Estimates position, depth and structural index together, so that you need not guess the "
        "source's shape. It uses second derivatives, so a noisy grid is denoised and continued "
        "upward first. Neighbouring bodies raise both index and depth by up to a third. It does "
        "not suit gravity contacts, which come out several times too deep. Over a compact body the "
        "solutions gather near its middle, not on its outline.",
        {
            "Input": _EULER_INPUT,
            "Window": _WINDOW,
            "Selection": f"{_SELECTION} So are indices outside −1.5 to 4.",
            "Depth": DEPTH_HELP,
            "Fields": f"{_FORMAL_ERRORS} si is the estimated index: see the table under Euler "
            "deconvolution.",
            "Clusters": _CLUSTERS,
            "Formula": "(r − r0)·∇R = 0 for R = fx / A and R = fy / A, weighted by the total "
            "gradient A, after SVD denoising. Then (r − r0)·∇A = −(N + 1)·A gives the index.",
            "Credit": "Wang et al. 2017; Moradi and Ardestani.",
        },
    )
    bytes_per_cell = 110

    def declare(self) -> list[p.Parameter]:
        rank = p.explained(
            p.automatic("RANK", "SVD rank (0 for none)", whole=True),
            "Noise is removed first by keeping only this many of the grid's strongest "
            "patterns. Left empty, those that stand above the noise are kept. 0 removes "
            "nothing.",
        )
        return self.declare_windows([rank], "Improved Euler depths")

    def deconvolve(self, job: Job, raster: Raster, d: Derivatives, **selection: Any) -> Solutions:
        from ....algorithms.depth.improved_euler import improved_euler_deconvolution

        return improved_euler_deconvolution(d, rank=job.optional_whole("RANK"), **selection)
