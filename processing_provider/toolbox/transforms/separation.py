"""Separating a grid by wavelength, direction, trend or rank."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group

if TYPE_CHECKING:
    from ...run.job import Job


class BandPass(Algorithm):
    about = About(
        "bandpass",
        "Band-pass filter",
        Group.TRANSFORMS,
        "low-pass,high-pass,lowpass,highpass,bandpass,Butterworth,"
        "wavelength,regional,residual,separation,FFT",
        "Keeps a range of wavelengths. Give only the shortest for a regional field (low-pass), "
        "or only the longest for a residual (high-pass). A higher order cuts more sharply but "
        "draws more ripples. The power spectrum helps to choose the limits.",
        {
            "Input": ANY_GRID,
            "Formula": "The low-pass is 1 / (1 + (k/kc)ⁿ), which halves a wave at the limit; the "
            "high-pass is its complement.",
            "Units": "Those of the input.",
            "Credit": "Butterworth 1930.",
        },
    )
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.explained(
                p.number(
                    "MIN_WAVELENGTH", "Shortest wavelength to keep (m)", None, 0, optional=True
                ),
                "Shorter waves, from noise and shallow sources, are removed. Leave it empty to "
                "keep them all (a high-pass filter).",
            ),
            p.explained(
                p.number(
                    "MAX_WAVELENGTH", "Longest wavelength to keep (m)", None, 0, optional=True
                ),
                "Longer waves, from the regional field and deep sources, are removed. Leave it "
                "empty to keep them all (a low-pass filter).",
            ),
            p.explained(
                p.number("ORDER", "Filter order", 8, 1, 64),
                "The order of the Butterworth filter. A higher one cuts more sharply at the "
                "limits, but draws more ripples round strong anomalies.",
            ),
            p.padding(),
            p.explained(
                p.raster_output("Band-pass"),
                "The part of the field between the two wavelengths, in the unit of the input.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.separation import band_pass

        shortest, longest = map(job.optional_number, ("MIN_WAVELENGTH", "MAX_WAVELENGTH"))
        order = job.number("ORDER")
        result = job.field().grid(lambda spectrum: band_pass(spectrum, shortest, longest, order))
        limits = [
            f"{word} {limit:g} m" for word, limit in (("from", shortest), ("to", longest)) if limit
        ]
        style = Style.FIELD if longest is None else Style.SIGNED
        job.out.raster(result, "{field}", style, title=f"Wavelengths {' '.join(limits)}")


class DirectionalFilter(Algorithm):
    about = About(
        "directionalfilter",
        "Directional filter",
        Group.TRANSFORMS,
        "directional cosine,strike,decorrugation,flight lines,dykes,FFT",
        "Removes, or keeps only, the features of one strike, such as a dyke swarm or stripes "
        "along the flight lines. A higher power widens the range of strikes.",
        {
            "Input": ANY_GRID,
            "Formula": "The spectrum times |cos φ|ⁿ to reject, or its complement to pass, where φ "
            "is the angle between the wavevector and the strike. The two results add up to the "
            "input.",
            "Units": "Those of the input.",
        },
    )
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.explained(
                p.number("STRIKE", "Strike (° clockwise from map north)", None, -360, 360),
                "The direction in which the features run on the map: 0 for north–south, and 90 "
                "for east–west. For stripes, give the direction of the flight lines.",
            ),
            p.explained(
                p.choice("MODE", "Mode", ["Reject this strike", "Pass this strike"]),
                "Reject removes the features of this strike. Pass keeps them and removes the rest.",
            ),
            p.explained(
                p.number("POWER", "Power", 2.0, 0, 100),
                "The degree of the cosine filter. A higher one acts on a wider range of strikes; "
                "try 0.5 for a narrow one.",
            ),
            p.padding(),
            p.explained(
                p.raster_output("Directional filter"),
                "The filtered field, in the unit of the input.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.separation import directional_filter

        strike, keep = job.number("STRIKE"), job.choice("MODE") == 1
        power = job.number("POWER")
        result = job.field().grid(lambda s: directional_filter(s, strike, keep, power))
        title = f"Strike {strike:g}° {'passed' if keep else 'rejected'}"
        job.out.raster(result, "{field}", Style.SIGNED if keep else Style.FIELD, title=title)


class RemoveTrend(Algorithm):
    about = About(
        "removetrend",
        "Remove trend",
        Group.TRANSFORMS,
        "detrend,polynomial,regional,residual,separation,plane,trend surface,removal",
        "Takes a polynomial regional field off a grid. Order 0 is the mean, 1 a plane, 2 a "
        "quadratic and 3 a cubic. Filters need no detrending first, but a strong regional "
        "slope biases the depth methods.",
        {
            "Input": ANY_GRID,
            "Formula": "Least squares over all cells that hold data.",
            "Units": "Those of the input.",
        },
    )
    bytes_per_cell = 20

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.explained(
                p.number("ORDER", "Polynomial order", 1, 0, 3),
                "The shape of the regional field: 0 a constant level, 1 a tilted plane, 2 a "
                "surface with one bend, and 3 one with two. A higher order also takes more of the "
                "geology.",
            ),
            p.explained(p.raster_output("Residual"), "The input less the fitted regional field."),
            p.explained(
                p.raster_output("Trend", "TREND", optional=True),
                "The fitted regional field itself.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.trend import remove_trend

        residual, trend = remove_trend(job.read_input().grid, job.whole("ORDER"))
        job.out.raster(residual, "{field}", Style.SIGNED)
        if job.out.wanted("TREND"):
            job.out.raster(trend, "{field}", Style.FIELD, name="TREND")


class SvdDenoise(Algorithm):
    about = About(
        "svddenoise",
        "SVD denoising",
        Group.TRANSFORMS,
        "SVD,singular value decomposition,noise,denoise,smooth,eigenimage",
        "Removes random noise while keeping edges sharp. It favours features along the grid's "
        "rows and columns, and can leave faint streaks along them; upward continuation has no "
        "such bias. With the automatic rank a clean grid comes back all but unchanged.",
        {
            "Input": ANY_GRID,
            "Formula": "The leading singular triplets of the filled, detrended grid. A grid of "
            "more than 1024 cells a side is done in overlapping tiles, each of that rank.",
            "Units": "Those of the input.",
            "Credit": "Gavish and Donoho 2014, for the automatic rank.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        rank = p.explained(
            p.automatic("RANK", "Rank", 1, whole=True),
            "How many of the grid's strongest patterns are kept. Fewer give a smoother grid. "
            "Left empty, those that stand above the noise are kept.",
        )
        return [
            *p.input_grid(),
            rank,
            p.padding(),
            p.explained(
                p.raster_output("Denoised"),
                "The grid with less random noise, in the unit of the input.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.svd import svd_denoise

        result = svd_denoise(job.spectrum(job.read_input()), job.optional_whole("RANK"))
        job.out.raster(result, "{field}", Style.FIELD)
