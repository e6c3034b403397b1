"""What the tuning window remembers from one opening to the next, in the user's QGIS profile."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace

from qgis.core import QgsSettings

from ...algorithms.core.declarations import Value
from ...algorithms.core.errors import CloudsieveError
from ...algorithms.detectors.registry import DETECTORS
from ...algorithms.display.backdrop import Look
from ...algorithms.masks.stroke_record import parse_strokes, strokes_text
from ...algorithms.workflows.finishing import FinishingSettings
from ...algorithms.workflows.presets import Preset, as_json, parse_preset

GROUP = "cloudsieve/tuning"
_STATE = f"{GROUP}/state"
GEOMETRY = f"{GROUP}/geometry"
_NAME = "The last session"


@dataclass(frozen=True)
class Memory:
    """`changes`, by detector, hold for any image. `preset` is all that was set for the last one, `image`."""

    changes: dict[str, dict[str, Value]] = field(default_factory=dict)
    finishing: FinishingSettings = field(default_factory=FinishingSettings)
    look: Look = field(default_factory=Look)
    image: str = ""
    preset: Preset | None = None
    is_automatic: bool = True  # whether the preset's detector was the automatic choice
    are_strokes_saved: bool = True  # whether the preset's strokes are in a file too

    def store(self) -> None:
        document = {
            "changes": self.changes,
            "finishing": self.finishing.changes(),
            "look": self.look._asdict(),
            "image": self.image,
            "preset": self.preset and json.loads(self.preset.text()),
            "is_automatic": self.is_automatic,
            "strokes": strokes_text(self.preset.strokes) if self.preset else "",
            "are_strokes_saved": self.are_strokes_saved,
        }
        QgsSettings().setValue(_STATE, json.dumps(document, default=as_json))

    @classmethod
    def recall(cls) -> Memory:
        """Return an empty memory if there is none, or if another version left one that does not fit."""
        try:
            document = json.loads(QgsSettings().value(_STATE, ""))
            changes = document["changes"].items()
            strokes = parse_strokes(document.get("strokes", ""), _NAME)
            return cls(
                changes={detector: DETECTORS[detector].settings_type.checked(each) for detector, each in changes},
                finishing=FinishingSettings().changed(document["finishing"]),
                look=Look(**document["look"]),
                image=str(document["image"]),
                preset=document["preset"] and replace(parse_preset(document["preset"], _NAME), strokes=strokes),
                is_automatic=bool(document["is_automatic"]),
                are_strokes_saved=bool(document.get("are_strokes_saved", True)),
            )
        except (ValueError, TypeError, KeyError, AttributeError, CloudsieveError):
            return cls()
