"""Which parts of a preset hold for an image. Some describe only the image that it was made on."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import replace

from ..core.links import without_secrets
from ..core.progress import Progress
from ..core.reading import ReadingSettings
from ..core.settings import Changes, Settings
from ..detectors.registry import DETECTORS
from .identity import ImageIdentity
from .presets import Preset


def fitted_to(preset: Preset, image: ImageIdentity | None, progress: Progress) -> Preset:
    """Return a preset without the parts that are valid only for the image that it was made on.

    An `image` of None counts as another image, with another layout.
    """
    made_on = preset.image
    if made_on is None or (image and image.fingerprint == made_on.fingerprint):
        return preset
    is_alike = image is not None and image.layout == made_on.layout
    left_out = [name.upper() for name in preset.inputs]
    left_out += [name for name, given in (("OTHER_DATES", preset.other_dates), ("STROKES", preset.strokes)) if given]

    def kept(settings_type: type[Settings], values: Changes) -> Changes:
        unfit = [
            name
            for name, declaration in settings_type.declarations().items()
            if name in values and (declaration.describes_scene or (declaration.describes_file and not is_alike))
        ]
        left_out.extend(name.upper() for name in unfit)
        return {name: value for name, value in values.items() if name not in unfit}

    settings_type = DETECTORS[preset.detector].settings_type if preset.detector else Settings
    fitted = replace(
        preset,
        settings=kept(settings_type, preset.settings),
        reading=kept(ReadingSettings, preset.reading),
        inputs={},
        other_dates=(),
        strokes=(),
        image=None,  # what is left holds for this image
    )
    if left_out:
        progress.info(
            f"{preset.name} was made on another image, {made_on.name}, so these are not taken from it: "
            f"{', '.join(left_out)}."
        )
    return fitted


def saved_inputs(preset: Preset, image_path: str, given: Collection[str], progress: Progress) -> dict[str, str]:
    """Find the second inputs that a preset names: where they were, beside the preset, or beside the image.

    Those whose names are in `given` are not looked for. Each file that is missing gets a warning.
    """
    missing = {name: file for name, file in preset.unrecorded.items() if name.lower() not in given}
    found = {}
    for name, path in preset.inputs.items():
        if name in given:
            continue
        place = found_file(path, preset, image_path)
        if place:
            found[name] = place
            progress.info(f"{name.upper()} is {place}, as in {preset.name}.")
        else:
            missing[name.upper()] = _file_name(path)
    for name, file in missing.items():
        progress.warn(f"{preset.name} was made with {file}, which this run lacks; give it as {name} to use it again.")
    return found


def saved_other_dates(preset: Preset, image_path: str, progress: Progress) -> tuple[str, ...]:
    """Find the other dates that a preset names, as its second inputs are found, and warn of those that are missing."""
    places = {path: found_file(path, preset, image_path) for path in preset.other_dates}
    if missing := [_file_name(path) for path, place in places.items() if place is None]:
        progress.warn(
            f"{preset.name} was made with other dates that this run lacks, such as {missing[0]} ({len(missing)} in "
            "all); give them as OTHER_DATES to use them again."
        )
    return tuple(filter(None, places.values()))


def found_file(path: str, preset: Preset, image_path: str) -> str | None:
    """Return where a file that a preset names is now, or None."""
    beside = [os.path.join(os.path.dirname(other), _file_name(path)) for other in (preset.path, image_path)]
    return next((place for place in (path, *beside) if os.path.exists(place)), None)


def _file_name(path: str) -> str:
    """The path may have been saved on another system."""
    return without_secrets(path).replace("\\", "/").rstrip("/").rpartition("/")[2]
