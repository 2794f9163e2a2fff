"""Tilt depth."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Group
from ..mistakes import warn_if_plain_gravity, warn_unless_reduced
from .base import DEPTH_HELP, DepthAlgorithm

if TYPE_CHECKING:
    from ....algorithms.depth.solutions import Solutions
    from ...grids.reader import Raster
    from ...run.job import Job


class TiltDepth(DepthAlgorithm):
    about = About(
        "tiltdepth",
        "Tilt depth",
        Group.DEPTH_ESTIMATION,
        "TDR,tilt-depth,depth to source,contact,basement",
        "Estimates the depth to the top of contacts from the width of the tilt's step across them. "
        "It assumes wide, thick bodies with vertical sides; a dyke gets a line of points on each "
        "flank, at about half its depth. Depth along lines has no such limit.",
        {
            "Input": "Magnetics reduced to the pole, or the vertical derivative of gravity. Give "
            "the field, not its tilt, and remove a strong regional slope first.",
            "Selection": "A point is kept where the horizontal gradient peaks above the noise, "
            "and the tilt runs steadily to +45° on one side and −45° on the other. Neither may "
            "be more than three times as far away as the other.",
            "Depth": DEPTH_HELP,
            "Fields": "strike is that of the contact, in degrees clockwise from map north.",
            "Formula": "Half the distance between the ±45° contours, across the zero contour.",
            "Credit": "Salem et al. 2007.",
        },
    )
    bytes_per_cell = 100
    if_too_shallow = "Over thin bodies this method is too shallow: use 'Depth along lines'."

    def declare(self) -> list[p.Parameter]:
        spacing = p.explained(
            p.automatic("SPACING", "Spacing along a contact (m)"),
            "The distance between depth points along a contact. Left empty, it is 3 cells.",
        )
        return self.declare_with(
            [spacing],
            [
                p.explained(
                    p.vector_output("Tilt depths", compat.POINTS),
                    "Points along the contacts, with the depth to their top and their strike.",
                )
            ],
        )

    def solve(self, job: Job, raster: Raster) -> dict[str, Solutions]:
        from ....algorithms.depth.contact_depth import tilt_depth

        warn_unless_reduced(job, raster)
        warn_if_plain_gravity(job, raster)
        spacing, height = job.optional_number("SPACING"), job.number("SENSOR_HEIGHT")
        return {
            "OUTPUT": tilt_depth(
                job.derivatives(job.spectrum(raster)), spacing=spacing, sensor_height=height
            )
        }
