"""The base of every algorithm: its entry in the toolbox, its errors, its progress and its log."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ..algorithms.core.dependencies import missing_requirement
from ..algorithms.core.errors import Cancelled, CloudsieveError, sentence_for
from ..algorithms.core.package import RESOURCES
from ..algorithms.core.progress import Progress
from .call import Call, input_paths, without_blank_outputs
from .forms.parameters import Parameters
from .help import help_url

ICON_PATH = str(RESOURCES / "icons" / "cloudsieve.svg")
Results = dict[str, Any]

_GROUPS = {"detectors": "Cloud detection", "masks": "Masks", "tools": "Tools"}


class CloudsieveAlgorithm(QgsProcessingAlgorithm):
    """A subclass sets the five class attributes, adds its parameters in `initAlgorithm`, and works in `execute`."""

    algorithm_name: str
    title: str
    group_id: str
    keywords: tuple[str, ...]
    # Paragraphs of plain text, since qgis_process prints markup as it is. The first is the summary.
    help_text: tuple[str, ...]

    def execute(self, call: Call) -> Results:
        """Do the work, and return the results. A CloudsieveError becomes a message with no traceback."""
        raise NotImplementedError

    def createInstance(self) -> CloudsieveAlgorithm:
        return type(self)()

    def name(self) -> str:
        return self.algorithm_name

    def displayName(self) -> str:
        return self.title

    def groupId(self) -> str:
        return self.group_id

    def group(self) -> str:
        return _GROUPS[self.group_id]

    def tags(self) -> list[str]:
        return list(self.keywords)

    def shortDescription(self) -> str:
        return self.help_text[0]

    def shortHelpString(self) -> str:
        return "\n\n".join(self.help_text)

    def helpUrl(self) -> str:
        return help_url(self.name())

    def icon(self) -> QIcon:
        return QIcon(ICON_PATH)

    def svgIconPath(self) -> str:
        return ICON_PATH

    def canExecute(self) -> tuple[bool, str]:
        problem = missing_requirement()
        return not problem, problem

    def add(self, parameter: QgsProcessingParameterDefinition, help_text: str, *, advanced: bool = False) -> None:
        """Add a parameter with its help."""
        parameter.setHelp(help_text)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        if not self.addParameter(parameter):
            raise ValueError(f"{self.name()} has two parameters named {parameter.name()}")

    def prepareAlgorithm(self, parameters: Parameters, context: QgsProcessingContext, _: QgsProcessingFeedback) -> bool:
        """Layers belong to this thread, so their paths are read here."""
        try:
            self._paths = input_paths(self, parameters, context)
        except CloudsieveError as error:
            raise QgsProcessingException(str(error)) from None
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> Results:
        can_execute, problem = self.canExecute()  # a script's call to run() does not ask
        if not can_execute:
            raise QgsProcessingException(problem)
        log = feedback or QgsProcessingFeedback()
        progress = Progress(
            on_fraction=lambda done: log.setProgress(100 * done),
            is_cancelled=log.isCanceled,
            info=log.pushInfo,
            warn=log.pushWarning,
        )
        parameters = {"OUTPUT": "TEMPORARY_OUTPUT", **without_blank_outputs(self, parameters, context)}
        call = Call(algorithm=self, parameters=parameters, context=context, progress=progress, paths=self._paths)
        try:
            results = self.execute(call)
            call.present(results)
            return results
        except Cancelled:
            progress.info("Cancelled; no file is left half written.")
            return {}
        except (CloudsieveError, MemoryError) as error:
            problem = sentence_for(error)
        raise QgsProcessingException(problem)
