"""What a user chooses for a composite. The form imports this, so it needs no numpy."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

from ...core.declarations import Choice, Number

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
    help="The median is the best at hiding clouds that the masks missed. The other two copy each pixel from one "
    "image, so its spectrum is a measured one.",
    choices=("median", "nearest", "fill"),
    labels=("Median of the clear values", "Clear value nearest a date", "Fill the first image's holes from the others"),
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
    """`method` and `masking` are entries of the lists above. With `union`, the output covers all the images."""

    method: str = "median"
    masking: str = "detect"
    date: datetime.date | None = None
    union: bool = False
