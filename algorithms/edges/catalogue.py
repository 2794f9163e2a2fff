"""Every edge filter, declared once for the toolbox, the comparison, the consensus and the docs.

The order is that of the FILTERS parameter, which saved models store by number: append only.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core.errors import InputError
from .declaration import AT_ZERO, ON_HIGHS, EdgeFilter, Feature, Option, Style

if TYPE_CHECKING:
    from ..core.grid import Grid
    from ..fourier.derivatives import Derivatives

_R = "R(g) is the Fourier vertical derivative of the image g over its horizontal gradient"
_THETA_ITSELF = {"unit": "rad", "feature": Feature.MINIMA, "style": Style.TROUGHS}

EDGE_FILTERS = (
    EdgeFilter(
        id="totalhorizontalgradient",
        title="Total horizontal gradient",
        function="filters.total_horizontal_gradient",
        tags="THD,THDR,THG,HGM,HG,total horizontal derivative,horizontal gradient magnitude",
        purpose="Maps contacts and faults as ridges. It is the filter least troubled by noise, "
        "but deep edges are faint beside shallow ones.",
        formula="H = √(fx² + fy²)",
        edge=ON_HIGHS,
        credit="Cordell and Grauch 1985",
        unit="{field}/m",
    ),
    EdgeFilter(
        id="analyticsignal",
        title="Analytic signal",
        function="filters.analytic_signal",
        tags="AS,ASA,ASIG,TGA,3D analytical signal,total gradient,amplitude,remanence",
        purpose="Peaks over the edges of wide bodies and over the middle of narrow ones. It "
        "depends little on the direction of magnetization, so it also serves magnetics that are "
        "not reduced to the pole, at low latitudes or with remanence.",
        formula="A = √(fx² + fy² + fz²)",
        edge=ON_HIGHS,
        credit="Nabighian 1972; Roest et al. 1992",
        unit="{field}/m",
    ),
    EdgeFilter(
        id="tiltangle",
        title="Tilt angle",
        function="filters.tilt_angle",
        tags="TDR,TA,tilt derivative,local phase",
        purpose="Shows weak and strong anomalies alike: positive over a dense or magnetic body "
        "and negative outside it. A good first map of a survey's structure.",
        formula="T = atan(fz / H)",
        edge=AT_ZERO,
        credit="Miller and Singh 1994",
        unit="rad",
        feature=Feature.ZERO,
        style=Style.SIGNED,
        takes_degrees=True,
    ),
    EdgeFilter(
        id="tiltgradient",
        title="Tilt gradient",
        function="filters.tilt_gradient",
        tags="THDR,HD_TDR,TDR_THDR,total horizontal derivative of the tilt",
        purpose="Draws sharp ridges over shallow edges, whose height is about one over the "
        "depth. It uses second derivatives, so continue noisy data upward first.",
        formula="√(Tx² + Ty²), of the tilt T",
        edge=ON_HIGHS,
        credit="Verduzco et al. 2004",
        unit="rad/m",
        bytes_per_cell=80,
    ),
    EdgeFilter(
        id="thetamap",
        title="Theta map",
        function="filters.theta_map",
        tags="TM,cos theta,normalized gradient",
        purpose="The horizontal gradient balanced by the analytic signal, so that deep and "
        "shallow edges are equally strong. It draws false edges between bodies of opposite sign.",
        formula="cos θ = H / A",
        edge="Edges lie on the highs of cos θ, which are the lows of θ.",
        credit="Wijns et al. 2005",
        options=(
            Option(
                "FORM",
                "Form",
                "The cosine is the usual map, with edges as highs. The angle itself has them as "
                "lows.",
                0,
                choices=("cos θ", "θ in radians"),
            ),
        ),
        variant=lambda options: _THETA_ITSELF if options["form"] == 1 else {},
    ),
    EdgeFilter(
        id="tdx",
        title="TDX (horizontal tilt angle)",
        function="filters.tdx",
        tags="TDX,horizontal tilt",
        purpose="Turns the zero contour of the tilt into a sharp ridge. It draws false edges "
        "between bodies of opposite sign.",
        formula="atan(H / |fz|)",
        edge=ON_HIGHS,
        credit="Cooper and Cowan 2006",
        unit="rad",
        takes_degrees=True,
    ),
    EdgeFilter(
        id="hyperbolictilt",
        title="Hyperbolic tilt angle",
        function="filters.hyperbolic_tilt",
        tags="HTA",
        purpose="Draws thin ridges where the tilt is +45° and troughs where it is −45°. It is "
        "infinite there, so it is clipped at ±3, which is within 0.15° of those tilts.",
        formula="Re atanh(fz / H) = ½·ln |(H + fz) / (H − fz)|",
        edge="Edges of shallow bodies lie on the highs. Over a deep body the highs lie about one "
        "depth inside it, and its edge is at the zero between a high and its low.",
        credit="Cooper and Cowan 2006",
        style=Style.SIGNED,
    ),
    EdgeFilter(
        id="tahg",
        title="TAHG (tilt of the horizontal gradient)",
        function="filters.tahg",
        tags="TAHG,THDR-TDR,TTHG,tilt angle of the horizontal gradient",
        purpose="Gives deep and shallow edges ridges of the same height, and places them better "
        "than the tilt does. It adds false rims round shallow, thin bodies.",
        formula=f"atan R(H), where {_R}",
        edge=ON_HIGHS,
        credit="Ferreira et al. 2011, 2013",
        unit="rad",
        takes_degrees=True,
    ),
    EdgeFilter(
        id="tha",
        title="THA (TAHG over the analytic signal)",
        function="filters.tha",
        tags="THA",
        purpose="TAHG with weak anomalies lifted a little further. Keep the exponent small: "
        "near 0.5 the quiet ground drowns the edges.",
        formula="TAHG / Aᶠ, with TAHG in radians and the exponent f",
        edge=ON_HIGHS,
        credit="Eshaghzadeh 2015",
        unit="rad/({field}/m)^f",
        options=(
            Option(
                "EXPONENT",
                "Exponent",
                "How much weak anomalies are lifted. 0 gives plain TAHG; near 0.5, noise in quiet "
                "ground drowns the edges.",
                0.01,
                0,
                1,
            ),
        ),
        bytes_per_cell=70,
    ),
    EdgeFilter(
        id="taas",
        title="TAAS (tilt of the analytic signal)",
        function="filters.taas",
        tags="TAAS,TAVAS,TAS,tilt angle of the analytic signal",
        purpose="Balances the analytic signal. It draws few false edges and depends little on "
        "the direction of magnetization; its ridges widen and move inward with depth. It is also "
        "published as TAVAS.",
        formula=f"atan R(A), where {_R}",
        edge=ON_HIGHS,
        credit="Yan et al. 2016",
        unit="rad",
        takes_degrees=True,
        bytes_per_cell=70,
    ),
    EdgeFilter(
        id="tensormodulus",
        title="Tensor modulus (ME)",
        function="filters.tensor_modulus",
        tags="ME,gradient tensor",
        purpose="The horizontal gradient balanced by the whole gradient tensor, from 0 to 0.5. "
        "It is known to draw false edges, so check it against another filter.",
        formula="(Gzx² + Gzy²) / Σ Gij², where the field is the vertical part of a gradient",
        edge=ON_HIGHS,
        credit="Wu et al. 2017",
    ),
    EdgeFilter(
        id="improvedtheta",
        title="Improved theta map",
        function="filters.improved_theta",
        tags="ITM,damped theta",
        purpose="The theta map with a damping that fades its false edges and the noise of quiet "
        "ground. Raise the damping for a cleaner map; lower it to see weaker edges.",
        formula="H / (A + p), with derivatives per cell and the damping p, which unless given is "
        "5 % of the 99th percentile of A",
        edge=ON_HIGHS,
        credit="Li et al. 2014",
        options=(
            Option(
                "DAMPING",
                "Damping (nT or mGal per cell)",
                "Gradients much weaker than this fade out. Raise it for a cleaner map, and lower "
                "it to see weaker edges. The log gives the automatic value.",
                None,
            ),
        ),
    ),
    EdgeFilter(
        id="improvedlogistic",
        title="Improved logistic filter",
        function="filters.improved_logistic",
        tags="IL,logistic,LTHG",
        purpose="Thin, balanced ridges on a flat background, from 0 to 1, without false edges "
        "between bodies of opposite sign. A sharpness from 2 to 5 works best.",
        formula=f"1 / (1 + exp(−P·(R(H) − 1) + 1)), where P is the sharpness and {_R}",
        edge=ON_HIGHS,
        credit="Pham et al. 2020",
        options=(
            Option(
                "SHARPNESS",
                "Sharpness",
                "A higher value draws thinner ridges. 2 to 5 works best.",
                2.0,
                0,
                10,
            ),
        ),
    ),
    EdgeFilter(
        id="sunshading",
        title="Sun shading",
        function="filters.sun_shading",
        tags="SS,sunshade,sun-shaded,hillshade,shaded relief,illumination",
        purpose="Lights the field like a landscape. Features that strike across the light stand "
        "out and those along it vanish, so try several azimuths. The automatic exaggeration "
        "brings typical slopes near 1.",
        formula="the unit normal of the exaggerated surface · the unit vector to the sun",
        edge="Edges lie in the brightest and darkest bands.",
        credit="Cooper 2003",
        options=(
            Option(
                "AZIMUTH",
                "Sun's azimuth (° clockwise from map north)",
                "Where the light comes from. Features that strike across the light stand out.",
                45.0,
                -360,
                360,
            ),
            Option(
                "ELEVATION",
                "Sun's elevation (°)",
                "The sun's angle above the horizon. A low sun brings out faint features.",
                45.0,
                0,
                90,
            ),
            Option(
                "EXAGGERATION",
                "Exaggeration (m per unit)",
                "How many metres of relief one nT or mGal stands for. Raise it for deeper "
                "shadows. Left empty, typical slopes come near 45°.",
                None,
            ),
        ),
        style=Style.SHADING,
    ),
    EdgeFilter(
        id="generalizedderivative",
        title="Generalized derivative",
        function="filters.generalized_derivative",
        tags="GDO,generalised derivative operator",
        purpose="A balanced derivative in any direction, from −1 to 1. A low elevation brings out "
        "features that strike across the azimuth.",
        formula="((fx·sin α + fy·cos α)·cos e + fz·sin e) / A, for azimuth α and elevation e",
        edge="Edges lie at zero for an elevation of 90°, and on the highs and lows for 0°.",
        credit="Cooper and Cowan 2011",
        options=(
            Option(
                "AZIMUTH",
                "Azimuth (° clockwise from map north)",
                "The bearing along which the derivative is taken. It has no effect at an "
                "elevation of 90°.",
                0.0,
                -360,
                360,
            ),
            Option(
                "ELEVATION",
                "Elevation (°)",
                "The derivative's angle from the horizontal: 90 is the vertical derivative, and 0 "
                "the horizontal one along the azimuth.",
                90.0,
                -90,
                90,
            ),
        ),
        variant=lambda options: (
            {} if abs(options["elevation"]) > 45 else {"feature": Feature.MAXIMA}
        ),
        feature=Feature.ZERO,
        style=Style.SIGNED,
    ),
    EdgeFilter(
        id="profilecurvature",
        title="Profile curvature",
        function="filters.profile_curvature",
        tags="PRC,curvature",
        purpose="The curvature of the field along its steepest slope: negative over a body and "
        "positive outside it. It fades quickly with depth, which the Hilbert balance makes good. "
        "Its amplitude depends on the field's unit, but its zero does not.",
        formula="(fxx·fx² + 2·fxy·fx·fy + fyy·fy²) / (H²·(1 + H²)^1.5)",
        edge=AT_ZERO,
        credit="Mitášová and Hofierka 1993",
        unit="{field}/m²",
        feature=Feature.ZERO,
        style=Style.SIGNED,
        bytes_per_cell=70,
    ),
    EdgeFilter(
        id="nstd",
        title="Normalized standard deviation",
        function="filters.nstd",
        tags="NSTD,normalised standard deviation",
        purpose="Brings out fine detail in smooth and rough ground alike, from 0 to 1. A larger "
        "window is calmer but blurs small features. Broad false ridges flank each true edge.",
        formula="σ(fz) / (σ(fx) + σ(fy) + σ(fz)), in a moving window",
        edge=ON_HIGHS,
        credit="Cooper and Cowan 2008",
        options=(
            Option(
                "WINDOW",
                "Window (cells, odd)",
                "The width of the square that is compared round each cell. A larger one is "
                "calmer, but blurs small features.",
                5,
                3,
            ),
        ),
        bytes_per_cell=70,
    ),
    EdgeFilter(
        id="phasecongruency",
        title="Phase congruency",
        function="phase_congruency.phase_congruency",
        tags="PC,log-Gabor,Kovesi",
        purpose="Finds where waves of many lengths are in step, whatever their amplitude, from 0 "
        "to 1. It marks steps and also the crests of narrow anomalies. Each scale is 2.1 times "
        "the last, from three cells unless given; for deep sources, raise the shortest "
        "wavelength to two or three times their depth.",
        formula="Σo Wo·max(Σn Ano·(cos Δφ − |sin Δφ|) − To, 0) / (Σo Σn Ano + ε), over scales n "
        "and orientations o, with the spread weight W and the noise threshold T",
        edge=ON_HIGHS,
        credit="Kovesi 1999",
        options=(
            Option(
                "SCALES",
                "Number of scales",
                "How many wavelengths are compared, each 2.1 times the last. More bring in "
                "broader edges.",
                4,
                2,
                8,
            ),
            Option(
                "ORIENTATIONS",
                "Number of directions",
                "How many strikes are tested. Six suit most grids, and more take longer.",
                6,
                4,
                18,
            ),
            Option(
                "MIN_WAVELENGTH",
                "Shortest wavelength (m)",
                "The finest detail that is looked at. For deep sources, give two or three times "
                "their depth. Left empty, it is three cells.",
                None,
            ),
            Option(
                "NOISE_SIGMAS",
                "Noise threshold (standard deviations)",
                "Features that stand less far above the noise are left out. Raise it for a "
                "cleaner map.",
                2.0,
                0,
                50,
            ),
        ),
        differentiates=False,
        bytes_per_cell=90,
    ),
    EdgeFilter(
        id="ehd",
        title="EHD (enhanced horizontal derivative)",
        function="filters.ehd",
        tags="EHD,enhanced horizontal gradient",
        purpose="Narrows the ridges of the horizontal gradient by adding vertical derivatives to "
        "the field first. On clean data it places edges better than the plain gradient; "
        "under noise it is no better.",
        formula="the H of f + s·fz + s²·fzz + …, up to the order, for the cell size s",
        edge=ON_HIGHS,
        credit="Fedi and Florio 2001",
        unit="{field}/m",
        options=(
            Option(
                "ORDER",
                "Order",
                "How many vertical derivatives are added to the field. More give narrower ridges, "
                "and more noise.",
                2,
                1,
                8,
            ),
        ),
    ),
    EdgeFilter(
        id="nthd",
        title="NTHD (normalized horizontal gradient)",
        function="filters.nthd",
        tags="NTHD,normalised total horizontal derivative",
        purpose="Lifts every ridge of the horizontal gradient to 1, with no vertical derivative. "
        "It lifts noise as well, and is no better than the plain horizontal gradient at finding "
        "edges.",
        formula="H over the largest H in a moving window",
        edge=ON_HIGHS,
        credit="Ma and Li 2012",
        options=(
            Option(
                "WINDOW",
                "Window (cells, odd)",
                "The strongest gradient within a square of this width is lifted to 1. A larger "
                "one lifts fewer weak edges.",
                11,
                3,
            ),
        ),
    ),
    EdgeFilter(
        id="asta",
        title="ASTA (analytic signal of the tilt)",
        function="filters.asta",
        tags="ASTA,AT,analytic signal of the tilt angle",
        purpose="Draws ridges over shallow edges, whose height is about one over the depth. "
        "Noise ruins it, and it is no better than the simpler tilt gradient.",
        formula="√(Tx² + Ty² + Tz²), of the tilt T, where Tz is the Fourier vertical derivative "
        "of the image T",
        edge=ON_HIGHS,
        credit="Ansari and Alamdar 2011",
        unit="rad/m",
        bytes_per_cell=90,
    ),
    EdgeFilter(
        id="ethdr",
        title="ETHDR (gradient of the enhanced tilt)",
        function="filters.ethdr",
        tags="ETHDR,ETilt,enhanced total horizontal derivative of the tilt",
        purpose="Draws a thin ridge wherever the vertical derivative changes sign. That is where "
        "the tilt is zero, false edges included, and it is no better than the plain tilt.",
        formula="the H of atan(fz / (√2·s·√(Ax² + Ay²))), for the cell size s",
        edge=ON_HIGHS,
        credit="Arısoy and Dikmen 2013",
        unit="rad/m",
        bytes_per_cell=80,
    ),
    EdgeFilter(
        id="nvdrthdr",
        title="NVDR-THDR (vertical derivative of the gradient)",
        function="filters.nvdrthdr",
        tags="NVDR-THDR,NVDR_THDR,normalized vertical derivative of the horizontal gradient",
        purpose="Narrows the ridges of the horizontal gradient and clears the ground beside, "
        "from 0 to 1. On clean or smoothed data it places edges better than the plain gradient; "
        "under raw noise it is worse.",
        formula="the positive part of Hz over its largest value, where Hz is the Fourier vertical "
        "derivative of the image H",
        edge=ON_HIGHS,
        credit="Wang et al. 2009",
        bytes_per_cell=70,
    ),
    EdgeFilter(
        id="stdr",
        title="STDR (tilt of the vertical derivative)",
        function="filters.stdr",
        tags="STDR,second tilt derivative",
        purpose="Paints the inner side of each edge +90° and its outer side −90°. "
        "Its zero is that of the "
        "second vertical derivative at any gain, so it is no better than that. It draws many false "
        "edges and noise ruins it. A gain of 1 gives a graded map.",
        formula="atan(M·fzz / √(fxz² + fyz²)), for the gain M",
        edge=AT_ZERO,
        credit="Nasuti et al. 2018",
        unit="rad",
        options=(
            Option(
                "GAIN",
                "Gain",
                "A large gain, such as the field's strength in nT, gives a map of two colours. 1 "
                "gives a graded map.",
                50_000.0,
                0,
                1e9,
            ),
        ),
        feature=Feature.ZERO,
        style=Style.SIGNED,
        takes_degrees=True,
        bytes_per_cell=70,
    ),
)

# What `comparefilters` shows unless told. Scripts count on these rows, so it does not grow.
COMPARED_FILTERS = tuple(declared.id for declared in EDGE_FILTERS[:18])
# Of the sets tried on the published models, this had the best mean F1.
CONSENSUS_FILTERS = ("totalhorizontalgradient", "tahg", "improvedlogistic")


def find_filter(filter_id: str) -> EdgeFilter:
    for declared in EDGE_FILTERS:
        if declared.id == filter_id:
            return declared
    known = ", ".join(declared.id for declared in EDGE_FILTERS)
    raise InputError(f"There is no edge filter '{filter_id}'. Choose from: {known}.")


def edge_filter(filter_id: str, source: Grid | Derivatives, **options: float | None) -> Grid:
    """The edge filter with this toolbox id.

    Parameters
    ----------
    filter_id : str
        The id, such as "tiltangle", "tahg" or "analyticsignal". The manual's reference lists them
        all, each with its formula, its parameters and its paper.
    source : Grid, Derivatives or xarray.DataArray
        Gravity, or magnetics reduced to the pole. A DataArray may be backed by Dask. Pass one
        Derivatives to several filters to share their work, or to continue upward first.
    **options : float
        The filter's own parameters, in lower case, with the toolbox's units and defaults:
        `window=7` cells for "nstd", say, or `azimuth=315` degrees for "sunshading".

    Returns
    -------
    Grid or xarray.DataArray
        The filter's image. Angles come back in radians, and derivatives per metre.

    Examples
    --------
    The tilt is zero over a contact 200 m down, and ±45° at 200 m to either side:

    >>> stations = pf.Grid(np.zeros((81, 81)), 50, 50)
    >>> outline = [(2000, 1e5), (1e5, 1e5), (1e5, -1e5), (2000, -1e5)]
    >>> pole = pf.prism_field(stations, [pf.Prism([outline], 200, 1e5, 1)], field=(90, 0))
    >>> tilt = pf.edge_filter("tiltangle", pole).values
    >>> [round(float(np.degrees(tilt[40, column]))) for column in (36, 40, 44)]
    [-45, 0, 45]
    """
    from ..fourier.derivatives import Derivatives

    return find_filter(filter_id).apply(Derivatives.of(source), **options)
