"""The parallax detector's settings, and the paper's for each sensor."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from itertools import combinations

from ...core.declarations import StoredFile, TextFile
from ...core.settings import Changes, Settings, band_number, builtin_preset, declared, setting

COARSEST_PIXEL = 20.0  # m; in coarser pixels, most clouds shift too little to be found
_PAPERS_COMBINATIONS = ("MAK", "MAKL", "MAL", "MKL", "AKL", "MARK", "MARKL")
_ALL_COMBINATIONS = ("".join(letters) for count in range(5, 0, -1) for letters in combinations("MARKL", count))
COMBINATIONS = tuple(dict.fromkeys((*_PAPERS_COMBINATIONS, *_ALL_COMBINATIONS)))


class Preset(enum.Enum):
    """Where the settings start from. Models store a preset by its place in this order."""

    SENTINEL2 = "sentinel-2"
    RAPIDEYE = "rapideye"
    SKYSAT = "skysat"
    WORLDVIEW2 = "worldview-2"


_PRESET_LABELS = {
    Preset.SENTINEL2.value: "Sentinel-2, or any other sensor",
    Preset.RAPIDEYE.value: "RapidEye",
    Preset.SKYSAT.value: "SkySat",
    Preset.WORLDVIEW2.value: "WorldView-2",
}
_BAND_HELP = (
    "The band's number, from 1. Unset, it is found by wavelength or name; failing that, by the sensor's usual order, "
    "or as red, green, blue in a raster of three bands."
)
# Figures 10 and 11, and section 4.2. WorldView-2 exposes green and blue together, which leaves one shift: too few for
# A and R, and M must be measured from red.
PRESET_CHANGES: dict[Preset, dict[str, object]] = {
    Preset.SENTINEL2: {},
    Preset.RAPIDEYE: {"log_epsilon": 0},
    Preset.SKYSAT: {"log_epsilon": 0, "gain": 16},
    Preset.WORLDVIEW2: {"features": "MKL", "log_epsilon": 7, "shift_bands": "red-green"},
}


@dataclass(frozen=True)
class ParallaxSettings(Settings):
    """The settings of `decide`. The sensor, the bands and `method` affect `measure` too."""

    builtin_preset: str = builtin_preset(
        "Sensor",
        "Sets the features and the sensitivity as the paper does for that sensor, and the usual order of its bands.",
        _PRESET_LABELS,
    )
    red: int | None = band_number("Red band", _BAND_HELP)
    green: int | None = band_number("Green band", _BAND_HELP)
    blue: int | None = band_number("Blue band", _BAND_HELP)
    clear_sky: StoredFile | None = declared(
        TextFile(
            default=None,
            label="Clear-sky fit",
            help="A file from 'Fit parallax to a sensor'. Unset, our fit for Sentinel-2 is used.",
            file_filter="JSON (*.json)",
            shared=True,
        )
    )
    method: str = setting(
        "default",
        "Method",
        "The default is our fast solver, with the edges fitted to the image and doubtful fringes in class 2. "
        "Published is the paper's method unchanged, and about 60 times slower.",
        choices=("default", "published"),
        key=True,
    )
    log_epsilon: float = setting(
        2.0,
        "Sensitivity",
        "The natural logarithm of the false alarms allowed in 366 x 366 pixels. Raise it to find more cloud. "
        "Pixels whose score is at least minus this are detected. Epsilon, eq. 15.",
        limits=(-60, 15),
        key=True,
        usual=(-8, 12),
        by_preset=(2, 0, 7),
    )
    min_region_pixels: int = setting(
        100,
        "Minimum size of a cloud or gap",
        "Clouds of at most this many pixels are dropped, and gaps filled. s, eq. 23.",
        unit="pixels",
        limits=(0, 1_000_000),
        key=True,
    )
    fringe_brightness: float = setting(
        0.012,
        "Fringe brightness",
        "Default method: where there is parallax, a pixel this much bluer than the clear ground near it is thin "
        "cloud. Raise it for tighter outlines.",
        unit="reflectance",
        key=True,
    )
    fringe_width: int = setting(
        4,
        "Fringe width",
        "Default method: pixels this near to thick cloud are thin cloud too.",
        unit="pixels",
        limits=(0, 50),
        key=True,
    )
    features: str = setting(
        "MAK",
        "Features of the score",
        "Which features make the score: the length of the shift (M), whether the shifts between the three colours "
        "agree in direction (A) and in length (R), low colour saturation (K) and brightness (L). Each combination "
        "has its own best sensitivity. Table 2.",
        choices=COMBINATIONS,
        key=True,
        by_preset=("MAK", "MKL"),
    )
    step: int = setting(
        3,
        "Spacing of the scored points",
        "The spacing of the nine points that are summed. a, eq. 19.",
        unit="pixels",
        limits=(1, 30),
    )
    law: str = setting(
        "automatic",
        "Statistical model of the score",
        "Automatic is the paper's rule: Irwin-Hall for up to ten terms, and the normal law beyond. Eq. 21 and 22.",
        choices=("automatic", "irwin-hall", "normal"),
    )
    gain: float = setting(
        1.0,
        "Gain",
        "Multiplies the image's brightness, to bring a sensor's counts to Sentinel-2's reflectance x 10000. "
        "Section 4.2.",
        unit="factor",
        limits=(0.001, 1000),
        by_preset=(1, 16),
    )
    cloud_brightness: float = setting(
        0.06,
        "Thick-cloud brightness",
        "Default method: a cloud pixel this much bluer than the clear ground near it is class 1, and a fainter one "
        "class 2.",
        unit="reflectance",
    )
    least_shift: float = setting(
        0.15,
        "Minimum shift of a pixel",
        "Default method: a pixel that moves less between two colours is not detected, whatever its score.",
        unit="pixels",
        limits=(0, 20),
    )
    sure_shift: float = setting(
        0.4,
        "Shift that confirms a cloud",
        "Default method: a detected region is kept if part of it moves this much between two colours. Raise it when "
        "snow under a low sun is taken for cloud; lower it to find faint low cloud.",
        unit="pixels",
        limits=(0, 20),
    )
    low_cloud_brightness: float = setting(
        0.06,
        "Brightness that confirms a low cloud",
        "Default method: a region that moves too little is still kept if part of it is smooth, and this much brighter "
        "in blue than the ground near it. Raise it when smooth snow or salt is taken for cloud; 1 turns it off.",
        unit="reflectance",
    )
    shift_bands: str = setting(
        "green-blue",
        "Colours whose shift is measured",
        "Two bands that the sensor exposes at different times. WorldView-2 exposes green and blue together, so its "
        "preset takes red and green. M, eq. 7.",
        choices=("green-blue", "red-green"),
        by_preset=("green-blue", "red-green"),
    )

    @classmethod
    def from_changes(cls, changes: Changes) -> ParallaxSettings:
        """Return the settings of the sensor that `changes` names, with its other settings."""
        preset = cls().changed(changes).preset
        return cls().changed({**PRESET_CHANGES[preset], **changes})

    @property
    def preset(self) -> Preset:
        """The sensor whose settings these started from."""
        return Preset(self.builtin_preset)

    @property
    def band_numbers(self) -> tuple[int | None, ...]:
        """The user's numbers of red, green and blue, from 1; None where unset."""
        return self.red, self.green, self.blue

    @property
    def published(self) -> bool:
        """Whether the paper's own method is chosen."""
        return self.method == "published"
