"""The former place of these names, until their users import them from `formats`."""

from ..formats.band_names import SENTINEL2_BANDS
from ..formats.text_values import day_of_year_in

__all__ = ["SENTINEL2_BANDS", "day_of_year_in"]
