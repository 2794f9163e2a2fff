"""Keep: running the algorithms behind a preview, and loading their results."""

from __future__ import annotations

from functools import partial
from typing import Callable

from qgis.core import (
    QgsApplication,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)

from ..processing_provider.provider import Provider
from .background import Outcome, Worker
from .layers import detached_grid, shown_band
from .preview_frames import Step
from .preview_layer import raise_over_the_rasters


def run_steps(
    worker: Worker,
    steps: list[Step],
    layer: QgsRasterLayer,
    done: Callable[[Outcome], None],
    warnings: tuple[str, ...] = (),
) -> None:
    """Each on the result of the one before. `done` gets the last layer and all the `warnings`."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    (name, settings), project = steps[0], QgsProject.instance()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"{Provider.ID}:{name}")
    context = QgsProcessingContext()
    context.setProject(project)
    parameters = {
        "INPUT": detached_grid(layer),
        "BAND": shown_band(layer),
        "OUTPUT": QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, project),
        **settings,
    }
    algorithm.prepare(parameters, context, None)

    def ended(outcome: Outcome) -> None:
        so_far = list(dict.fromkeys([*warnings, *outcome.warnings]))
        if outcome.problem:
            done(Outcome(None, outcome.problem, so_far))
            return
        algorithm.postProcess(context, None)
        before = set(project.mapLayers())
        handleAlgorithmResults(algorithm, context)
        (result,) = map(project.mapLayer, set(project.mapLayers()) - before)
        raise_over_the_rasters(result)
        if steps[1:]:
            run_steps(worker, steps[1:], result, done, tuple(so_far))
        else:
            done(Outcome(result, "", so_far))

    worker.start(partial(algorithm.runPrepared, parameters, context), ended)
