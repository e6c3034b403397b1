"""What the user chooses for a table. The form is built from these, so this file needs no numpy."""

from __future__ import annotations

from ...core.declarations import Choice, Number

USUAL_MIN_CLEAR = 80

MIN_CLEAR = Number(
    USUAL_MIN_CLEAR,
    "Minimum clear share",
    "A polygon is usable on a date if at least this much of all of it is clear. Cloud, shadow, snow, no-data and "
    "ground beyond the image are not clear.",
    unit="%",
    limits=(0, 100),
)

# NDVI is always measured. The order is released, so add new ones at the end.
_INDEX_LABELS = {
    "evi": "EVI (enhanced vegetation)",
    "evi2": "EVI2 (enhanced vegetation, without blue)",
    "savi": "SAVI (soil-adjusted vegetation)",
    "msavi": "MSAVI (modified soil-adjusted vegetation)",
    "gndvi": "GNDVI (green vegetation)",
    "ndre": "NDRE (red edge)",
    "ndmi": "NDMI (moisture)",
    "ndwi": "NDWI (open water)",
    "nbr": "NBR (burn ratio)",
    "ndsi": "NDSI (snow; also called MNDWI)",
}
INDICES = Choice(
    default=None,
    label="More indices",
    help="Each gets a column beside ndvi, and a curve in the report. It is empty on a date that lacks its bands.",
    choices=tuple(_INDEX_LABELS),
    labels=tuple(_INDEX_LABELS.values()),
)
