"""The JSON preset: all that decides a run's result, in a file of its own or recorded in a mask."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ..core.declarations import StoredFile, TextFile
from ..core.errors import SettingsError
from ..core.links import name_of
from ..core.privacy import shareable
from ..core.reading import ReadingSettings
from ..core.settings import Changes, Settings
from ..core.text import parse_json, read_json
from ..detectors.registry import DETECTORS, detector_named, second_inputs, shared_settings
from ..masks.correct import Correction
from ..masks.stroke_record import STROKES_ITEM, parse_strokes
from ..masks.write import PARAMETERS_ITEM
from ..rasters.gdal_access import open_raster
from ..rasters.outputs import reserved
from .finishing import FinishingSettings
from .identity import ImageIdentity

# Format 1 had only the detector and its thresholds. It reads as a format 2 that lacks the rest.
FORMAT_VERSION = 2
# The metadata item in which a mask keeps the preset that made it.
PRESET_ITEM = "CLOUDSIEVE_SETTINGS"
_HEADER = ("format_version", "detector")
_SECTIONS = ("settings", "reading", "finishing", "inputs", "image")


@dataclass(frozen=True)
class Preset:
    """Any part may be empty. `inputs` holds the paths of second rasters, and `image` is the one that it was made on."""

    detector: str | None = None
    settings: Changes = field(default_factory=dict)
    reading: Changes = field(default_factory=dict)
    finishing: Changes = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict)
    image: ImageIdentity | None = None
    other_dates: Sequence[str] = ()  # paths
    strokes: tuple[Correction, ...] = ()  # only a mask keeps them, beside the preset's text
    path: str = ""  # of the file that it was read from
    # The names of the files that a mask of format 1 was made with, by parameter. It has nothing else of them.
    unrecorded: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name of the file that it was read from, for messages."""
        return name_of(self.path)

    def text(self, indent: int | None = 2) -> str:
        """Return it as JSON, without what is unset."""
        document: dict[str, object] = {"format_version": FORMAT_VERSION, "detector": self.detector}
        document["settings"] = {name: value for name, value in self.settings.items() if value is not None}
        optional = {
            "reading": dict(self.reading),
            "finishing": dict(self.finishing),
            "inputs": dict(self.inputs),
            "other_dates": list(self.other_dates),
            "image": self.image and asdict(self.image),
        }
        document.update({name: section for name, section in optional.items() if section})
        return json.dumps(document, indent=indent, default=as_json)

    def file_text(self) -> str:
        """Return the content of its file. People share those, so it has no home folder and no link's token."""
        return shareable(self.text()) + "\n"

    def write(self, path: str, inputs: Iterable[str] = ()) -> None:
        """Write it as a JSON file, which may replace none of the `inputs`."""
        with (
            reserved({"OUTPUT": path}, inputs=inputs, suffixes={"OUTPUT": ".json"}) as outputs,
            outputs.writing("OUTPUT") as staged,
        ):
            staged.write_text(self.file_text(), encoding="utf-8")

    def checked_for(self, detector: str) -> Preset:
        """Return it with its settings checked as those of a detector."""
        if self.detector not in (None, detector):
            raise SettingsError(f"{self.name} is a preset for {self.detector!r}; choose one made for {detector!r}.")
        settings = _checked(DETECTORS[detector].settings_type, self.settings, self.name)
        return replace(self, detector=detector, settings=settings)


def as_json(value: object) -> object:
    """Return what stands in JSON for a setting that is not a plain value."""
    if isinstance(value, StoredFile):
        return {"name": value.name, "text": value.text}
    raise TypeError(f"{type(value).__name__} has no form in JSON")


def read_preset(path: str) -> Preset:
    """Read a JSON preset, or the one recorded in a mask. Its settings are checked once the detector is known."""
    name = name_of(path)
    if not name.lower().endswith((".tif", ".tiff")):
        return parse_preset(read_json(path, "preset"), path)
    items = open_raster(path).GetMetadata()
    if PRESET_ITEM not in items:
        raise SettingsError(f"{name} records no settings; choose a JSON preset or a mask made by Cloudsieve.")
    document = parse_json(items[PRESET_ITEM], name, "preset")
    preset = replace(parse_preset(document, path), strokes=parse_strokes(items.get(STROKES_ITEM, ""), name))
    if document.get("format_version") != 1:
        return preset
    parameters = parse_json(items.get(PARAMETERS_ITEM, "{}"), name, "mask")
    file_parameters = [each.upper() for each in (*second_inputs(), *_file_settings())]
    return replace(preset, unrecorded={each: str(parameters[each]) for each in file_parameters if each in parameters})


def parse_preset(document: Mapping[str, Any], path: str) -> Preset:
    """Return the preset in a JSON document that was read from `path`."""
    name = name_of(path)
    if not any(isinstance(document.get(section), (dict, list)) for section in _SECTIONS) and "settings" not in document:
        # Written by hand: just the names and values.
        header = {key: value for key, value in document.items() if key in _HEADER}
        document = {**header, "settings": {key: value for key, value in document.items() if key not in _HEADER}}
    version = document.get("format_version", FORMAT_VERSION)
    known = range(1, FORMAT_VERSION + 1)
    if version not in (*known, *map(str, known)):
        raise SettingsError(
            f"{name} has preset format {version!r}, and this Cloudsieve reads formats up to {FORMAT_VERSION}; "
            "update the plugin."
        )
    sections = {section: _section(document, section, name) for section in _SECTIONS}
    detector = str(document.get("detector") or "").strip()
    return Preset(
        detector=detector_named(detector).id if detector else None,
        settings=_with_files_beside(sections["settings"], path),
        reading=_checked(ReadingSettings, sections["reading"], name),
        finishing=_checked(FinishingSettings, sections["finishing"], name),
        inputs={key: os.path.expanduser(str(value)) for key, value in sections["inputs"].items()},
        image=ImageIdentity.from_json(sections["image"]),
        other_dates=_other_dates(document, name),
        path=path,
    )


def _section(document: Mapping[str, Any], section: str, name: str) -> dict[str, Any]:
    values = document.get(section, {})
    if not isinstance(values, dict):
        raise SettingsError(f'"{section}" in {name} is not a set of names and values; write it as {{"name": value}}.')
    # A hand-written preset may call the built-in preset by its name in Processing.
    keys = (key.strip().lower() for key in values)
    return {"builtin_preset" if key == "preset" else key: value for key, value in zip(keys, values.values())}


def _other_dates(document: Mapping[str, Any], name: str) -> tuple[str, ...]:
    paths = document.get("other_dates", [])
    if not isinstance(paths, list):
        raise SettingsError(f'"other_dates" in {name} is not a list of files; write it as ["a.tif", "b.tif"].')
    return tuple(os.path.expanduser(str(path)) for path in paths)


def _checked(settings_type: type[Settings], values: Changes, name: str) -> Changes:
    try:
        return settings_type.checked(values)
    except SettingsError as error:
        raise SettingsError(f"{name}: {error}") from None


def _file_settings() -> list[str]:
    shared = shared_settings().items()
    return [name for name, declarations in shared if any(isinstance(each, TextFile) for each in declarations.values())]


def _with_files_beside(settings: Changes, path: str) -> Changes:
    """A hand-written preset may name a table or a fit by a path that starts from its own folder."""
    named = {name: value for name in _file_settings() if isinstance(value := settings.get(name), str)}
    return {**settings, **{name: os.path.join(os.path.dirname(path), file) for name, file in named.items()}}
