"""The stack that each METHOD uses."""

from __future__ import annotations

import numpy as np

from ...core.bands import nearest_band, usable_bands
from ...core.errors import InputError
from ...series.codes import code_bands
from ...series.image import Image
from .encoding import Encoding
from .periods import Period
from .plan import Plan, distance_in_days
from .scratch import Scratch
from .stacks import Cost, FirstClearStack, Layer, Layout, LowestCostStack, MedianStack, MedoidStack, Stack

# Centre and tolerance, in nm.
_RED = (665, 45)
_NIR = (845, 70)


def layout_of(model: Image, encoding: Encoding) -> Layout:
    """Return the layout of a composite that has the bands of `model`."""
    codes = code_bands(model.bands)
    usable = [index for index in model.readable if model.bands[index].usable] or list(model.readable)
    measured = [index for index in usable if index not in codes] or usable
    spectral = [index for index in measured if model.bands[index].wavelength] or measured
    return Layout(band_count=len(model.bands), missing=encoding.missing, spectral=spectral, codes=codes)


def new_stack(method: str, plan: Plan, period: Period | None, encoding: Encoding, scratch: Scratch) -> Stack:
    """Return an empty stack for the composite of all the dates, or for that of one period."""
    layout = layout_of(plan.model, encoding)
    if method == "median":
        return MedianStack(scratch, layout)
    if method == "medoid":
        return MedoidStack(scratch, layout)
    if method == "clearest":
        return LowestCostStack(scratch, layout, lambda layer: layer.cloud_cover)
    if method == "greenest":
        return LowestCostStack(scratch, layout, _negative_ndvi(plan.model, encoding))
    if method == "nearest" and period:
        distances = {each.number: distance_in_days(each.date.day, period.middle) for each in plan.inputs}
        return LowestCostStack(scratch, layout, lambda layer: distances[layer.source])
    return FirstClearStack(scratch, layout)  # the plan has put the dates in order


def _negative_ndvi(model: Image, encoding: Encoding) -> Cost:
    wavelengths = usable_bands(model.bands)
    red = nearest_band(wavelengths, *_RED)
    nir = nearest_band(wavelengths, *_NIR)
    if red is None or nir is None:
        raise InputError(
            f"{model.name} has no red and near-infrared bands to tell the greenest pixel by; set BANDS if it has, or "
            "choose another METHOD."
        )

    def cost(layer: Layer) -> np.ndarray:
        # Below zero, as over dark water, the ratio could be any number.
        reds, nirs = (np.maximum(encoding.values(band, layer.numbers[:, band]), 0) for band in (red, nir))
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nan_to_num((reds - nirs) / (reds + nirs), nan=np.inf)

    return cost
