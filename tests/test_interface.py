"""What saved models and scripts depend on. An entry here may be added, never changed."""

import json

import pytest
from qgis.core import QgsWkbTypes

from benchmarks import fields
from potential_fields.processing_provider import compat
from scripts.interface import PINNED, interface
from support import flight_file, layer_of, provider, wkt_points

LINES = ["length", "strike", "strength"]
CLUSTERS = ("PointZ", ["depth", "spread", "xy_spread", "count", "si"])
READINGS = ["line", "tie", "time", "height", "raw", "value"]
RECORDS = {
    "despike": ["spike"],
    "diurnalcorrection": ["diurnal"],
    "lagcorrection": ["lag", "offset"],
    "headingcorrection": ["heading"],
    "compensation": ["aircraft"],
    "igrfpoints": ["igrf"],
    "tielinelevelling": ["level"],
    "surveyquality": ["reason"],
    "importsurvey": [],
    "savereadings": [],
}
# Each release's parameters that now accept more: every call that worked still does.
WIDENED = {
    "1.0.0": {
        "comparefaults REFERENCE": ["source", "optional"],
        "Magnetic lineaments REFERENCE": ["source", "optional"],
        "Gravity edges and depths AREA": ["source", "optional"],
        # Maxima as before, unless the input says that those are not its edges.
        "lineaments FEATURE": ["enum", 3],
        "edgepoints FEATURE": ["enum", 3],
    },
    "1.1.0": {
        # Along strike for lines, which the changelog gives as a better default.
        "gridpoints METHOD": ["enum", 2],
        "surveyquality REPORT": ["fileDestination", "optional"],
    },
}
# Releases for which the search for gained parameters must find some.
EXTENDED = {"1.0.0", "1.1.0"}
RELEASED = PINNED.with_name("released")
CROSSINGS = ["line", "tie", "before", "after"]
FIELDS = {
    ("euler", "OUTPUT"): ("PointZ", ["depth", "depth_err", "xy_err", "si", "base"]),
    ("euler", "CLUSTERS"): CLUSTERS,
    ("improvedeuler", "OUTPUT"): ("PointZ", ["depth", "depth_err", "xy_err", "si"]),
    ("improvedeuler", "CLUSTERS"): CLUSTERS,
    ("profiledepth", "OUTPUT"): (
        "PointZ",
        ["depth", "depth_min", "depth_max", "si", "dip", "dip_dir", "misfit", "label", "line_id"],
    ),
    ("profiledepth", "UNSOLVED"): ("Point", ["reason", "label", "line_id"]),
    ("sourceparameters", "OUTPUT"): ("PointZ", ["depth", "si"]),
    ("tiltdepth", "OUTPUT"): ("PointZ", ["depth", "strike"]),
    ("stylebydepth", "OUTPUT"): ("Point", ["depth"]),
    ("edgepoints", "OUTPUT"): ("Point", ["value", "score", "strike"]),
    ("lineaments", "OUTPUT"): ("LineString", LINES),
    ("worms", "OUTPUT"): ("LineString", [*LINES, "height"]),
    ("comparefaults", "OUTPUT"): ("LineString", ["label", "status", "part_len"]),
    ("comparefilters", "OUTPUT"): (
        "NoGeometry",
        ["rank", "filter", "name", "precision", "recall", "f1", "length"],
    ),
    ("powerspectrum", "OUTPUT"): (
        "NoGeometry",
        ["wavenumber", "wavelength", "power", "log_power", "count", "depth"],
    ),
    ("structures", "OUTPUT"): ("LineString", ["kind", "confidence", "length", "strike", "depth"]),
    ("syntheticmodel", "LINES"): ("LineString", ["kind", "depth", "dip", "dip_dir"]),
    ("syntheticmodel", "BODIES"): ("Polygon", ["top", "bottom", "property"]),
}


def test_nothing_pinned_has_changed_and_nothing_is_unpinned(plugin):
    pinned, present = json.loads(PINNED.read_text("utf-8")), interface()
    assert {key: present.get(key) for key in pinned} == pinned
    assert set(present) == set(pinned), "Pin what is new with `make docs`."


def test_every_pinned_release_is_compared():
    assert {path.stem for path in RELEASED.glob("interface-*.json")} == {
        f"interface-{release}" for release in WIDENED
    }


@pytest.mark.parametrize("release", WIDENED)
def test_a_released_algorithm_gains_only_optional_parameters(plugin, release):
    """A model saved without a required one fails the modeler's check, default or not."""
    released = json.loads((RELEASED / f"interface-{release}.json").read_text("utf-8"))
    present = interface()
    changed = {key: present.get(key) for key in released if present.get(key) != released[key]}
    assert changed == WIDENED[release]
    gained = [
        (key, bool(definition.flags() & compat.OPTIONAL))
        for algorithm in provider().algorithms()
        for definition in algorithm.parameterDefinitions()
        if any(name.startswith(f"{algorithm.name()} ") for name in released)
        and (key := f"{algorithm.name()} {definition.name()}") not in released
    ]
    assert gained or release not in EXTENDED
    assert [key for key, optional in gained if not optional] == []


def test_every_vector_output_is_pinned():
    pinned = json.loads(PINNED.read_text("utf-8"))
    sinks = {
        tuple(key.split())
        for key, value in pinned.items()
        if value[0] == "sink" and key[0].islower()
    }
    assert sinks == {
        *FIELDS,
        *((name, "OUTPUT") for name in RECORDS),
        ("tielinelevelling", "CROSSINGS"),
        # Their fields are pinned in test_gravity.py.
        ("gravitystations", "OUTPUT"),
        ("gravityanomaly", "OUTPUT"),
    }


@pytest.mark.parametrize(("name", "output"), FIELDS)
@pytest.mark.parametrize("empty", [False, True])
def test_output_fields(qgis, name, output, empty):
    line = layer_of(
        "LineString", [(f"LINESTRING{wkt_points((0, 0), (900, 0))}", "a")][empty:], "label:string"
    )
    parameters = {
        "comparefaults": {"INPUT": line, "REFERENCE": line, "TOLERANCE": 50},
        "profiledepth": {"LINES": line},
        "comparefilters": {"FILTERS": [0], "REPORT": qgis.path(".html")},
        "stylebydepth": {"INPUT": layer_of("Point", [("POINT(0 0)", 5.0)][empty:], "depth:double")},
    }.get(name, {})
    grid = qgis.grid(fields.random_survey(0).values * (not empty) + 1)
    outputs = {
        "OUTPUT": "TEMPORARY_OUTPUT",
        output: "TEMPORARY_OUTPUT",
        "REPORT": qgis.path(".html"),
    }
    layer = qgis.run(name, **{"INPUT": grid, **outputs, **parameters})[output]
    assert (QgsWkbTypes.displayString(layer.wkbType()), layer.fields().names()) == FIELDS[
        name, output
    ]


@pytest.mark.parametrize("name", RECORDS)
def test_fields_of_readings(qgis, name):
    source, base = flight_file(qgis)
    readings = qgis.vector("importsurvey", source)
    further = {"BASE": base, "REPORT": qgis.path(".html"), "CROSSINGS": "TEMPORARY_OUTPUT"}
    found = qgis.run(
        name,
        INPUT=source if name == "importsurvey" else readings,
        OUTPUT="TEMPORARY_OUTPUT",
        **further,
    )
    own = ["unit", "flux_x", "flux_y", "flux_z"]
    assert found["OUTPUT"].fields().names() == [*READINGS, *own, *RECORDS[name]]
    assert name != "tielinelevelling" or found["CROSSINGS"].fields().names() == CROSSINGS
