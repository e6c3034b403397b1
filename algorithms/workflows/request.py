"""What a user asks for, from any front end, before an image is opened."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

from ..core.declarations import StoredFile, TextFile
from ..core.errors import SettingsError
from ..core.reading import ReadingSettings
from ..core.settings import Changes
from ..detectors.declaration import MASK, Detector
from ..detectors.registry import DETECTORS, detector_named, second_inputs, shared_settings
from ..masks.correct import Correction
from ..masks.stroke_record import parse_strokes, strokes_text
from ..rasters.area import Area
from .finishing import FinishingSettings
from .presets import Preset, as_json, parse_preset, read_preset


@dataclass(frozen=True)
class Request:
    """The user's choices for any image. They override those of the `preset`, which override the defaults."""

    detector: str | None = None
    preset: Preset = field(default_factory=Preset)
    settings: Changes = field(default_factory=dict)
    reading: Changes = field(default_factory=dict)
    finishing: Changes = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict)
    areas: Sequence[Area] = ()  # the work is limited to the pixels that lie in all of them
    other_dates: Sequence[str] = ()  # images of the same place, or folders of them
    strokes: Sequence[Correction] | None = None  # of one CRS. None takes those of the preset, if it is a mask.
    stroke_files: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        given: Mapping[str, object],
        *,
        detector: str | None = None,
        preset: str | None = None,
        areas: Sequence[Area] = (),
    ) -> Request:
        """Sort settings of all kinds, and second inputs, by their names. Those that are None were not given."""
        rest = {name: value for name, value in given.items() if value is not None}
        reading = {name: rest.pop(name) for name in ReadingSettings.declarations() if name in rest}
        finishing = {name: rest.pop(name) for name in FinishingSettings.declarations() if name in rest}
        inputs = {name: str(rest.pop(name)) for name in (*second_inputs(), MASK.name) if name in rest}
        return cls(
            detector=detector_named(detector).id if detector else None,
            preset=read_preset(preset) if preset else Preset(),
            settings=_with_files_read(rest),
            reading=ReadingSettings.checked(reading),
            finishing=FinishingSettings.checked(finishing),
            inputs=inputs,
            areas=tuple(areas),
        )

    @property
    def files(self) -> tuple[str, ...]:
        """The files that it names or was read from, which no output may replace."""
        tables = [value.path for value in self.settings.values() if isinstance(value, StoredFile)]
        area_files = [file for area in self.areas for file in area.files]
        named = (*self.inputs.values(), *self.other_dates, *self.stroke_files)
        return tuple(filter(None, (self.preset.path, *named, *tables, *area_files)))

    def candidates(self) -> tuple[list[Detector], str]:
        """Return the detectors that can take its settings, and the reason to give if that is just one."""
        if self.detector:
            return [DETECTORS[self.detector]], "it was asked for"
        if self.preset.detector:
            return [DETECTORS[self.preset.detector]], "the saved settings are for it"
        settings = {**self.preset.settings, **self.settings}
        having = [each for each in DETECTORS.values() if settings.keys() <= each.settings_type.declarations().keys()]
        accepting = [each for each in having if _accepts(each, settings)]
        # If none takes them, the one that is chosen says what is wrong with them.
        return accepting or having or list(DETECTORS.values()), "the settings are its own"

    def to_json(self) -> str:
        """Return it as text for another process, which needs none of the small files that it was made from."""
        document: dict[str, object] = {
            "detector": self.detector,
            "preset": json.loads(self.preset.text()),
            "preset_path": self.preset.path,
            "unrecorded": dict(self.preset.unrecorded),
            "settings": dict(self.settings),
            "reading": dict(self.reading),
            "finishing": dict(self.finishing),
            "inputs": dict(self.inputs),
            "areas": [asdict(area) for area in self.areas],
        }
        if self.preset.strokes:
            document["preset_strokes"] = strokes_text(self.preset.strokes)
        return json.dumps(document, default=as_json)

    @classmethod
    def from_json(cls, text: str) -> Request:
        """Return the request that `to_json` wrote."""
        document = json.loads(text)
        preset = parse_preset(document["preset"], document["preset_path"])
        strokes = parse_strokes(document.get("preset_strokes", ""), preset.name)
        return cls(
            detector=document["detector"],
            preset=replace(preset, unrecorded=document["unrecorded"], strokes=strokes),
            settings=document["settings"],
            reading=document["reading"],
            finishing=document["finishing"],
            inputs=document["inputs"],
            areas=tuple(Area(**area) for area in document["areas"]),
        )


def _accepts(detector: Detector, settings: Changes) -> bool:
    try:
        detector.settings_type.checked(settings)
    except SettingsError:
        return False
    return True


def _with_files_read(settings: Changes) -> Changes:
    """Read a user's table or fit once, so that it is the same for every scene of a batch."""
    read = dict(settings)
    for name, declarations in shared_settings().items():
        declaration = next(iter(declarations.values()))
        if name in read and isinstance(declaration, TextFile):
            read[name] = declaration.checked(name, read[name])
    return read
