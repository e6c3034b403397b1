"""What the other variables around an image say of it: where it lies, and how the sun stands."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.grid import Grid, crs_of_epsg, crs_of_text, spatial_reference
from ...rasters.gdal_access import as_text
from .sensors import band_code
from .tie_points import TiePoints
from .variable import Variable

_CRS_KEYS = ("crs_wkt", "spatial_ref", "wkt", "crs", "proj:wkt2", "proj:code", "proj:epsg")
_SUN_ANGLES = {
    "sun zenith": ("sun_zenith", "SZA", "sza", "sunZenithAngles", "solar_zenith_angle"),
    "sun azimuth": ("sun_azimuth", "SAA", "saa", "sunAzimuthAngles", "solar_azimuth_angle"),
}
_LONGEST_AXIS = 10_000_000
_MIDDLE_SIDE = 256  # of the part of a layer that gives its typical value


def grid_of_variable(image: Variable, variables: Mapping[str, Variable], attributes: Mapping[str, Any]) -> Grid:
    """Place an image by evenly spaced coordinates, or else by the latitude and longitude of each pixel."""
    rows, columns = image.image_shape
    names = [image.axes[place] for place in image.image_axes]
    mappings = [as_text(image.attributes.get("grid_mapping")), "spatial_ref", "crs"]
    owners = [image.attributes, *(variables[name].attributes for name in mappings if name in variables), attributes]
    stated = (as_text(owner.get(key)) for owner in owners for key in _CRS_KEYS)
    crs = next(filter(None, (crs_of_text(f"EPSG:{text}" if text.isdecimal() else text) for text in stated)), "")
    y, x = (_first_and_step(variables.get(name), size, crs) for name, size in zip(names, (rows, columns)))
    if y and x:
        if not crs and (names[0].lower().startswith("lat") or variables[names[0]].text("units") == "degrees_north"):
            crs = crs_of_epsg(4326)
        if crs or abs(x[1]) != 1:  # else they only count the pixels
            return Grid(rows, columns, (x[0] - x[1] / 2, x[1], 0.0, y[0] - y[1] / 2, 0.0, y[1]), crs)
    for longitude, latitude in (("lon", "lat"), ("longitude", "latitude")):
        if all(name in variables and variables[name].shape == (rows, columns) for name in (longitude, latitude)):
            return Grid.of_swath(variables[longitude].values(), variables[latitude].values())
    return Grid(rows, columns)


def _first_and_step(coordinate: Variable | None, size: int, crs: str) -> tuple[float, float] | None:
    """Return the first of some evenly spaced coordinates, and their step, in the unit of the CRS."""
    if (
        coordinate is None
        or coordinate.shape != (size,)
        or coordinate.dtype.kind not in "iuf"
        or not 1 < size < _LONGEST_AXIS
    ):
        return None
    centres = coordinate.values()
    if re.fullmatch(r"km|kilomet(er|re)s?", coordinate.text("units")):
        centres *= 1000 / (spatial_reference(crs).GetLinearUnits() if crs else 1)
    step = (centres[-1] - centres[0]) / (size - 1)
    is_even = np.isfinite(centres).all() and step and np.abs(np.diff(centres) - step).max() < 0.2 * abs(step)
    return (float(centres[0]), float(step)) if is_even else None


def stated_items(variables: Mapping[str, Variable], attributes: Mapping[str, Any]) -> dict[str, str]:
    """Return the file's attributes as a raster's metadata, with the sun's angles from the layers that hold them."""
    items = {
        str(key).lower().replace("_", " "): as_text(value) for key, value in attributes.items() if np.isscalar(value)
    }
    for item, names in _SUN_ANGLES.items():
        for name in names:
            if name in variables and (angle := _central_median(variables[name])) is not None:
                items[item] = str(angle * _degrees_per_unit(variables[name]))
    return items


def _degrees_per_unit(angle: Variable) -> float:
    return math.degrees(1) if angle.text("units") in ("rad", "radian", "radians") else 1.0


def sun_zenith_layer(
    variables: Mapping[str, Variable], shape: tuple[int, int], *, is_flipped: bool
) -> TiePoints | None:
    """Return the sun's zenith angle across an image of a `shape`, if a layer gives it."""
    layer = next((variables[name] for name in _SUN_ANGLES["sun zenith"] if name in variables), None)
    if layer is None or len(layer.shape) != 2 or not 1 < math.prod(layer.shape) <= math.prod(shape):
        return None
    values = layer.values().astype(np.float32) * _degrees_per_unit(layer)
    if is_flipped:
        return TiePoints.spanning(values[::-1], shape)
    step_y, step_x = (layer.number(f"subsampling_{axis}") for axis in "yx")
    if not (step_y and step_x):
        return TiePoints.spanning(values, shape)
    offset_y, offset_x = (layer.number(f"offset_{axis}") or 0.0 for axis in "yx")
    return TiePoints.of_snap(values, offset=(offset_y, offset_x), step=(step_y, step_x))


def irradiance_of(band: Variable, variables: Mapping[str, Variable]) -> float | None:
    """Return the solar flux that SNAP keeps with a band, or for OLCI in a layer of its own."""
    layer = variables.get("solar_flux_band_" + re.sub(r"\D", "", band_code(band.name)))
    flux = band.number("solar_flux") or (_central_median(layer) if layer else None)
    return flux if flux and flux > 0 else None


def _central_median(variable: Variable) -> float | None:
    """Return the median of a layer: of all of it if it is small, and else of its middle."""
    if variable.dtype.kind not in "iuf":
        return None
    starts = [max(0, (size - _MIDDLE_SIDE) // 2) for size in variable.shape]
    middle = replace(
        variable,
        read=lambda slices: variable.read(
            tuple(slice(start, start + part.stop) for start, part in zip(starts, slices))
        ),
    )
    values = middle.values(_MIDDLE_SIDE)
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None
