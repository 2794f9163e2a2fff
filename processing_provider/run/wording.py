"""Messages and help in the words of the dialog that the user has open.

Any text may name a parameter by its id in capitals: "Raise MIN_LENGTH, or lower THRESHOLD."
Each id is shown as its label, and advice about a parameter that the dialog lacks is left out.
Text in single quotes is the user's own, such as the name of a column, and stays as it is.
"""

from __future__ import annotations

import re
from functools import cached_property

from qgis import utils
from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext

from .model_steps import inputs_of_step, model_name, running_model
from .parameters import Parameter

# These ids read well as they are, and mostly stand for the thing and not for the parameter.
_ORDINARY_WORDS = ("CRS", "DEM", "IGRF")
# Not within a path, a file's name or a keyword such as #ROWS.
_ID = re.compile(r"(?<![\w/\\.#=@-])[A-Z][A-Z0-9_]+(?![\w/\\=-]|\.\w)")
# The first form reaches past an apostrophe, as in 'Smiths' DATE grid'.
_QUOTED = re.compile(
    r"(?<!\w)'(?:[^']|(?<=\w)'(?=\w)|(?<=s)')*?(?<![s\s(])'(?!\w)|(?<!\w)'.*?'(?!\w)", re.DOTALL
)
_SET_ASIDE = re.compile("\0(\\d+)\0")
_ADVICE = re.compile(
    r"(?:^|[,:] (?:or )?)(ask|change|check|choose|clear|give|leave|look|lower|raise|relax|run"
    r"|set|tick|try|type|use) ",
    re.IGNORECASE,
)
_REFERS_BACK = re.compile(r"\b(it|them|both|neither)\b")
_SENTENCE_END = re.compile(r"(?<=[.?])( +)(?=[A-Z\0])")


def short_label(definition: Parameter) -> str:
    """Without its unit, its example or ", or automatic"."""
    label = re.split(r" \(|: |, (?:or|such as|if) ", definition.description())[0]
    return re.sub(r"^Or (?:the )?(\w)", lambda first: first[1].upper(), label)


def in_desktop() -> bool:
    inherits = getattr(utils.iface, "inherits", None)
    return bool(inherits and inherits("QgisAppInterface"))


class Wording:
    """Call it with a text. With a run's `context`, it heeds the model that the run is a step of.

    The messages of a run outside the desktop, as under qgis_process, give the ids too.
    """

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, context: QgsProcessingContext | None = None
    ) -> None:
        self._algorithm, self._context = algorithm, context
        self._with_ids = context is not None and not in_desktop()
        # The input's, once it is known. The geophysics can only speak of "field units".
        self.unit = ""

    def __call__(self, text: str) -> str:
        if self.unit:
            text = re.sub(r"\bfield units?\b", lambda _: self.unit, text)
        quotes: list[str] = []

        def set_aside(quote: re.Match[str]) -> str:
            quotes.append(quote[0])
            return f"\0{len(quotes) - 1}\0"

        sentences = _SENTENCE_END.split(_QUOTED.sub(set_aside, text.replace("\0", "")))[::2]
        if not any(map(self._named, sentences)):
            return text
        followable = [*filter(None, map(self._without_lacking, sentences))]
        # A message that is nothing but such advice must still say something.
        kept = [self._labelled(sentence) for sentence in followable or sentences]
        kept.append(self._way_to_settings(sentences))
        return _SET_ASIDE.sub(lambda mark: quotes[int(mark[1])], " ".join(filter(None, kept)))

    @cached_property
    def _model_inputs(self) -> dict[str, Parameter] | None:
        model = running_model(self._context) if self._context else None
        return inputs_of_step(model, self._algorithm) if model else None

    @property
    def _offered(self) -> dict[str, Parameter]:
        """The dialog's parameters, by the ids that this algorithm's messages know them by."""
        return self._own if self._model_inputs is None else self._model_inputs

    @cached_property
    def _own(self) -> dict[str, Parameter]:
        return {own.name(): own for own in self._algorithm.parameterDefinitions()}

    def _definition(self, name: str) -> Parameter | None:
        """The dialog's, or else this algorithm's, or else that of another in the toolbox."""
        if name in self._offered:
            return self._offered[name]
        provider = self._algorithm.provider()
        for algorithm in (self._algorithm, *(provider.algorithms() if provider else ())):
            if (found := algorithm.parameterDefinition(name)) and found.name() == name:
                return found
        return None

    def _named(self, text: str) -> list[str]:
        """Another algorithm's id counts only where it cannot be a mere word in capitals."""
        return [
            name
            for name in _ID.findall(text)
            if name not in _ORDINARY_WORDS
            and (name in self._own or "_" in name or _ADVICE.search(text))
            and self._definition(name)
        ]

    def _way_to_settings(self, sentences: list[str]) -> str:
        """For advice on a step's parameter that the model's dialog does not have."""
        advised = {name for text in sentences if _ADVICE.search(text) for name in self._named(text)}
        advised, step = advised & set(self._own), self._algorithm.displayName()
        if advised - set(self._offered):
            return f"For more settings, run '{step}' by itself."
        # An unsaved model cannot be looked into.
        if advised and self._context and model_name(self._context) and self._model_inputs is None:
            return f"These settings belong to the step '{step}'."
        return ""

    def _without_lacking(self, sentence: str) -> str:
        """Of "Raise A, or lower B, or clip the grid.", the choices that the dialog allows."""
        choices, kept = sentence.removesuffix(".").split(", or "), list[str]()
        named, opening, lacks = self._named(sentence), "", False
        for choice in choices:
            advice, names = _ADVICE.search(choice), set(_ID.findall(choice)).intersection(named)
            opening = choice[: advice.end()] if advice else opening
            if names:
                lacks = bool(opening) and not any(name in self._offered for name in names)
            else:
                lacks = lacks and bool(_REFERS_BACK.search(choice))
            if not lacks:
                # "Give A, or B" must keep its verb when it loses A.
                needs_verb = names and not advice and not kept
                kept.append(opening + choice if needs_verb else choice)
        if len(kept) == len(choices):
            return sentence
        shorter = ", or ".join(kept)
        return shorter and f"{shorter[0].upper()}{shorter[1:]}."

    def _labelled(self, sentence: str) -> str:
        names = self._named(sentence)

        def label(found: re.Match[str]) -> str:
            definition = self._definition(found[0]) if found[0] in names else None
            if definition is None:
                return found[0]
            return f"'{short_label(definition)}'" + f" ({definition.name()})" * self._with_ids

        return _ID.sub(label, sentence)
