"""The geophysics, on NumPy arrays and without QGIS. The names in `__all__` are public."""

from __future__ import annotations

from importlib import import_module
from typing import Any

_EXPORTS = {
    "core.errors": ["InputError"],
    "core.grid": ["Grid"],
    "fourier.spectrum": ["Spectrum", "estimate_noise"],
    "fourier.derivatives": ["Derivatives"],
    "transforms.continuation": ["upward_continuation", "downward_continuation"],
    "transforms.gradients": ["vertical_derivative", "horizontal_derivative"],
    "transforms.separation": ["band_pass", "directional_filter"],
    "transforms.magnetic": [
        "reduce_to_pole",
        "reduce_to_equator",
        "pseudo_gravity",
        "total_magnetization",
    ],
    "heights.surfaces": ["continue_to_surface"],
    "merging.merge_grids": ["merge_grids"],
    "transforms.trend": ["remove_trend"],
    "transforms.svd": ["svd_denoise"],
    "edges.catalogue": ["edge_filter"],
    "edges.formula": ["edge_formula"],
    "edges.balance": ["hilbert_balance", "automatic_gain_control"],
    "tracing.consensus": ["edge_consensus"],
    "tracing.lineaments": ["trace_lineaments"],
    "depth.euler": ["euler_deconvolution"],
    "depth.improved_euler": ["improved_euler_deconvolution"],
    "depth.contact_depth": ["tilt_depth"],
    "depth.profiles.profile_depth": ["profile_depth"],
    "depth.source_parameters": ["source_parameters", "depth_surface"],
    "depth.basement.basement_depth": ["basement_depth"],
    "structures.structure_map": ["find_structures"],
    "structures.likelihood": ["structure_likelihood"],
    "structures.fabric": ["fabric_breaks"],
    "surveys.readings": ["Readings"],
    "surveys.layout.lines": ["find_lines", "split_lines", "find_ties"],
    "surveys.corrections.spikes": ["find_spikes"],
    "surveys.corrections.diurnal": ["diurnal_variation"],
    "surveys.corrections.lag": ["estimate_lag", "move_back"],
    "surveys.corrections.heading": ["heading_error"],
    "surveys.corrections.compensation": ["compensate"],
    "surveys.corrections.reference_field": ["reference_intensity"],
    "surveys.layout.crossings": ["find_crossings"],
    "surveys.corrections.levelling": ["level_lines"],
    "surveys.quality": ["check_survey"],
    "surveys.grids.gridding": ["grid_readings"],
    "surveys.grids.microlevelling": ["microlevel"],
    "gravity.tide": ["earth_tide"],
    "gravity.network.stations": ["adjust_network"],
    "gravity.reductions": ["normal_gravity"],
    "gravity.terrain.correction": ["terrain_correction"],
    "gravity.anomalies": ["gravity_anomalies"],
    "modelling.gravity_survey": ["make_gravity_survey"],
    "modelling.raw_survey": ["make_raw_survey"],
    "modelling.geology": ["make_geology"],
    "modelling.prisms": ["Prism", "prism_field"],
    "transforms.igrf": ["main_field"],
}
# These also take an xarray grid, and the first a lazy one too.
_IN_TILES = """upward_continuation downward_continuation vertical_derivative horizontal_derivative
    band_pass directional_filter reduce_to_pole reduce_to_equator pseudo_gravity edge_filter
    edge_formula hilbert_balance automatic_gain_control edge_consensus""".split()  # noqa: SIM905
_WHOLE_ONLY = """remove_trend svd_denoise microlevel fabric_breaks trace_lineaments find_structures
    euler_deconvolution improved_euler_deconvolution tilt_depth source_parameters
    estimate_noise structure_likelihood""".split()  # noqa: SIM905
__all__ = [name for names in _EXPORTS.values() for name in names]


def __getattr__(name: str) -> Any:
    # On use, so that QGIS starts without loading NumPy and SciPy.
    for module, names in _EXPORTS.items():
        if name in names:
            found = getattr(import_module(f".{module}", __name__), name)
            if name in (*_IN_TILES, *_WHOLE_ONLY):
                labelled = import_module(".tiles.labelled", __name__)
                found = labelled.taking_arrays(found, tiles=name in _IN_TILES)
            return globals().setdefault(name, found)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
