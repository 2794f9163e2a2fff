"""Messages and help speak in the labels of the dialog that is open."""

import ast
import re
from html import unescape

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)

from benchmarks import fields
from potential_fields.processing_provider.run import parameters as p
from potential_fields.processing_provider.run import wording
from potential_fields.processing_provider.run.wording import Wording
from support import SOURCES, Log, provider

Source = QgsProcessingModelChildParameterSource
FLAT = fields.random_survey(0).values * 0 + 1


@pytest.fixture
def desktop(monkeypatch):
    """The real desktop is told apart in test_desktop_words.py."""
    monkeypatch.setattr(wording, "in_desktop", lambda: True)


def worded(name, text):
    return Wording(provider().algorithm(name))(text)


@pytest.mark.parametrize(
    ("name", "text", "shown"),
    [
        ("lineaments", "Raise MIN_LENGTH.", "Raise 'Minimum length'."),
        ("reducetopole", "Give DATE.", "Give 'Survey date'."),
        ("euler", "Use a larger WINDOW, or raise KEEP.", None),
        ("euler", "Ask for a REPORT.", "Ask for a 'Report'."),
        ("profiledepth", "The DEM has no CRS, so the IGRF is NULL in UTC.", "same"),
        ("reducetopole", "The column 'DATE' of 'INPUT DATE.csv' is empty.", "same"),
        ("reducetopole", "'O'Brien DATE' and 'Smiths' DATE grid' differ.", "same"),
        ("reducetopole", "It failed (/data/INPUT/DATE.tif, C:\\DATE\\a, DATE.tif).", "same"),
        ("reducetopole", "Its ties are BASE, LAG and HEADING.", "same"),
        (
            "reducetopole",
            "'wells' lacks the survey's DATE and the lines' ends.",
            "'wells' lacks the survey's 'Survey date' and the lines' ends.",
        ),
    ],
)
def test_an_id_is_shown_as_its_label_and_other_capitals_stay(plugin, name, text, shown):
    labels = "Use a larger 'Window', or raise 'Share of windows to solve'."
    assert worded(name, text) == {"same": text, None: labels}.get(shown, shown)


@pytest.mark.parametrize(
    ("advice", "shown"),
    [
        ("Raise SEARCH.", ""),
        ("If the lines are rough, raise SEARCH.", ""),
        ("Raise SEARCH, or leave it empty.", ""),
        ("Raise SEARCH, or clip the grid.", " Clip the grid."),
        ("Raise SEARCH, or lower MIN_LENGTH.", " Lower 'Minimum length'."),
        ("Lower MIN_LENGTH, or raise SEARCH.", " Lower 'Minimum length'."),
        ("Give a SEARCH, or a MIN_LENGTH.", " Give a 'Minimum length'."),
        ("Raise SEARCH. Then wait.", " Then wait."),
    ],
)
def test_advice_on_what_the_dialog_lacks_is_left_out(plugin, advice, shown):
    assert worded("structures", f"Nothing was found. {advice}") == f"Nothing was found.{shown}"


def test_no_message_is_left_empty(plugin):
    assert worded("structures", "Raise SEARCH.") == "Raise 'Search distance'."


def test_the_desktop_gets_labels_and_a_script_gets_the_ids_too(qgis, monkeypatch):
    grid = qgis.grid(FLAT)
    with pytest.raises(QgsProcessingException, match=r"'Height' \(HEIGHT\) is -5"):
        qgis.raster("upwardcontinuation", grid, HEIGHT=-5)
    monkeypatch.setattr(wording, "in_desktop", lambda: True)
    assert "'Height' is -5" in qgis.refusal("upwardcontinuation", grid, HEIGHT=-5)


def test_the_log_and_the_report_say_the_same(qgis, desktop):
    qgis.vector("lineaments", qgis.grid(FLAT), REPORT=(report := qgis.path(".html")))
    assert "lower 'Minimum length'" in qgis.warnings
    assert qgis.log.warnings[-1] in unescape(report.read_text("utf-8"))


def users_model(path, **inputs):
    """Lineaments, with the model's own `inputs` for some of its parameters."""
    model = QgsProcessingModelAlgorithm("Mine", "Mine")
    step = QgsProcessingModelChildAlgorithm("potentialfields:lineaments")
    step.setChildId("trace")
    for name, (definition, source) in {
        "INPUT": (p.raster("grid", "My grid"), Source.fromModelParameter("grid")),
        **inputs,
    }.items():
        model.addModelParameter(definition, QgsProcessingModelParameter(definition.name()))
        step.addParameterSources(name, [source])
    output = QgsProcessingModelOutput("Lines", "Lines")
    output.setChildId("trace")
    output.setChildOutputName("OUTPUT")
    step.setModelOutputs({"Lines": output})
    model.addChildAlgorithm(step)
    assert model.toFile(str(path))
    saved = QgsProcessingModelAlgorithm()
    assert saved.fromFile(str(path))
    # As Processing does for each model in the user's folder.
    saved.setSourceFilePath(str(path))
    saved.setProvider(QgsApplication.processingRegistry().providerById("native"))
    return saved


