"""The colours of grids, from low to high. Free of NumPy, because QGIS reads it at start-up."""

from __future__ import annotations

from ...algorithms.edges.declaration import Style

_RIDGES = "#fffdf4 #fbeec1 #f6cd84 #eea160 #dc6f52 #b54457 #7f2a5e #471b52 #160f2e"
_SIGNED = "#123a75 #2c6cb0 #6aa6d2 #b9d7e9 #f8f7f4 #f8cdb3 #e9906f #c5453a #7d1225"
_GREYS = "#101010 #ffffff"
_VIRIDIS = "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725"
_DEEPENING = " ".join(reversed(_VIRIDIS.split()))
_SPECTRAL = "#2a2f87 #2f6fbf #55b2d6 #a6dcc0 #f7f6c5 #fbcf6b #f28e3f #d3402f #8c1044"

OF_STYLE = {
    Style.FIELD: _SPECTRAL,
    Style.SIGNED: _SIGNED,
    Style.RIDGES: _RIDGES,
    Style.SCORE: _RIDGES,
    Style.TROUGHS: " ".join(reversed(_RIDGES.split())),
    Style.SHADING: _GREYS,
    Style.DEPTH: _DEEPENING,
    Style.THICKNESS: _DEEPENING,
}
# In the order of the PALETTE parameter. Viridis, cividis and magma are Matplotlib's (CC0).
PALETTES = {
    "Geophysical rainbow": "#0a1ed2 #0078ff #00d2f0 #00e682 #55e61e #d2f000 #ffd200 #ff8c00 "
    "#ff3214 #ff14a0 #ff9bf0",
    "Spectral": _SPECTRAL,
    "Viridis: perceptually even": _VIRIDIS,
    "Cividis: even, for colour-blind readers": "#00224e #1a386f #434e6c #61656f #7d7c78 #9b9476 "
    "#bcae6c #dec958 #fee838",
    "Magma: perceptually even": "#000004 #1d1147 #51127c #832681 #b73779 #e75263 #fc8961 #fec488 "
    "#fcfdbf",
    "Blue, white and red": _SIGNED,
    "Grey": _GREYS,
}
STRETCHES = ("Histogram-equalised", "Linear", "Symmetric about zero")
EQUALISED, LINEAR, SYMMETRIC = range(3)
