"""The settings of the PROBA-V classifier."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.declarations import Number, StoredFile, TextFile
from ...core.settings import Settings, band_number, declared, setting

CLASS_COUNT = 66
_BAND_HELP = "The band's number, from 1. Unset, it is found by wavelength or name."


@dataclass(frozen=True)
class ProbavSettings(Settings):
    """The settings of `decide` and `measure`. At their defaults, the four key settings change no published rule."""

    water_value: int | None = declared(
        Number(
            default=None,
            label="Value that means water",
            help="In the raster given as WATER. Unset, it is the value other than 0 in a mask, 2 in CCI Water Bodies, "
            "and otherwise CCI's 210. For ESA WorldCover give 80.",
            limits=(-1e6, 1e6),
            whole=True,
            shared=True,
        )
    )
    blue: int | None = band_number("Blue band", _BAND_HELP)
    red: int | None = band_number("Red band", _BAND_HELP)
    nir: int | None = band_number("Near-infrared band", _BAND_HELP)
    swir: int | None = band_number("Short-wave infrared (1.6 µm) band", _BAND_HELP)
    class_table: StoredFile | None = declared(
        TextFile(
            default=None,
            label="Table of classes",
            help="Your own thresholds for the 66 classes. Start from resources/tables/probav_classes.csv in the "
            "plugin.",
            file_filter="CSV (*.csv *.txt)",
            shared=True,
        )
    )
    sensitivity: float = setting(
        1.0,
        "Sensitivity",
        "Above 1 finds fainter cloud, and below 1 gives fewer false alarms. It divides the minimum brightness of each "
        "of the 66 classes. Section 4.1.2.",
        unit="factor",
        limits=(0.5, 2),
        key=True,
    )
    faintest_class: int = setting(
        CLASS_COUNT,
        "Haze: faintest class",
        "Classes above this are left clear: 49 drops faint haze, 34 all haze, and 15 keeps only bright cloud and snow. "
        "Section 4.1.2.",
        limits=(1, CLASS_COUNT),
        key=True,
    )
    snow_swir: float = setting(
        0.14,
        "Snow: maximum SWIR",
        "Raise it where snow is called cloud, and lower it where ice cloud is called snow; 0 finds no snow. The SWIR "
        "limits of all the snow rules move with it. Tables 10 and 11.",
        unit="reflectance",
        limits=(0, 0.4),
        key=True,
    )
    water_sensitivity: float = setting(
        1.0,
        "Clouds over water",
        "Above 1 adds fainter cloud over open water, and 0 adds none. It divides the limits of texture and brightness "
        "in Table 7's last six rules.",
        unit="factor",
        limits=(0, 5),
        key=True,
    )
    skipped_rules: str = setting(
        "none",
        "Skipped rules",
        "Published rules that are not applied, each as its table times 100 plus its place there. 'none' applies all.",
        limits=(301, 1201),
    )
    ice_sheets: bool = setting(
        False,
        "Find fine snow on ice sheets",
        "Takes very bright, flat ground for snow even where its SWIR is too high for the published rules. Use it on "
        "polar plateaus only: a flat ice cloud can pass too. Not in the paper.",
    )
    snow_reach: float = setting(
        3000.0,
        "Snow: distance of influence",
        "The snow rules turn dim cloud into snow or clear ground. They apply only this near to snow. 0 applies them "
        "over hundreds of kilometres, as the paper does. Section 4.4.2.",
        unit="m",
        limits=(0, 100_000),
    )
    ice_cloud_index: float = setting(
        12.8,
        "Snow: minimum index within ice cloud",
        "Snow that lies within a larger body of ice cloud is cloud too, unless part of it reaches this index. Pure "
        "snow has 13 to 14, and ice cloud up to 12. 0 turns it off. Parameter 11, as section 4.4.3 proposes.",
        limits=(0, 15),
    )
    swir_shift: str = setting(
        "automatic",
        "Correct the SWIR band's delay",
        "Extends clouds northward, where PROBA-V's SWIR band saw them 12 s later. Automatic does so for PROBA-V "
        "products alone. Table 12.",
        choices=("automatic", "on", "off"),
    )
    working_pixel: float = setting(
        100.0,
        "Working pixel size",
        "Finer images are averaged to cells of up to this size, since the windows suit pixels of 100 m to 1 km. "
        "0 works on the image's own pixels. Not in the paper.",
        unit="m",
        limits=(0, 2000),
    )
