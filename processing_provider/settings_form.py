"""Processing parameters made from a detector's declared settings.

Each is optional and has no default. The toolbox sends a value for every parameter that has one, and that would hide
the presets behind it. For the same reason a yes-or-no setting is a list that can be left unselected.
"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameters,
)

from ..algorithms.errors import SettingsError
from ..algorithms.settings import Declaration
from .base import Parameters, copied

_TRUTHS = {"false": 0.0, "no": 0.0, "true": 1.0, "yes": 1.0}


class YesNoParameter(QgsProcessingParameterEnum):
    """An optional list of No and Yes, which also takes the true and false that a script would give a tick box."""

    def __init__(self, name: str, label: str) -> None:
        super().__init__(name, label, ["No", "Yes"], optional=True)

    def clone(self) -> YesNoParameter:
        return copied(self, YesNoParameter(self.name(), self.description()))

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        return str(value).lower() in _TRUTHS or super().checkValueIsAcceptable(value, context)


def setting_parameter(name: str, declaration: Declaration) -> QgsProcessingParameterDefinition:
    """Return the parameter for one setting; its name is the setting's, in capitals."""
    label = f"{declaration.label} ({declaration.unit})" if declaration.unit else declaration.label
    if isinstance(declaration.default, bool):
        return YesNoParameter(name.upper(), label)
    if declaration.choices:
        return QgsProcessingParameterEnum(name.upper(), label, list(declaration.choices), optional=True)
    whole = isinstance(declaration.default, int)
    return optional_number(name.upper(), label, *declaration.limits, whole=whole)


def optional_number(
    name: str, label: str, low: float, high: float, *, whole: bool = False, decimals: int = 3
) -> QgsProcessingParameterNumber:
    """Return a number parameter that starts as 'Not set'."""
    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if whole else types.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, optional=True, minValue=low, maxValue=high)
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def given_number(
    parameter: QgsProcessingParameterDefinition, parameters: Parameters, context: QgsProcessingContext
) -> float | None:
    """Return the value of a number or list parameter, or None if it was left unset."""
    value = parameters.get(parameter.name())
    if isinstance(parameter, YesNoParameter) and str(value).lower() in _TRUTHS:
        return _TRUTHS[str(value).lower()]
    text = QgsProcessingParameters.parameterAsString(parameter, parameters, context) if value is not None else ""
    if not text:
        return None
    if isinstance(parameter, QgsProcessingParameterEnum):
        low, high = 0, len(parameter.options()) - 1
    else:
        low, high = parameter.minimum(), parameter.maximum()
    try:
        if low <= float(text) <= high:
            return float(text)
    except ValueError:
        pass
    raise SettingsError(f"{parameter.name()} is {text!r}; make it a number from {low:.10g} to {high:.10g}.")


def setting_value(declaration: Declaration, number: float) -> object:
    """Return the setting that a parameter's number stands for."""
    return declaration.choices[int(number)] if declaration.choices else number
