"""Plain parameters, and those that are made from declared settings.

A setting's parameter is optional and has no default. The toolbox sends a value for every parameter that has one, and
that would hide the presets behind it. For the same reason a detector's yes-or-no setting is a list that can be left
unselected. The widget shows the default all the same, in place of 'Not set'.
"""

from __future__ import annotations

import math
import re
from typing import Any, TypeVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameters,
    QgsProcessingParameterString,
)

from ...algorithms.core.declarations import Choice, Declaration, Number, Switch, TextFile
from ...algorithms.core.errors import SettingsError
from .widget_hook import ask_for_additions

Parameters = dict[str, Any]
Definition = TypeVar("Definition", bound=QgsProcessingParameterDefinition)

PRESET_FILTER = "Presets and masks (*.json *.tif *.tiff)"
_NO_YES = Choice(default=None, label="", help="", choices=("false", "true"), labels=("No", "Yes"))


def copied(original: Definition, copy: Definition) -> Definition:
    """Finish the `clone` of a parameter subclass. The inherited one would return QGIS's own class."""
    copy.setFlags(original.flags())
    copy.setDefaultValue(original.defaultValue())
    copy.setHelp(original.help())
    copy.setMetadata(original.metadata())
    return copy


class ChoiceParameter(QgsProcessingParameterEnum):
    """An optional list that takes an entry's name or label as well as its number."""

    def __init__(self, name: str, label: str, choice: Choice) -> None:
        super().__init__(name, label, list(choice.shown), optional=True)
        self._choice = choice

    def clone(self) -> ChoiceParameter:
        return copied(self, ChoiceParameter(self.name(), self.description(), self._choice))

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        return self.index_of(value) is not None or super().checkValueIsAcceptable(value, context)

    def index_of(self, value: object) -> int | None:
        """Return the index of an entry that is given by its name, label or number; None for anything else."""
        if not isinstance(value, (int, str)):  # None is unset, and not an entry called "none"
            return None
        entry = self._choice.converted(value)
        return None if entry is None else self._choice.choices.index(str(entry))

    def entry(self, index: int) -> str | bool:
        """Return the name of an entry; for no and yes, False and True."""
        return bool(index) if self._choice is _NO_YES else self._choice.choices[index]


class ChoicesParameter(QgsProcessingParameterEnum):
    """An optional list that takes its entries' names, such as 'evi, ndmi', as well as their numbers."""

    def __init__(self, name: str, choice: Choice) -> None:
        super().__init__(name, choice.label, list(choice.shown), allowMultiple=True, optional=True)
        self._choice = choice

    def clone(self) -> ChoicesParameter:
        return copied(self, ChoicesParameter(self.name(), self._choice))

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        """A name that is not known is left to the function, which lists those that are."""
        return bool(self.names_in(value)) or super().checkValueIsAcceptable(value, context)

    @staticmethod
    def names_in(value: object) -> list[str]:
        """Return the entries of a text or a list as texts, if any is a name; else none."""
        if not isinstance(value, (str, list, tuple)):
            return []
        entries = re.findall(r"[^,;\s]+", value if isinstance(value, str) else ",".join(map(str, value)))
        return entries if any(entry[0].isalpha() for entry in entries) else []


def tool_parameter(name: str, declaration: Number | Choice) -> QgsProcessingParameterDefinition:
    """Return a number or a list that starts at its default. Unlike a detector's setting, it has no preset to hide."""
    label = declaration.label_with_unit
    if isinstance(declaration, Choice):
        parameter = ChoiceParameter(name, label, declaration)
        if declaration.default is not None:
            parameter.setDefaultValue(declaration.choices.index(str(declaration.default)))
            parameter.setFlags(parameter.flags() & ~QgsProcessingParameterDefinition.Flag.FlagOptional)
        return parameter
    if declaration.default is None:
        return _number_parameter(name, declaration)
    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if declaration.whole else types.Double
    low, high = declaration.limits
    parameter = QgsProcessingParameterNumber(name, label, kind, declaration.default, minValue=low, maxValue=high)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return parameter


def setting_parameter(name: str, declaration: Declaration) -> QgsProcessingParameterDefinition:
    """Return the parameter for one setting."""
    name = declaration.parameter_name(name)
    label = declaration.label_with_unit
    if isinstance(declaration, TextFile):
        return QgsProcessingParameterFile(name, label, optional=True, fileFilter=declaration.file_filter)
    if isinstance(declaration, Number):
        return _number_parameter(name, declaration)
    if isinstance(declaration, Choice):
        parameter = ChoiceParameter(name, label, declaration)
    elif isinstance(declaration, Switch):
        parameter = ChoiceParameter(name, label, _NO_YES)
    else:
        parameter = QgsProcessingParameterString(name, label, optional=True)
    ask_for_additions(parameter, unset_text=_unset_text(declaration))
    return parameter


