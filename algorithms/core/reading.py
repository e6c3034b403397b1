"""What a user can say of an image that its file does not. Every front end that reads an image offers these."""

from __future__ import annotations

from dataclasses import dataclass

from .declarations import Choice, Number, Text
from .settings import Settings, declared


@dataclass(frozen=True)
class ReadingSettings(Settings):
    """Each one that is set replaces what the file says, or what its reader would infer."""

    bands: str | None = declared(
        Text(
            default=None,
            label="Bands",
            help="What the image's bands are, if it does not say: a name or a wavelength for each, in the file's order "
            "and separated by commas, with - for one to skip. Or the name of a sensor, "
            "such as Sentinel-2 or Landsat 8.",
            example="B02, B03, B04, B08",
            describes_file=True,
        )
    )
    quantity: str = declared(
        Choice(
            default="automatic",
            label="The image holds",
            help="Automatic judges by the file's metadata and names, then by its spectra, "
            "and says in the log what it found.",
            choices=("automatic", "toa", "surface", "radiance"),
            labels=("Automatic", "Top-of-atmosphere reflectance", "Surface reflectance", "Radiance"),
            describes_file=True,
        )
    )
    scale: float | None = declared(
        Number(
            default=None,
            label="Scale",
            help="Reflectance, or radiance in W/m²/sr/µm, is the stored number times this, plus the offset. Unset, it "
            "comes from the file's metadata, or is 0.0001 for reflectance in the thousands.",
            limits=(1e-9, 1000),
            decimals=9,
            describes_file=True,
        )
    )
    offset: float | None = declared(
        Number(
            default=None,
            label="Offset",
            help="Added after the scale; a value such as -1000 is taken to be in stored numbers. Unset, "
            "it comes from the "
            "file's metadata, or is -0.1 for a Sentinel-2 stack that still has the offset of baseline 04.00.",
            limits=(-10_000, 10_000),
            decimals=4,
            describes_file=True,
        )
    )
    sun_zenith: float | None = declared(
        Number(
            default=None,
            label="Sun zenith angle",
            help="For radiance, top-of-atmosphere reflectance and shadows. Unset, it comes from the file's metadata, "
            "or is taken as 40.",
            unit="degrees",
            limits=(0, 85),
            decimals=1,
            describes_scene=True,
        )
    )
    sun_azimuth: float | None = declared(
        Number(
            default=None,
            label="Sun azimuth",
            help="For shadows: the sun's compass bearing, clockwise from north. Unset, it comes from the file's "
            "metadata, or is judged from the date, the place and the image.",
            unit="degrees",
            limits=(-180, 360),
            decimals=1,
            describes_scene=True,
        )
    )
    day_of_year: int | None = declared(
        Number(
            default=None,
            label="Day of the year",
            help="For radiance. Unset, it comes from the file's metadata, or the sun is at its mean distance, which "
            "is right to within 3.5 %.",
            limits=(1, 366),
            whole=True,
            describes_scene=True,
        )
    )
    resolution: str | None = declared(
        Choice(
            default=None,
            label="Pixel size for a Sentinel-2 product",
            help="The grid on which a Sentinel-2 product is read and the outputs are written. Unset, it is the one "
            "that suits the work. Other images keep their own.",
            choices=("10", "20", "60"),
            labels=("10 m", "20 m", "60 m"),
        )
    )
