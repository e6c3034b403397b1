"""What a user chooses for a composite. The form imports this, so it needs no numpy."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from pathlib import Path

from ...core.declarations import Choice, Number
from ...core.errors import SettingsError

DEFAULT_BUFFER = 100.0  # m
BUFFER = Number(
    default=DEFAULT_BUFFER,
    label="Buffer",
    help="Grows the clouds and their shadows by this distance, which takes in their faint edges.",
    unit="m",
    limits=(0, 10_000),
)
METHOD = Choice(
    default="median",
    label="Method",
    help="The median is the best at hiding clouds that the masks missed. The others copy each pixel from one date, so "
    "its spectrum is a measured one. The medoid is the date that is most like the rest. The greenest has the highest "
    "NDVI, which suits vegetation but not water.",
    choices=("median", "nearest", "fill", "clearest", "greenest", "medoid"),
    labels=(
        "Median of the clear values",
        "Clear value nearest a date",
        "Fill the first image's holes from the others",
        "Least cloudy date first",
        "Greenest pixel",
        "Medoid of the clear values",
    ),
)
PERIOD = Choice(
    default=None,
    label="Also one composite for each",
    help="Each period's composite is written beside that of all the dates, with a name such as composite_2024-05.tif.",
    choices=("month", "quarter", "year"),
    labels=("Month", "Quarter", "Year"),
)
DAYS = Number(
    default=None,
    label="Or one for every so many days",
    help="For periods of any length. They are counted from the first day, or else from the earliest date.",
    limits=(1, 3660),
    whole=True,
)
MASKING = Choice(
    default="detect",
    label="Clouds come from",
    help="The quality band is found as 'Import a quality band' finds it. With both, a pixel is left out if either "
    "flags it. Choose the last entry for images whose clouds are no-data already.",
    choices=("detect", "quality", "both", "none"),
    labels=("Cloudsieve's detector", "Each product's quality band", "Both", "Nowhere: the images are masked already"),
)


@dataclass(frozen=True)
class Recipe:
    """`method`, `masking` and `period` are entries of the lists above. `masks` is the user's folder of masks.

    With `union`, the output covers all the images. Periods of some `days` are counted from `start`.
    """

    method: str = "median"
    masking: str = "detect"
    masks: Path | None = None
    date: datetime.date | None = None
    union: bool = False
    period: str | None = None
    days: int | None = None
    start: datetime.date | None = None

    def __post_init__(self) -> None:
        if self.period and self.days:
            raise SettingsError("PERIOD and DAYS are both set; leave one of them unset.")