def show_default(parameter: QgsProcessingParameterDefinition, default: str | None, **options: float) -> None:
    """Show what holds while a parameter is unset: its `default`, or with None, that it is worked out."""
    ask_for_additions(parameter, unset_text=_default_text(default), **options)


def _default_text(default: str | None) -> str:
    return "Automatic" if default is None else f"Default: {default}"


def _unset_text(declaration: Declaration) -> str:
    """Return what a setting's widget shows while it is unset. It names a default only if every preset uses that."""
    if declaration.by_preset:
        return f"By preset: {declaration.shown_presets}"
    default = declaration.default
    return _default_text(None if default in (None, "") else declaration.shown_value(default))


def _number_parameter(name: str, declaration: Number) -> QgsProcessingParameterNumber:
    parameter = _optional_number(
        name, declaration.label_with_unit, *declaration.limits, whole=declaration.whole, decimals=declaration.decimals
    )
    low, high = declaration.usual_range
    step = max(10.0 ** math.floor(math.log10((high - low) / 20)), 10.0**-declaration.decimals)
    numbers = [each for each in (*declaration.by_preset, declaration.default) if isinstance(each, (int, float))]
    if numbers:
        start = numbers[0]
    else:
        start = min(max(low, 1), high) if low > 0 else (low + high) / 2  # a band's number, day or scale starts low
        step = min(step, 1)
    ask_for_additions(parameter, unset_text=_unset_text(declaration), start=start, step=step)
    return parameter


def settings_file(label: str = "Saved settings") -> QgsProcessingParameterFile:
    """Return the parameter SETTINGS."""
    return QgsProcessingParameterFile("SETTINGS", label, optional=True, fileFilter=PRESET_FILTER)


def _optional_number(
    name: str, label: str, low: float, high: float, *, whole: bool = False, decimals: int = 3
) -> QgsProcessingParameterNumber:
    """Return a number parameter that starts as 'Not set'."""
    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if whole else types.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, optional=True, minValue=low, maxValue=high)
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def optional_output(name: str, label: str, file_filter: str = "") -> QgsProcessingParameterDefinition:
    """Return an output that is written only when it is asked for: a raster, or with a `file_filter` another file."""
    if file_filter:
        return QgsProcessingParameterFileDestination(name, label, file_filter, optional=True, createByDefault=False)
    return QgsProcessingParameterRasterDestination(name, label, optional=True, createByDefault=False)


def given_value(
    parameter: QgsProcessingParameterDefinition, parameters: Parameters, context: QgsProcessingContext
) -> object:
    """Return a number, list, tick box, date or text as Python takes it, or None if it was left unset."""
    value = parameters.get(parameter.name())
    kind = parameter.type()
    if kind == "boolean":
        return QgsProcessingParameters.parameterAsBoolean(parameter, parameters, context)
    if isinstance(parameter, ChoicesParameter) and (names := parameter.names_in(value)):
        return names
    if kind == "enum" and parameter.allowMultiple():
        return QgsProcessingParameters.parameterAsEnums(parameter, parameters, context)
    if kind in ("enum", "number"):
        number = _given_number(parameter, parameters, context)
        if number is not None and isinstance(parameter, ChoiceParameter):
            return parameter.entry(int(number))
        # A whole number may come from an expression, with a fraction.
        is_whole = kind == "enum" or parameter.dataType() == QgsProcessingParameterNumber.Type.Integer
        return int(number) if number is not None and is_whole else number
    if kind == "datetime":
        date = QgsProcessingParameters.parameterAsDateTime(parameter, parameters, context).date()
        if date.isValid():
            return date.toPyDate()
    if isinstance(value, (list, tuple)):
        return value
    return QgsProcessingParameters.parameterAsString(parameter, parameters, context).strip() or None


def _given_number(
    parameter: QgsProcessingParameterDefinition, parameters: Parameters, context: QgsProcessingContext
) -> float | None:
    """Return the value of a number or list parameter, or None if it was left unset."""
    value = parameters.get(parameter.name())
    if isinstance(parameter, ChoiceParameter) and parameter.index_of(value) is not None:
        return parameter.index_of(value)
    text = QgsProcessingParameters.parameterAsString(parameter, parameters, context) if value is not None else ""
    if not text:
        return None
    if isinstance(parameter, QgsProcessingParameterEnum):
        low = 0
        high = len(parameter.options()) - 1
    else:
        low = parameter.minimum()
        high = parameter.maximum()
    try:
        if low <= float(text) <= high:
            return float(text)
    except ValueError:
        pass
    raise SettingsError(f"{parameter.name()} is {text!r}; make it a number from {low:.10g} to {high:.10g}.")
