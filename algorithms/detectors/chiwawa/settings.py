"""CHIWAWA's settings. The defaults are the paper's for PRISMA (Table IV, CHIP), with our additions off."""

from __future__ import annotations

import enum
from dataclasses import dataclass

from ...core.errors import SettingsError
from ...core.settings import Settings, builtin_preset, setting

_REFLECTANCE = {"unit": "reflectance", "limits": (0, 2)}


class Preset(enum.Enum):
    """Where the settings start from. Models store a preset by its place in this order."""

    AUTOMATIC = "automatic"
    PRISMA = "prisma"
    AIRBORNE_NON_URBAN = "airborne-non-urban"
    AIRBORNE_URBAN = "airborne-urban"
    AIRBORNE = "airborne"


_PRESET_LABELS = {
    Preset.AUTOMATIC.value: "Automatic (by sensor and pixel size)",
    Preset.PRISMA.value: "PRISMA, as published (CHIP)",
    Preset.AIRBORNE_NON_URBAN.value: "Airborne, non-urban, as published (CHIC)",
    Preset.AIRBORNE_URBAN.value: "Airborne, urban, as published (CHIU)",
    Preset.AIRBORNE.value: "Airborne, by cloud cover (CHIU or CHIC)",
}


@dataclass(frozen=True)
class ChiwawaSettings(Settings):
    """The settings of `decide`. Sizes are in the pixels that the detector works on."""

    builtin_preset: str = builtin_preset(
        "Preset",
        "Where the settings start from. Automatic suits the sensor, and adds tests that remove most false alarms. "
        "The others are the paper's Table IV and section IV-F, unchanged. Where a field lists several values, the "
        "first is Automatic's for a hyperspectral satellite image.",
        _PRESET_LABELS,
    )
    bright_vnir: float = setting(
        0.07,
        "Minimum VNIR brightness",
        "A pixel can be cloud only if it is this bright at 450, 550, 650 and 800 nm. Raise it when rock, sand or "
        "roofs are taken for cloud; lower it to find thinner cloud. T_VNIR, eq. 1.",
        key=True,
        **_REFLECTANCE,
        by_preset=(0.07, 0.09, 0.1, 0.15),
    )
    bright_swir: float = setting(
        0.07,
        "Minimum SWIR brightness",
        "A pixel can be cloud only if it is this bright at 1600, 2200 and 2350 nm. Lower it to find thin cloud over "
        "water or forest. T_SWIR, eq. 2.",
        key=True,
        **_REFLECTANCE,
        by_preset=(0.07, 0.03),
    )
    contrast_of_mean: float = setting(
        0.06,
        "Minimum drop in water vapour",
        "A cloud must be drier than its surroundings by this share of the scene's mean water vapour. Raise it when "
        "bright ground is taken for cloud; lower it to find low cloud. T_m, section III-D.",
        unit="fraction",
        key=True,
        by_preset=(0.06, 0.18),
    )
    pixel_dip: float = setting(
        0.0,
        "Minimum drop at each pixel",
        "Each pixel of a cloud must be this much drier than the clear sky near it. Raise it when clouds spill onto "
        "the ground beside them; lower it for wider fringes. 0 turns it off. Not in the paper.",
        unit="fraction",
        key=True,
        usual=(0, 0.3),
        by_preset=(0.08, 0.04, 0),
    )
    min_cloud_pixels: int = setting(
        0,
        "Minimum cloud size",
        "Clouds of fewer pixels are dropped, which removes roofs and speckle. Sections III-G and IV-H.",
        unit="pixels",
        limits=(0, 1_000_000),
        key=True,
        usual=(0, 200),
        by_preset=("9000 m²", 0),
    )
    very_bright_vnir: float = setting(
        0.40,
        "Very bright: VNIR",
        "A pixel this bright from 450 to 800 nm, and also very bright at 2350 nm, is cloud whatever its water vapour. "
        "Raise it over salt flats and white roofs. T_VNIR^vb, section II-C.",
        **_REFLECTANCE,
    )
    very_bright_swir: float = setting(
        0.12,
        "Very bright: 2350 nm",
        "The second half of the very-bright test, which keeps snow and ice out of it. T_SWIR^vb, section II-C.",
        **_REFLECTANCE,
        by_preset=(0.12, 0.15),
    )
    overcast: float = setting(
        0.0,
        "Overcast: minimum brightness",
        "Where a scene shows no clear ground to compare with, pixels this bright from 450 to 800 nm are cloud if "
        "the air above them is dry, or they show another sign of cloud. The log warns of it. 0 turns it off. "
        "Not in the paper.",
        **_REFLECTANCE,
        usual=(0, 0.6),
        by_preset=(0.2, 0),
    )
    cirrus: float = setting(
        0.0,
        "Cirrus threshold",
        "A pixel is thin cloud if it is this much brighter at 1380 nm than the ground can be through the water vapour "
        "above it. It needs radiance or top-of-atmosphere reflectance. 0 turns it off. Not in the paper.",
        **_REFLECTANCE,
        usual=(0, 0.04),
        by_preset=(0.01, 0.008, 0),
    )
    oxygen_dip: float = setting(
        0.0,
        "Minimum drop in oxygen absorption",
        "A bright, white pixel is thin cloud if its oxygen absorption at 760 nm is this much weaker than that of the "
        "ground near it. It needs a spectrometer's radiance or top-of-atmosphere reflectance. 0 turns it off. Not in "
        "the paper.",
        unit="fraction",
        usual=(0, 0.3),
        by_preset=(0.08, 0),
    )
    snow_absorption: float = setting(
        0.94,
        "Snow: absorption at 1030 nm",
        "Snow dips below this share of the line from 980 to 1085 nm. Raise it to find more snow. T_1, eq. 4.",
        unit="ratio",
        limits=(0, 2),
    )
    snow_red: float = setting(
        0.20,
        "Snow: minimum red",
        "Snow is at least this bright from 600 to 700 nm. Lower it to find snow in shadow. T_2, section II-D.",
        **_REFLECTANCE,
    )
    snow_near_infrared: float = setting(
        0.10,
        "Snow: minimum near infrared",
        "Snow is at least this bright from 1000 to 1100 nm, and water is not. T_3, section II-D.",
        **_REFLECTANCE,
    )
    snow_swir: float = setting(
        0.21,
        "Snow: maximum SWIR",
        "Snow is at most this bright from 1550 to 2350 nm. Lower it when ice cloud is taken for snow. "
        "T_4, section II-D.",
        **_REFLECTANCE,
    )
    snow_index: float = setting(
        0.4,
        "Snow: minimum NDSI",
        "Takes the place of the 1030 nm absorption for sensors, such as Sentinel-2, that cannot see it. "
        "Not in the paper.",
        unit="index",
        limits=(-1, 1),
    )
    snow_margin: int = setting(
        0,
        "Snow: margin",
        "Patchy snow is bright and reads as dry air. A cloud that lies mostly this near to snow, and has no very "
        "bright pixel, is dropped. 0 turns it off. Not in the paper.",
        unit="pixels",
        limits=(0, 100),
        usual=(0, 10),
        by_preset=(1, 0),
    )
    ice_scene: bool = setting(
        False,
        "Ice scene",
        "Over a scene of ice the air is too dry to show clouds. This makes cloud of every pixel that is bright in the "
        "visible and also at 2350 nm, where ice is dark. Bare ground passes too, so use it on ice only. Section IV-H.",
    )
    ice_scene_swir: float = setting(
        0.10,
        "Ice scene: 2350 nm",
        "The ice-scene test's threshold; the paper finds 0.09 to 0.11 equally good. Section IV-H.",
        **_REFLECTANCE,
    )
    vegetation_index: float = setting(
        0.25,
        "Vegetation: minimum NDVI",
        "Green vegetation is too dark for the brightness test, and so has its own test for thin cloud. "
        "1 turns that test off. T_g2, section II-E.",
        unit="index",
        limits=(-1, 1),
    )
    vegetation_dip: float = setting(
        1.8,
        "Vegetation: minimum drop in water vapour",
        "Vegetation may be under cloud if it is this many standard deviations below the mean water vapour of the "
        "pixels that are not bright. Section II-E.",
        unit="sigmas",
        limits=(0, 10),
    )
    dark: float = setting(
        0.07,
        "Dark ground threshold",
        "Water and shadow are no brighter than this beyond 900 nm; their water vapour is noise and is not used. "
        "T_dark, eq. 5.",
        **_REFLECTANCE,
    )
    dim_ground: float = setting(
        0.0,
        "Dim ground threshold",
        "A pixel that fails the brightness test, and is no brighter than this beyond 900 nm, counts as dark too. "
        "Otherwise the fringe of a cloud at sea passes for clear ground. 0 turns it off. Not in the paper.",
        **_REFLECTANCE,
        usual=(0, 0.3),
        by_preset=(0.14, 0),
    )
    soil_colour: float = setting(
        0.0,
        "Soil: maximum blue over red",
        "Soil and sand have less blue than this share of their red, and cloud has more. They help to set the "
        "clear-sky level, and a cloud that is mostly this colour is dropped. Lower it for thin cloud over desert; "
        "0 turns it off. Not in the paper.",
        unit="ratio",
        by_preset=(0.75, 0.8, 0),
    )
    altitude_model: str = setting(
        "linear",
        "Altitude model",
        "How water vapour falls with the DEM's height. The paper fits a line (eq. 6); our exponential leaves snow "
        "out of the fit, and also holds on summits above the ground that it was fitted on.",
        choices=("linear", "exponential", "none"),
        by_preset=("exponential", "linear"),
    )
    histogram_threshold: float = setting(
        0.0,
        "Histogram threshold",
        "Candidates with less water vapour are cloud. 0 finds the threshold from the histogram's shape. "
        "T_WV, section III-C.",
        unit="g/cm²",
        limits=(0, 10),
        usual=(0, 5),
    )
    contrast_of_range: float = setting(
        0.1,
        "Minimum drop, as a share of the range",
        "The drop in water vapour must also exceed this share of the scene's range of water vapour. T_w and S_fc, "
        "sections III-D and III-G.",
        unit="fraction",
    )
    contrast_window: int = setting(
        41,
        "Contrast window",
        "The width of the square in which a pixel is compared with clear ground; an even width grows by one. "
        "L, section III-D.",
        unit="pixels",
        limits=(9, 501),
        by_preset=(41, 101),
    )
    extension_step: float = setting(
        0.05,
        "Region-growing tolerance",
        "A cloud grows into a neighbouring candidate whose water vapour differs by at most this share of the "
        "range. T_se, section III-F.",
        unit="fraction",
    )
    ring_inner: int = setting(
        15,
        "Ring: inner width",
        "Each cloud is compared with a ring around it, which starts outside a square of this width. "
        "r_1, section III-G.",
        unit="pixels",
        limits=(1, 499),
    )
    ring_outer: int = setting(
        25,
        "Ring: outer width",
        "The ring ends at a square of this width. r_2, section III-G.",
        unit="pixels",
        limits=(3, 501),
    )
    sure_dip: float = setting(
        1.0,
        "Drop that confirms a cloud",
        "A cloud this much drier than its ring is kept whatever its size or colour. 1 turns it off. Not in the paper.",
        unit="fraction",
        by_preset=(0.2, 0.35, 1),
    )
    min_cloud_width: int = setting(
        0,
        "Minimum cloud width",
        "Clouds that hold no square of this width are dropped, which removes roads. r_3, section III-G.",
        unit="pixels",
        limits=(0, 501),
        usual=(0, 25),
        by_preset=(0, 5),
    )
    relaunch: bool = setting(
        True,
        "Second pass",
        "Searches again without the clouds already found. It finds thinner cloud, and more false alarms in towns. "
        "Section III-H.",
        by_preset=(True, False),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ring_outer // 2 <= self.ring_inner // 2:
            raise SettingsError(
                f"ring_outer ({self.ring_outer}) leaves no ring around ring_inner ({self.ring_inner}); "
                "make it at least 2 larger."
            )
