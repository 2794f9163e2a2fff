"""What all the algorithms of the toolbox share: their description, checks and error handling."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from ...algorithms.core.errors import InputError
from .. import compat
from .checks import complaint, names_a_grid_file
from .libraries import advice, require_libraries
from .parameters import Parameter, memory, tr
from .wording import Wording

if TYPE_CHECKING:
    from .job import Job

ICONS = Path(__file__).parents[2] / "icons"
ANY_GRID = "Any gravity or magnetic grid, in any CRS. Gaps and a ragged outline are fine."
_ANY_SIZE = "A grid that is too large for the memory, or many degrees wide, is worked in tiles."
FIELD_INPUT = (
    "Gravity, or magnetics reduced to the pole, in any CRS. Gaps and a ragged outline are fine."
)
_BYTES_PER_PADDED_CELL = 14


def help_url(name: str) -> str:
    """The algorithm's page of the manual that comes with the plugin."""
    from .manual import page_of

    # Never the plugin's own folder, which may be read-only.
    homes = (QgsApplication.qgisSettingsDirPath(), QgsProcessingUtils.tempFolder())
    folders = [Path(home).absolute() / "potential_fields" / "manual" for home in homes]
    return page_of(name, folders).as_uri()


class Group(Enum):
    """In working order. Values are the group ids, which also name the icons."""

    SURVEYS = "surveys"
    GRAVITY = "gravity"
    TRANSFORMS = "transforms"
    EDGE_FILTERS = "edgefilters"
    DEPTH_ESTIMATION = "depth"
    INTERPRETATION = "interpretation"
    MAPS = "maps"
    DATA_AND_MODELLING = "data"

    @property
    def title(self) -> str:
        """Numbered, since the toolbox sorts by title. The workflows are the first."""
        return f"{list(Group).index(self) + 2}. {self.name.replace('_', ' ').capitalize()}"


@dataclass(frozen=True)
class About:
    """`tags` are separated by commas. `sections` are the help's headings and their text."""

    id: str
    title: str
    group: Group
    tags: str
    purpose: str
    sections: dict[str, str]
    table: tuple[tuple[str, ...], ...] = ()


class Algorithm(QgsProcessingAlgorithm):
    about: About
    # Peak memory at the default padding, a little above what `make bench` measures.
    bytes_per_cell = 50
    number_outputs: tuple[tuple[str, str], ...] = ()

    # Whether it reads its input with `job.field`, and so can take any size.
    in_tiles = False
    # Parameters whose value goes into the result's name even where it is the default.
    named_by: tuple[str, ...] = ()

    def declare(self) -> list[Parameter]:
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        raise NotImplementedError

    def memory_per_cell(self, job: Job) -> float:
        extra = 0.0
        if self.parameterDefinition("PADDING"):
            extra = _BYTES_PER_PADDED_CELL * ((1 + job.number("PADDING") / 50) ** 2 - 1.5**2)
        return self.bytes_per_cell + max(0, extra)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.about.id

    def displayName(self) -> str:
        return tr(self.about.title)

    def groupId(self) -> str:
        return self.about.group.value

    def group(self) -> str:
        return tr(self.about.group.title)

    def tags(self) -> list[str]:
        return [*self.about.tags.split(","), "geophysics", "gravity", "magnetic"]

    def svgIconPath(self) -> str:
        return str(ICONS / f"{self.groupId()}.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def helpUrl(self) -> str:
        return help_url(self.name())

    def shortDescription(self) -> str:
        return Wording(self)(tr(self.about.purpose)).split(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        worded = Wording(self)
        parts = [escape(worded(tr(self.about.purpose)), False)]
        for heading, text in self.about.sections.items():
            parts.append(f"<b>{tr(heading)}.</b> {escape(worded(tr(text)), False)}")
        if self.in_tiles:
            parts.append(f"<b>{tr('Size')}.</b> {tr(_ANY_SIZE)}")
        if self.about.table:
            rows = ("".join(f"<td>{tr(cell)}</td>" for cell in row) for row in self.about.table)
            parts.append(f"<table cellpadding='3'><tr>{'</tr><tr>'.join(rows)}</tr></table>")
        return "\n".join(parts)

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        parameters = self.declare()
        if self.in_tiles:
            inputs = sum(not parameter.isDestination() for parameter in parameters)
            parameters.insert(inputs, memory())
        for parameter in parameters:
            if parameter.name() == "REPORT":
                # The results viewer lists a report under this name alone.
                parameter.setDescription(tr("Report: {}").format(self.displayName()))
            self.addParameter(parameter)
        worded = Wording(self)
        for parameter in parameters:
            parameter.setHelp(worded(parameter.help()))
        for name, label in self.number_outputs:
            self.addOutput(QgsProcessingOutputNumber(name, tr(label)))

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """As QGIS checks them, but with messages that name the cause."""
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            if compat.is_missing(value):
                value = definition.defaultValue()
            # A grid that QGIS cannot load may still be read here, or be refused for a reason.
            is_grid_file = definition.type() == "raster" and names_a_grid_file(value)
            if not is_grid_file and not definition.checkValueIsAcceptable(value, context):
                return False, Wording(self, context)(complaint(definition, value))
        return True, ""

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        try:
            require_libraries()
            from .job import Job

            return Job(self, parameters, context, feedback, self.memory_per_cell).run(self.execute)
        except InputError as error:
            message = str(error)
        except MemoryError:
            message = tr(
                "The machine ran out of memory. Clip the grid or resample it to larger cells."
            )
        except ImportError as error:
            if "scipy" not in f"{error.name} {error.path}":
                raise
            message = advice("SciPy", error)
        raise QgsProcessingException(Wording(self, context)(message))
