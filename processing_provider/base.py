"""The base of every algorithm: its entry in the toolbox, its errors, its progress and its log."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ..algorithms.core.declarations import Choice, Number
from ..algorithms.core.dependencies import missing_requirement
from ..algorithms.core.errors import Cancelled, CloudsieveError, sentence_for
from ..algorithms.core.package import RESOURCES
from ..algorithms.core.progress import Progress
from .call import Call, Results, without_blank_outputs
from .forms.parameters import Parameters, tool_parameter
from .help import help_url
from .inputs import Input, given_crs, given_inputs, given_layers
from .layers import reload_layers

ICON_PATH = str(RESOURCES / "icons" / "cloudsieve.svg")

# QGIS draws no icon beside a group, so each algorithm shows its group's, from resources/icons.
_GROUPS = {"detectors": "Cloud detection", "masks": "Masks", "series": "Time series", "tools": "Tools"}


class CloudsieveAlgorithm(QgsProcessingAlgorithm):
    """A subclass sets the five class attributes, and adds its parameters and results in `initAlgorithm`.

    The work is done by the function of the algorithm's name in the core.
    """

    algorithm_name: str
    title: str
    group_id: str
    keywords: tuple[str, ...]
    # Paragraphs of plain text, since qgis_process prints markup as it is. The first is the summary.
    help_text: tuple[str, ...]

    def execute(self, call: Call) -> Results:
        """Call the function, and return the results. Override it to do more in QGIS, such as loading layers."""
        return call.run()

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
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(RESOURCES / "icons" / f"{self.group_id}.svg")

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

    def add_declared(self, name: str, declaration: Number | Choice, *, advanced: bool = False) -> None:
        """Add a number or a list that starts at its declared default."""
        self.add(tool_parameter(name, declaration), declaration.help, advanced=advanced)

    def prepareAlgorithm(self, parameters: Parameters, context: QgsProcessingContext, _: QgsProcessingFeedback) -> bool:
        """Layers belong to this thread, so they are looked up here.

        A problem is raised by the run, since QGIS would tell a script only that there had been errors here.
        """
        self._inputs: dict[str, Input] = {}
        self._written: list[str] = []
        self._problem = missing_requirement()  # a script's call to run() does not ask canExecute()
        if not self._problem:
            try:
                self._inputs = given_inputs(self, parameters, context)
                layers = given_layers(self, parameters, context)
                self._assigned_crs = given_crs(layers, context)
                self._layer_files = [layer.source().partition("|")[0] for layer in layers]
            except CloudsieveError as error:
                self._problem = str(error)
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> Results:
        if self._problem:
            raise QgsProcessingException(self._problem)
        from ..algorithms.core.assigned_crs import assigning_crs

        log = feedback or QgsProcessingFeedback()
        progress = Progress(
            on_fraction=lambda done: log.setProgress(100 * done),
            is_cancelled=log.isCanceled,
            info=log.pushInfo,
            warn=log.pushWarning,
        ).redacted()
        parameters = {"OUTPUT": "TEMPORARY_OUTPUT", **without_blank_outputs(self, parameters, context)}
        call = Call(
            algorithm=self,
            parameters=parameters,
            context=context,
            progress=progress,
            inputs=self._inputs,
            layer_files=self._layer_files,
        )
        self._inputs = {}  # or the algorithm would keep their files open after the run
        try:
            with assigning_crs(self._assigned_crs):
                results = self.execute(call)
            call.present(results)
            self._written = [path for path in results.values() if isinstance(path, str)]
            return results
        except Cancelled:
            progress.info("Cancelled; no file is left half written.")
            return {}
        except (CloudsieveError, MemoryError) as error:
            problem = sentence_for(error)
        raise QgsProcessingException(problem)

    def postProcessAlgorithm(self, context: QgsProcessingContext, _: QgsProcessingFeedback) -> Results:
        """An empty answer leaves the results as they are."""
        reload_layers(self._written, context.project())
        return {}
