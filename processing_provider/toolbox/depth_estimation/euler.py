"""Euler deconvolution, standard and improved."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Group
from .base import DEPTH_HELP, DepthAlgorithm

if TYPE_CHECKING:
    from ....algorithms.depth.solutions import Solutions
    from ....algorithms.fourier.derivatives import Derivatives
    from ...run.job import Job

_BYTES_PER_SOLUTION = 250

_EULER_INPUT = (
    "Gravity or magnetics, in any CRS. Pole reduction is not needed but tightens the solutions. "
    "Continue a noisy grid upward by two or three cells, and remove a strong regional slope "
    "first, since it biases the depths."
)
_WINDOW = (
    "Make it about as wide as the anomaly of one source, or one to two times the depth that you "
    "expect, and narrow enough not to hold two sources. It must be odd."
)
_SELECTION = (
    "Only the share of windows with the most varied vertical derivative is solved, and only if "
    "it stands three times above the noise and touches no gap. Solutions above the sensor, with "
    "too large a depth error, or more than a window's width from its centre are dropped. The log "
    "counts each rule."
)
_CLUSTERS = (
    "One point for each group of five or more solutions within half a window: its median depth "
    "and si, the spread of depth and xy_spread in metres, and the count."
)


class _WindowedAlgorithm(DepthAlgorithm):
    def declare_windows(self, own: p.Parameter, output: str) -> list[p.Parameter]:
        windows = [
            own,
            p.number("WINDOW", "Window (cells, odd)", 11, 3),
            p.advanced(p.number("STEP", "Step between windows (cells)", 1, 1)),
            p.number("MAX_DEPTH_ERROR", "Largest depth error (% of depth)", 15.0, 0),
            p.number("KEEP", "Share of windows to solve (%)", 10.0, 0, 100),
        ]
        outputs = [
            p.vector_output(output, compat.POINTS),
            p.vector_output("Clusters", compat.POINTS, "CLUSTERS", optional=True),
        ]
        return self.declare_with(windows, outputs)

    def memory_per_cell(self, job: Job) -> float:
        solved = job.number("KEEP") / 100 / job.number("STEP") ** 2
        return super().memory_per_cell(job) + _BYTES_PER_SOLUTION * solved

    def deconvolve(self, job: Job, d: Derivatives, **selection: Any) -> Solutions:
        raise NotImplementedError

    def solve(self, job: Job, d: Derivatives) -> dict[str, Solutions]:
        from ....algorithms.depth.clusters import cluster_solutions

        names = "WINDOW", "STEP", "MAX_DEPTH_ERROR", "KEEP", "SENSOR_HEIGHT"
        found = {"OUTPUT": self.deconvolve(job, d, **{n.lower(): job.number(n) for n in names})}
        if job.out.wanted("CLUSTERS"):
            radius = job.number("WINDOW") / 2 * d.grid.cell_size
            found["CLUSTERS"] = cluster_solutions(found["OUTPUT"], radius)
        return found


class Euler(_WindowedAlgorithm):
    about = About(
        "euler",
        "Euler deconvolution",
        Group.DEPTH_ESTIMATION,
        "Euler,ED,depth to source,structural index,SI,basement",
        "Estimates the position and depth of sources of a shape that you name by its structural "
        "index, from the table below. Too low an index gives too shallow a depth; the right one "
        "gathers the solutions tightly.",
        {
            "Input": _EULER_INPUT,
            "Window": _WINDOW,
            "Selection": _SELECTION,
            "Depth": DEPTH_HELP,
            "Fields": "depth_err and xy_err are one standard error of the fit in metres, si the "
            "index, and base the base level, which is empty at index 0.",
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

    def declare(self) -> list[p.Parameter]:
        return self.declare_windows(
            p.number("STRUCTURAL_INDEX", "Structural index", 1.0, -1, 3), "Euler depths"
        )

    def deconvolve(self, job: Job, d: Derivatives, **selection: Any) -> Solutions:
        from ....algorithms.depth.euler import euler_deconvolution

        return euler_deconvolution(d, job.number("STRUCTURAL_INDEX"), **selection)


class ImprovedEuler(_WindowedAlgorithm):
    about = About(
        "improvedeuler",
        "Improved Euler deconvolution",
        Group.DEPTH_ESTIMATION,
        "Euler,IED,depth to source,structural index,SI,SVD",
        "Estimates position, depth and structural index together, so that you need not guess the "
        "source's shape. It uses second derivatives, so on noisy data continue upward as well as "
        "denoising. Over a compact body the solutions gather near its middle, not on its outline.",
        {
            "Input": _EULER_INPUT,
            "Window": _WINDOW,
            "Selection": f"{_SELECTION} So are indices outside −1.5 to 4.",
            "Depth": DEPTH_HELP,
            "Fields": "depth_err and xy_err are one standard error of the fit in metres, and si "
            "is the estimated index: see the table under Euler deconvolution.",
            "Clusters": _CLUSTERS,
            "Formula": "(r − r0)·∇R = 0 for R = fx / A and R = fy / A, weighted by the total "
            "gradient A, after SVD denoising. Then (r − r0)·∇A = −(N + 1)·A gives the index.",
            "Credit": "Wang et al. 2017; Moradi and Ardestani.",
        },
    )
    bytes_per_cell = 110

    def declare(self) -> list[p.Parameter]:
        rank = p.automatic("RANK", "Rank of SVD denoising (0 for none)", whole=True)
        return self.declare_windows(rank, "Improved Euler depths")

    def deconvolve(self, job: Job, d: Derivatives, **selection: Any) -> Solutions:
        from ....algorithms.depth.improved_euler import improved_euler_deconvolution

        return improved_euler_deconvolution(d, rank=job.optional_whole("RANK"), **selection)
