"""Telling the user what to do when a library that QGIS should bring does not load."""

from __future__ import annotations

from importlib import import_module

from ...algorithms.core.errors import InputError

# SciPy's parts load their compiled code one by one, so each can fail alone.
_NEEDED = {
    "NumPy": ("numpy",),
    "SciPy": (
        "scipy",
        *(f"scipy.{part}" for part in ("fft", "ndimage", "sparse", "spatial", "special")),
    ),
    "GDAL": ("osgeo.gdal", "osgeo.gdal_array"),
}


def require_libraries() -> None:
    for library, modules in _NEEDED.items():
        for module in modules:
            try:
                import_module(module)
            # A clash between compiled libraries can raise almost anything.
            except Exception as error:
                absent = (
                    isinstance(error, ModuleNotFoundError) and error.name == module.split(".")[0]
                )
                raise InputError(advice(library, None if absent else error)) from None


def advice(library: str, error: Exception | None) -> str:
    package = library.lower()
    problem = f"Potential Fields needs {library}, which this QGIS lacks."
    if error:
        reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
        problem = (
            f"{library} is installed but does not load ({reason}). Most often a NumPy or {library} "
            "that pip put in your user folder clashes with QGIS's own: remove it with "
            f"'python3 -m pip uninstall numpy {package}'. Otherwise install {library} again."
        )
    return (
        f"{problem} On Windows, install python3-{package} with the OSGeo4W Setup; on Debian or "
        f"Ubuntu, run 'sudo apt install python3-{package}'. Not every macOS installer includes it: "
        f"install another build of QGIS, or run '-m pip install {package}' with the python3 inside "
        "QGIS.app. Then restart QGIS."
    )
