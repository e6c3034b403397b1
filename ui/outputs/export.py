"""The tuned settings as Processing parameters, and as a command."""

from __future__ import annotations

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingUtils

from ...algorithms.core.declarations import Choice, Declaration, StoredFile, Value
from ...algorithms.detectors.given_mask import GIVEN_MASK
from ...algorithms.masks.correct import Correction, write_corrections
from ..inputs.sources import Sources
from ..state.tuner import Tuner


def parameters_of(tuner: Tuner, sources: Sources) -> dict[str, object]:
    """Return those that make the detector's own form give the mask that the window shows."""
    if tuner.preview is None:
        return {}
    job = tuner.preview.job
    parameters: dict[str, object] = {"INPUT": tuner.preview.source.path}
    parameters.update({name.upper(): path for name, path in job.inputs.items()})
    if job.other_dates:
        parameters["OTHER_DATES"] = list(job.other_dates)
    if tuner.strokes.all:
        parameters["STROKES"] = tuner.strokes.file or _temporary_strokes(tuner.strokes.all)
    if polygons := sources.area.path():
        parameters["AREA"] = polygons
    if box := sources.extent.box():
        crs = QgsCoordinateReferenceSystem.fromWkt(job.grid.crs).authid()
        parameters["EXTENT"] = ",".join(map(repr, box)) + (f" [{crs}]" if crs.startswith("EPSG") else "")
    for declarations, values in (
        (job.reading.declarations(), job.reading.changes()),
        (tuner.finishing.declarations(), tuner.finishing.changes()),
        (job.detector.settings_type.declarations(), tuner.changes),
    ):
        for name, value in values.items():
            if value not in (None, ""):
                parameters[declarations[name].parameter_name(name)] = _parameter_value(declarations[name], value)
    return parameters


def algorithm_of(tuner: Tuner) -> str:
    """Return the id of the algorithm that those parameters are for."""
    return "cloudsieve:detect" if tuner.detector == GIVEN_MASK.id else f"cloudsieve:{tuner.detector}"


def command_of(tuner: Tuner, sources: Sources) -> str:
    """Return the command that writes mask.tif. Each entry of a list has its parameter's name."""
    parameters = {**parameters_of(tuner, sources), "OUTPUT": "mask.tif"}
    lists = {name: value if isinstance(value, list) else [value] for name, value in parameters.items()}
    words = [f"{name}={value}" for name, values in lists.items() for value in values]
    quoted = (f'"{word}"' if os.name == "nt" else shlex.quote(word) for word in words)
    return f"qgis_process run {algorithm_of(tuner)} -- {' '.join(quoted)}"


def _temporary_strokes(strokes: Sequence[Correction]) -> str:
    path = QgsProcessingUtils.generateTempFilename("strokes.gpkg")
    write_corrections(path, strokes)
    return path


def _parameter_value(declaration: Declaration, value: Value) -> object:
    if isinstance(declaration, Choice):
        return declaration.choices.index(str(value))
    if isinstance(value, StoredFile):
        return value.path or _as_temporary_file(value)
    return int(value) if isinstance(value, bool) else value


def _as_temporary_file(stored: StoredFile) -> str:
    """A table that came inside a preset has no file of its own. This one lasts until QGIS is closed."""
    path = Path(QgsProcessingUtils.generateTempFilename("table" + Path(stored.name).suffix[:8]))
    path.write_text(stored.text, encoding="utf-8")
    return str(path)
