"""Every edge filter side by side: python -m scripts.gallery [GRID PICTURE].

Without arguments it draws the two sheets of docs/gallery.md.
"""

from __future__ import annotations

import sys
from pathlib import Path

from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from potential_fields import algorithms as pf
from potential_fields.algorithms.core.polylines import Polylines
from potential_fields.algorithms.edges.catalogue import EDGE_FILTERS
from potential_fields.algorithms.edges.declaration import Style
from potential_fields.algorithms.modelling.catalogue import MODELS
from potential_fields.algorithms.modelling.synthetic import model_grid, model_outlines
from potential_fields.processing_provider.display.colours import OF_STYLE
from potential_fields.processing_provider.grids.georeference import Georeference
from potential_fields.processing_provider.grids.provenance import Provenance
from potential_fields.processing_provider.grids.reader import Raster, RasterSource
from potential_fields.processing_provider.reports.plots import draw_grid, draw_lines

from .headless import ROOT, start_qgis


def draw_sheet(raster: Raster, upward: float, bodies: Polylines | None, path: Path) -> None:
    d = pf.Derivatives(raster.grid, upward)
    tilt, curvature = (pf.edge_filter(name, d) for name in ("tiltangle", "profilecurvature"))
    panels = [
        ("The field", raster.grid, Style.FIELD),
        ("SVD denoising", pf.svd_denoise(d.spectrum), Style.FIELD),
        *((f.short_title, f.apply(d), f.style) for f in EDGE_FILTERS),
        ("Hilbert balance of the tilt", pf.hilbert_balance(tilt), Style.SIGNED),
        ("Hilbert balance of the curvature", pf.hilbert_balance(curvature), Style.SIGNED),
        ("Gain control of the curvature", pf.automatic_gain_control(curvature), Style.SIGNED),
        ("Edge consensus", pf.edge_consensus(d.spectrum), Style.RIDGES),
    ]
    aspect = raster.grid.shape[0] / raster.grid.shape[1]
    columns = 5 if aspect < 0.8 else 6
    rows = -(-len(panels) // columns)
    figure = Figure((15, rows * (15 / columns * aspect + 0.3)), dpi=100, constrained_layout=True)
    for axes, (title, image, style) in zip(figure.subplots(rows, columns).flat, panels):
        picture = draw_grid(axes, raster, image, style)
        if bodies is not None:
            # A model is mostly empty ground, which equalised colours would make its subject.
            picture.set_cmap(LinearSegmentedColormap.from_list("even", OF_STYLE[style].split()))
        if bodies is not None and style is Style.FIELD:
            draw_lines(axes, bodies.with_points(raster.to_map(bodies.points)), "black", 0.7)
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, fontsize=10)
    figure.savefig(path)


def main() -> None:
    start_qgis()
    if len(sys.argv) == 3:
        draw_sheet(RasterSource(sys.argv[1]).read(), 0, None, Path(sys.argv[2]))
        return
    for name, model, noise, upward in (("clean", MODELS[0], 0, 0), ("noisy", MODELS[3], 1, 3000)):
        grid = model_grid(model, noise)
        place = Georeference((0, model.cell, 0, 0, 0, -model.cell), "", grid.shape)
        raster = Raster(grid, place, model.name, "", Provenance())
        draw_sheet(
            raster, upward, model_outlines(model), ROOT / "help" / "images" / f"gallery_{name}.png"
        )


if __name__ == "__main__":
    main()
