"""Our gravity less that of real surveys, in mGal, through QGIS. `folder` is for scratch files."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from scripts.headless import DATA, import_plugin, run

import_plugin()
from potential_fields import algorithms as pf  # noqa: E402
from potential_fields.algorithms.gravity import reductions  # noqa: E402

GRAVITY = DATA / "gravity"
# The heights that Clear Lake's anomalies used are this far above those from its geoid.
_CLEAR_LAKE_DATUM = 0.39


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _table(path: Path) -> dict[str, np.ndarray]:
    with path.open(newline="") as file:
        titles, *rows = csv.reader(file)
    return dict(zip(titles, np.array(rows).T))


def _numbers(texts: np.ndarray) -> np.ndarray:
    return np.array([text or "nan" for text in texts], float)


def _output(name: str, folder: Path, **parameters: Any) -> dict[str, np.ndarray]:
    run(name, OUTPUT=folder / "output.csv", **parameters)
    return _table(folder / "output.csv")


def _anomalies(folder: Path, stations: list[np.ndarray], **options: Any) -> dict[str, np.ndarray]:
    """`stations` are longitudes, latitudes, heights and gravity."""
    path = folder / "stations.csv"
    np.savetxt(
        path, np.array(stations, float).T, "%.9f", ",", header="x,y,height,gravity", comments=""
    )
    address = f"delimitedtext://{path.as_uri()}?xField=x&yField=y&crs=EPSG:4326"
    found = _output("gravityanomaly", folder, INPUT=address, **options)
    return {
        title: _numbers(cells) for title, cells in found.items() if title not in ("flag", "unit")
    }


def tides(folder: Path) -> dict[str, np.ndarray]:
    """For each meter's file."""
    errors = {}
    for path in sorted([*GRAVITY.glob("meters/CG*"), *GRAVITY.glob("burris/B*")]):
        read = _output("importsurvey", folder, INPUT=path)
        time = np.char.rstrip(read["time"], "Z").astype("datetime64[s]").astype(float)
        ours = pf.earth_tide(time, _numbers(read["tide_lon"]), _numbers(read["tide_lat"]))
        errors[path.name] = ours - _numbers(read["meter_tide"])
    return errors


def burris(folder: Path) -> np.ndarray:
    """At the four absolute stations, none of which is held, about their mean."""
    layers = [str(folder / f"{meter}.gpkg") for meter in ("B108", "B44")]
    for layer in layers:
        run(
            "importsurvey",
            INPUT=GRAVITY / f"burris/{Path(layer).stem}_2018-02-27.txt",
            OUTPUT=layer,
        )
    found = _output("gravitystations", folder, INPUT=layers[0], OTHERS=layers[1:])
    ours, errors = dict(zip(found["station"], _numbers(found["value"]))), []
    for path in GRAVITY.glob("burris/rg*"):
        absolute = float(re.search(r"Gravity: +([\d.]+)", path.read_text("cp1252"))[1]) / 1000
        errors.append(ours[path.name[:4]] - absolute)
    return errors - np.mean(errors)


def aseg(folder: Path) -> dict[str, np.ndarray]:
    """For each step."""
    data = next(GRAVITY.glob("aseg/*.dat"))
    titles = re.findall(r"RT=DATA;(\w+):", data.with_suffix(".dfn").read_text())
    given = dict(zip(titles, np.genfromtxt(data).T))
    place = [given["GDA94LONG"], given["GDA94LAT"]]
    latitude, height = given["GDA94LAT"], given["GRS80HTM"]
    found = _anomalies(folder, [*place, height, given["OBSGAAGD07GU"]])
    older = _anomalies(folder, [*place, given["ORTHOHTM"], given["OBSG84MGAL"]], STANDARD=1)
    stamps = [
        f"{d % 10_000}-{d // 10_000 % 100:02}-{d // 1_000_000:02}T"
        f"{t // 10_000:02}:{t // 100 % 100:02}:{t % 100:02}"
        for d, t in zip(given["DATE"].astype(int), given["TIME"].astype(int))
    ]
    time = np.array(stamps, "datetime64[s]").astype(float) - 10.5 * 3600
    atmosphere = given["TGRAV80GU"] - given["TGRAV80ACGU"]
    return {
        "tide": pf.earth_tide(time, *place) - given["ETCMGAL"],
        "normal gravity": pf.normal_gravity(latitude) - given["TGRAV80GU"] / 10,
        "normal gravity of 1967": pf.normal_gravity(latitude, "1967") - given["TGRAV67MGAL"],
        "atmosphere": reductions.atmosphere(height) - atmosphere / 10,
        "height": reductions.height_correction(latitude, height) + given["EFACGU"] / 10,
        "spherical cap": found["free_air"] - found["bouguer"] - given["SCBC267GU"] / 10,
        "free-air anomaly": found["free_air"] - given["EFAAGU"] / 10,
        "free-air anomaly of 1967": older["free_air"] - given["GFAAMGAL"],
        "Bouguer anomaly": found["bouguer"] - given["SCBA267MGAL"],
    }


def _dems(survey: str) -> dict[str, Any]:
    folder = GRAVITY / survey
    return {"DEM": folder / "dem_3s.tif", "REGIONAL_DEM": folder / "dem_15s.tif", "STANDARD": 1}


def patua(folder: Path) -> dict[str, np.ndarray]:
    given = _table(GRAVITY / "patua/GravityData.csv")
    stations = [given[title] for title in ("WGS84_LonD", "WGS84_LatD", "NGVD29", "Obs_grav")]
    found = _anomalies(folder, stations, **_dems("patua"))
    zones = ("TC_0_53m", "TC_53m_400", "TC_400m_10", "TC_10Km_16")
    return {
        "terrain": found["terrain"] - 2.67 * sum(_numbers(given[zone]) for zone in zones),
        "complete": found["complete_bouguer"] - _numbers(given["CBA_267"]),
    }


def clear_lake_stations(above_the_sea: bool = True) -> list[np.ndarray]:
    given = _table(GRAVITY / "clearlake/stations.csv")
    geoid = _numbers(_table(GRAVITY / "clearlake/geoid.csv")["geoid_m"])
    height = _numbers(given["zWGS84"]) + above_the_sea * (_CLEAR_LAKE_DATUM - geoid)
    return [_numbers(given["lonWGS84"]), _numbers(given["latWGS84"]), height, _numbers(given["OG"])]


def clear_lake(folder: Path, above_the_sea: bool = True, **options: Any) -> dict[str, np.ndarray]:
    """At the stations that have a free-air anomaly, which are older, and lie on the DEM."""
    given = _table(GRAVITY / "clearlake/stations.csv")
    stations = clear_lake_stations(above_the_sea)
    found = _anomalies(folder, stations, **{**_dems("clearlake"), **options})
    kept = (given["FAA"] != "") & (np.abs(found["above_dem"]) <= 30)
    roots = found["isostatic"] - found["complete_bouguer"]
    return {
        "terrain": (found["terrain"] - _numbers(given["TTC"]))[kept],
        "roots": (roots - _numbers(given["ISO"]) + _numbers(given["CBA"]))[kept],
    }
