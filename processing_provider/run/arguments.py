"""The values that one run was given for its parameters."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProperty,
)

from ...algorithms.core.errors import InputError
from .. import compat
from .checks import LENGTHS, check_number, complaint, warn_of_tiny_length
from .wording import Wording


class Arguments:
    """Each value is checked as it is read, and noted in `settings` for the history."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.settings: dict[str, Any] = {}
        self.worded = Wording(algorithm, context)

    def raw(self, name: str) -> Any:
        """The value as it was given, or else the default. None where there is neither."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if compat.is_missing(value):
            value = self.algorithm.parameterDefinition(name).defaultValue()
        return None if compat.is_missing(value) else value

    def optional_number(self, name: str) -> float | None:
        if (value := self._given_number(name)) is not None:
            self.settings[name] = value
        return value

    def _given_number(self, name: str) -> float | None:
        definition, given = self.algorithm.parameterDefinition(name), self.raw(name)
        if given is None:
            return None
        try:
            value = float(given)
        except (TypeError, ValueError):
            raise InputError(f"{name} is '{given}', which is not a number.") from None
        check_number(definition, value)
        if definition.dataType() == compat.INTEGER:
            if value != int(value):
                raise InputError(f"{name} is {value:g}. Give a whole number.")
            value = int(value)
        return value

    def number(self, name: str) -> float:
        value = self.optional_number(name)
        if value is None:
            raise InputError(f"{name} is missing. Give a value for it.")
        return value

    def check_lengths(self, cell: float) -> None:
        """Against the metres of the input's cells."""
        for definition in self.algorithm.parameterDefinitions():
            if definition.name() in LENGTHS and "(m)" in definition.description():
                warn_of_tiny_length(definition.name(), self._given_number(definition.name()), cell)

    def whole(self, name: str) -> int:
        return int(self.number(name))

    def optional_whole(self, name: str) -> int | None:
        value = self.optional_number(name)
        return None if value is None else int(value)

    def choice(self, name: str) -> int:
        self.settings[name] = self.algorithm.parameterAsEnum(self.parameters, name, self.context)
        return int(self.settings[name])

    def text(self, name: str) -> str | None:
        if self.raw(name) is None:
            return None
        self.settings[name] = self.algorithm.parameterAsString(self.parameters, name, self.context)
        return str(self.settings[name])

    def flag(self, name: str) -> bool:
        given = {name: self.raw(name)}
        self.settings[name] = self.algorithm.parameterAsBoolean(given, name, self.context)
        return bool(self.settings[name])

    def crs(self, name: str = "CRS") -> QgsCoordinateReferenceSystem:
        """Not valid where none is given."""
        if (given := self.raw(name)) is None or given == QgsCoordinateReferenceSystem():
            return QgsCoordinateReferenceSystem()
        crs = self.algorithm.parameterAsCrs(self.parameters, name, self.context)
        if not crs.isValid():
            raise InputError(complaint(self.algorithm.parameterDefinition(name), given))
        self.settings[name] = crs.authid() or crs.description()
        return crs
