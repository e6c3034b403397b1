"""An image among labelled arrays, as netCDF, Zarr or xarray holds them: a variable a band, or one cube."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grid import Window
from ...core.machine import require_memory
from ...rasters.gdal_access import as_text
from .band_names import BandText, colour_word, identify_bands, is_ancillary
from .sensors import band_code, without_band_code
from .stored import StoredRaster
from .text_values import number_in
from .variable import BAND_AXIS, COLUMN_AXES, ROW_AXES, Variable, with_stated_axes
from .variable_layers import grid_of_variable, irradiance_of, stated_items, sun_zenith_layer

_WAVELENGTH_KEYS = ("wavelength", "radiation_wavelength", "central_wavelength", "center_wavelength")
_LEAST_UNNAMED_VARIABLES = 3
_MOST_PLANES = 20_000
_SHORTEST_WAVELENGTH = 200  # nm


class _Plane(NamedTuple):
    """One image of a variable, at `position` along its other axes."""

    variable: Variable
    position: tuple[int, ...]
    text: BandText


def band_variables(variables: Mapping[str, Variable]) -> list[Variable]:
    """Return the variables that are a spectral band each. Of several sets, such as two levels, take the largest."""
    sets: dict[tuple[str, tuple[int, int]], list[Variable]] = {}
    for variable in _images(variables):
        name = variable.name
        if is_ancillary(name):
            continue
        if band_code(name):
            key = without_band_code(name)
        elif variable.number(*_WAVELENGTH_KEYS):
            key = re.sub(r"\d+", "*", name)
        elif colour := colour_word(name):
            key = name.replace(colour, "*")
        else:
            continue
        sets.setdefault((re.sub(r"(?i)^s[rt]_", "", key), variable.image_shape), []).append(variable)
    return max(sets.values(), key=len, default=[])


def has_image(variables: Mapping[str, Variable]) -> bool:
    """Whether some variables are several bands or a cube. One layer, such as a DEM, is no image."""
    layers = [each for each in variables.values() if len(each.shape) >= 2]
    are_unnamed_bands = len(layers) >= _LEAST_UNNAMED_VARIABLES and len({each.shape for each in layers}) == 1
    return len(band_variables(variables)) > 1 or cube_variable(variables) is not None or are_unnamed_bands


def cube_variable(variables: Mapping[str, Variable]) -> Variable | None:
    """Return the largest variable that has an axis of bands."""
    cubes = [each for each in _images(variables) if _band_axis(each) is not None and not is_ancillary(each.name)]
    return max(cubes, key=lambda cube: math.prod(cube.shape)) if cubes else None


def image_variables(variables: Mapping[str, Variable]) -> list[Variable]:
    """Return those that make up the image: its bands, or else its cube, or else all of the largest size."""
    bands = band_variables(variables)
    if len(bands) > 1:
        return bands
    if cube := cube_variable(variables):
        return [cube]
    images = [each for each in _images(variables) if each.name.lower() not in ROW_AXES + COLUMN_AXES]
    largest = max((each.image_shape for each in images), key=math.prod, default=None)
    return [each for each in images if each.image_shape == largest]


def image_of(
    path: str, variables: Mapping[str, Variable], attributes: Mapping[str, Any], *, north_up: bool = False
) -> StoredRaster:
    """Return the image that some variables hold, with the bands of every date in turn.

    `attributes` are those of the whole file. With `north_up`, rows that run northwards are flipped, as GDAL does.
    """
    name = os.path.basename(path)
    chosen = image_variables(variables)
    if not chosen:
        raise InputError(f"{name} has no array with rows and columns; give an image.")
    first = chosen[0]
    if sum(math.prod(each.shape[place] for place in each.other_axes) for each in chosen) > _MOST_PLANES:
        raise InputError(f"{name} has over {_MOST_PLANES:,} bands and dates; save one date on its own.")
    require_memory(10 * math.prod(first.image_shape), name)
    planes = [plane for variable in chosen for plane in _planes(variable, variables)]
    if len(chosen) > 1:
        planes.sort(key=lambda plane: plane.position)
    grid = grid_of_variable(first, variables, attributes)
    terms = grid.geotransform
    is_flipped = bool(north_up and terms and terms[5] > 0 and not terms[2] and not terms[4])
    if terms and is_flipped:
        grid = replace(grid, geotransform=(*terms[:3], terms[3] + grid.rows * terms[5], 0.0, -terms[5]))

    def read(bands: Sequence[int], window: Window) -> np.ndarray:
        chosen_planes = [planes[band] for band in bands]
        if not is_flipped:
            return _read(chosen_planes, window)
        mirrored = window._replace(row=grid.rows - window.row - window.rows)
        return _read(chosen_planes, mirrored)[:, ::-1]

    def listed(default: float, *keys: str) -> np.ndarray:
        numbers = (plane.variable.number(*keys) for plane in planes)
        return np.array([default if number is None else number for number in numbers], float)

    bands = identify_bands([plane.text for plane in planes])
    units = tuple(as_text(plane.variable.attributes.get("units")) for plane in planes)
    row, column = first.image_axes
    return StoredRaster(
        path=path,
        files=(path,),
        grid=grid,
        bands=tuple(
            replace(band, irradiance=irradiance_of(plane.variable, variables)) for band, plane in zip(bands, planes)
        ),
        items={**stated_items(variables, attributes), **({"units": units[0]} if units[0] else {})},
        dtype=np.result_type(*(each.dtype for each in chosen)),
        no_data=listed(np.nan, "_FillValue", "missing_value", "nodata", "fill_value"),
        scale=listed(1.0, "scale_factor"),
        offset=listed(0.0, "add_offset"),
        units=units,
        block_shape=(first.chunks[row], first.chunks[column]) if first.chunks else (1, grid.columns),
        read_stored=read,
        sun_zenith=sun_zenith_layer(variables, grid.shape, is_flipped=is_flipped),
    )


def _images(variables: Mapping[str, Variable]) -> list[Variable]:
    return [
        with_stated_axes(each, variables)
        for each in variables.values()
        if len(each.shape) >= 2 and all(each.shape) and each.dtype.kind in "iuf"
    ]


def _band_axis(variable: Variable) -> int | None:
    return next((place for place in variable.other_axes if BAND_AXIS.fullmatch(variable.axes[place])), None)


def _planes(variable: Variable, variables: Mapping[str, Variable]) -> list[_Plane]:
    others = variable.other_axes
    positions = list(np.ndindex(*(variable.shape[place] for place in others)))
    axis = _band_axis(variable)
    if axis is None or variable.shape[axis] == 1:
        wavelength = variable.number(*_WAVELENGTH_KEYS)
        text = BandText(variable.name, str(wavelength or ""), str(variable.number("bandwidth", "fwhm") or ""))
        return [_Plane(variable, position, text) for position in positions]
    texts = _texts_along(variable, axis, variables)
    return [_Plane(variable, position, texts[position[others.index(axis)]]) for position in positions]


def _texts_along(cube: Variable, axis: int, variables: Mapping[str, Variable]) -> list[BandText]:
    """Return what the coordinates of a cube's band axis say of each band."""
    count = cube.shape[axis]

    def labels(*names: str) -> list[str]:
        found = (variables[name] for name in names if name in variables and variables[name].shape == (count,))
        return next(([as_text(value) for value in each.values().tolist()] for each in found), [""] * count)

    names = labels(cube.axes[axis])
    wavelengths = labels(*_WAVELENGTH_KEYS, "wavelengths")
    are_numbers = all(number_in(name) is not None and not band_code(name) for name in names)
    if are_numbers or not any(names):
        numbers = [number_in(name) or 0 for name in names]
        are_wavelengths = all(number > _SHORTEST_WAVELENGTH or number % 1 for number in numbers)  # in nm, or in µm
        if are_wavelengths and not any(wavelengths):
            wavelengths = names
        long_names = np.ravel(cube.attributes.get("long_name", ())).tolist()  # rioxarray keeps the descriptions here
        names = (
            [as_text(name) for name in long_names] if len(long_names) == count else labels("common_name", "band_name")
        )
    return [BandText(*each) for each in zip(names, wavelengths, labels("fwhm", "full_width_half_max"))]


def _read(planes: Sequence[_Plane], window: Window) -> np.ndarray:
    """Return (plane, row, column). The planes of one variable are read together."""
    variables = list(dict.fromkeys(plane.variable for plane in planes))
    checked = [variable for variable in variables if variable.has_invalid_numbers]
    dtype = np.result_type(*(each.dtype for each in variables), *([np.float32] if checked else []))
    values = np.empty((len(planes), window.rows, window.columns), dtype)
    for variable in variables:
        places = [place for place, plane in enumerate(planes) if plane.variable is variable]
        positions = np.array([planes[place].position for place in places], int).reshape(len(places), -1)
        slices = dict(zip(variable.image_axes, window.slices))
        for axis, along in zip(variable.other_axes, positions.T):
            slices[axis] = slice(int(along.min()), int(along.max()) + 1)
        block = np.asarray(variable.read(tuple(slices[axis] for axis in sorted(slices))))
        if variable in checked:
            block = np.where(variable.is_invalid(block), np.float32(np.nan), block)
        block = block.transpose(*variable.other_axes, *variable.image_axes)
        values[places] = block[tuple((positions - positions.min(axis=0)).T)]
    return values
