"""The detectors."""

from __future__ import annotations

from importlib import import_module

from ..core.declarations import Choice, Declaration
from ..core.errors import SettingsError
from .declaration import Detector, SecondInput

# Each package is named by its detector's id. Add a new one last:
# models store a detector by its place in this order.
_PACKAGES = (
    "chiwawa",
    "chris",
    "parallax",
    "probav",
    "combined",
)

DETECTORS: dict[str, Detector] = {
    name: import_module(f".{name}.declaration", __package__).DETECTOR for name in _PACKAGES
}

DETECTOR_CHOICE = Choice(
    default=None,
    label="Detector",
    help="Unset or automatic, it is the one that the settings are for, or else the one that suits the image.",
    choices=("automatic", *DETECTORS),
)


def detector_named(name: str) -> Detector:
    """Return a detector by its id, in any case."""
    detector = DETECTORS.get(name.strip().lower())
    if detector is None:
        raise SettingsError(f"There is no detector {name[:40]!r}; choose one of {', '.join(DETECTORS)}.")
    return detector


def second_inputs() -> dict[str, SecondInput]:
    """Return the second inputs of all the detectors, by name."""
    return {each.name: each for detector in DETECTORS.values() for each in detector.inputs}


def shared_settings() -> dict[str, dict[str, Declaration]]:
    """Return, for each setting that is `shared`, its declaration by each detector that has it."""
    found: dict[str, dict[str, Declaration]] = {}
    for detector in DETECTORS.values():
        for name, declaration in detector.settings_type.declarations().items():
            if declaration.shared:
                found.setdefault(name, {})[detector.id] = declaration
    return found