def run_model(model, grid, output="TEMPORARY_OUTPUT"):
    log = Log()
    parameters = {"grid": str(grid), "least": 100, "trace:Lines": str(output)}
    model.run(parameters, QgsProcessingContext(), log, {}, False)
    return "\n".join(log.warnings)


@pytest.mark.parametrize(
    "source", [Source.fromModelParameter("least"), Source.fromExpression("coalesce(@least, 9)")]
)
def test_in_a_users_model_advice_has_the_models_labels(qgis, desktop, source):
    least = p.number("least", "Shortest fault (m)", 100.0)
    model = users_model(qgis.path(".model3"), MIN_LENGTH=(least, source))
    assert run_model(model, qgis.grid(FLAT)) == (
        "No lineaments were found, so the layer is empty. Lower 'Shortest fault'. For more "
        "settings, run 'Lineaments' by itself."
    )


def test_an_unsaved_model_names_the_step_that_has_the_setting(qgis, desktop):
    model = users_model(qgis.path(".model3"))
    model.setSourceFilePath("")
    assert run_model(model, qgis.grid(FLAT)).endswith(
        "lower 'Minimum length'. These settings belong to the step 'Lineaments'."
    )


def test_an_error_in_a_model_names_the_models_output(qgis, desktop):
    model, log = users_model(qgis.path(".model3")), Log()
    grid = qgis.run("removetrend", INPUT=qgis.grid(FLAT), OUTPUT=qgis.path(".gpkg"))["OUTPUT"]
    with pytest.raises(QgsProcessingException) as caught:
        model.run({"grid": grid, "trace:Lines": grid}, QgsProcessingContext(), log, {}, False)
    assert "'Lines' would overwrite the input" in f"{log.lines} {caught.value}"


def test_a_workflow_does_not_advise_on_a_setting_of_its_steps(qgis, desktop):
    output = dict.fromkeys(
        ["compare:Compared with faults", "theta:Improved theta"], "TEMPORARY_OUTPUT"
    )
    grid = qgis.grid(FLAT)
    qgis.run("Magnetic lineaments", INPUT=grid, INCLINATION=-53, DECLINATION=7, **output)
    assert "the layer is empty. For more settings, run 'Lineaments' by itself." in qgis.warnings


def test_a_workflow_does_not_ask_for_a_line_field(qgis, desktop):
    places = np.random.default_rng(0).uniform(0, 900, (300, 2))
    rows = (f"{x:.1f},{y:.1f},{50_000 + x / 9:.1f}" for x, y in places)
    (stations := qgis.path(".csv")).write_text("\n".join(["x,y,mag", *rows]))
    workflow = provider().algorithm("Survey to grid")
    outputs = {d.name(): "TEMPORARY_OUTPUT" for d in workflow.destinationParameterDefinitions()}
    qgis.run("Survey to grid", INPUT=stations, **outputs)
    assert "run 'Tie-line levelling' by itself" in qgis.warnings
    assert not re.search("line.field", qgis.warnings, re.IGNORECASE)


def test_no_help_shows_an_id(plugin):
    ids = {d.name() for a in provider().algorithms() for d in a.parameterDefinitions()}
    for algorithm in provider().algorithms():
        helps = [definition.help() for definition in algorithm.parameterDefinitions()]
        text = " ".join([getattr(algorithm, "about", "") and algorithm.shortHelpString(), *helps])
        shown = set(re.findall(r"\b[A-Z][A-Z_]+\b", text)) & ids - {"CRS", "DEM", "IGRF"}
        assert not shown, algorithm.id()


def test_every_id_in_a_message_is_a_parameter(plugin):
    """A misspelt or outdated one would reach the user as it is."""
    ids = {d.name() for a in provider().algorithms() for d in a.parameterDefinitions()}
    tellers = {"InputError", "NotApplicable", "warn", "info", "choice", "nothing_found"}
    named = set()
    for path in SOURCES:
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] in tellers:
                texts = [n.value for n in ast.walk(call) if isinstance(n, ast.Constant)]
                sentences = " ".join(t for t in texts if isinstance(t, str) and " " in t)
                named.update(re.findall(r"(?<![\w#])[A-Z]+_[A-Z_]+\b", sentences))
    assert len(named) > 15
    assert named - ids == {"TEMPORARY_OUTPUT"}
