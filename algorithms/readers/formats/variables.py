"""An image among labelled arrays, as a netCDF file or xarray holds them: a variable a band, or one cube."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Callable, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grid import Grid, Window, crs_of_epsg, crs_of_text
from ...core.machine import require_memory
from ...rasters.gdal_access import as_text
from .band_names import BandText, colour_word, identify_bands, is_ancillary
from .sensors import band_code, without_band_code
from .stored import StoredRaster
from .text_values import number_in
from .tie_points import TiePoints

_ROW_AXES = ("y", "lat", "latitude", "rows", "row", "northing", "line", "lines")
_COLUMN_AXES = ("x", "lon", "longitude", "columns", "column", "col", "easting", "sample", "samples")
_BAND_AXIS = re.compile(r"bands?|band_?names?|wavelengths?|wl|channels?|variable|spectral", re.IGNORECASE)
_WAVELENGTH_KEYS = ("wavelength", "radiation_wavelength", "central_wavelength", "center_wavelength")
_SUN_ANGLES = {
    "sun zenith": ("sun_zenith", "SZA", "sza", "sunZenithAngles", "solar_zenith_angle"),
    "sun azimuth": ("sun_azimuth", "SAA", "saa", "sunAzimuthAngles", "solar_azimuth_angle"),
}
_MOST_PLANES = 20_000
_LONGEST_AXIS = 10_000_000
_MIDDLE_SIDE = 256  # of the part of a layer that gives its typical value
_SHORTEST_WAVELENGTH = 200  # nm


@dataclass(frozen=True, eq=False)
class Variable:
    """An array with named axes. `read` takes a slice for each axis, and returns the numbers as they are stored."""

    name: str
    axes: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[tuple[slice, ...]], np.ndarray]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    chunks: tuple[int, ...] = ()

    def number(self, *keys: str) -> float | None:
        """Return the first of some attributes that is a number."""
        numbers = (
            number_in(str(np.ravel(self.attributes[key])[0])) for key in keys if np.size(self.attributes.get(key, ()))
        )
        return next((number for number in numbers if number is not None), None)

    def values(self, limit: int | None = None) -> np.ndarray:
        """Return the array, or its first `limit` entries along each axis. Numbers are scaled, with NaN for fill."""
        values = np.asarray(self.read(tuple(slice(0, min(size, limit or size)) for size in self.shape)))
        if values.dtype.kind not in "iuf":
            return values
        values = np.where(values == self.number("_FillValue"), np.nan, values.astype(float))
        return values * (self.number("scale_factor") or 1) + (self.number("add_offset") or 0)

    @property
    def image_axes(self) -> tuple[int, int]:
        """The indices of the row axis and the column axis: by their names, or else the last two that are not bands."""
        lower = [axis.lower() for axis in self.axes]
        row = next((place for place, axis in enumerate(lower) if axis in _ROW_AXES), None)
        column = next((place for place, axis in enumerate(lower) if axis in _COLUMN_AXES), None)
        if row is not None and column is not None:
            return row, column
        others = [place for place, axis in enumerate(lower) if not _BAND_AXIS.fullmatch(axis)]
        return (others[-2], others[-1]) if len(others) > 1 else (len(lower) - 2, len(lower) - 1)

    @property
    def image_shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        row, column = self.image_axes
        return self.shape[row], self.shape[column]

    @property
    def other_axes(self) -> list[int]:
        """The indices of the axes of bands and dates."""
        return [place for place in range(len(self.axes)) if place not in self.image_axes]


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
    images = [each for each in _images(variables) if each.name.lower() not in _ROW_AXES + _COLUMN_AXES]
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
    grid = _grid(first, variables, attributes)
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
        bands=tuple(replace(band, irradiance=_irradiance(plane, variables)) for band, plane in zip(bands, planes)),
        items={**_items(variables, attributes), **({"units": units[0]} if units[0] else {})},
        dtype=np.result_type(*(each.dtype for each in chosen)),
        no_data=listed(np.nan, "_FillValue", "missing_value", "nodata"),
        scale=listed(1.0, "scale_factor"),
        offset=listed(0.0, "add_offset"),
        units=units,
        block_shape=(first.chunks[row], first.chunks[column]) if first.chunks else (1, grid.columns),
        read_stored=read,
        sun_zenith=_sun_zenith(variables, grid.shape, is_flipped=is_flipped),
    )


def _images(variables: Mapping[str, Variable]) -> list[Variable]:
    return [
        each for each in variables.values() if len(each.shape) >= 2 and all(each.shape) and each.dtype.kind in "iuf"
    ]


def _band_axis(variable: Variable) -> int | None:
    return next((place for place in variable.other_axes if _BAND_AXIS.fullmatch(variable.axes[place])), None)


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
    values = np.empty(
        (len(planes), window.rows, window.columns), np.result_type(*(each.variable.dtype for each in planes))
    )
    for variable in dict.fromkeys(plane.variable for plane in planes):
        places = [place for place, plane in enumerate(planes) if plane.variable is variable]
        positions = np.array([planes[place].position for place in places], int).reshape(len(places), -1)
        slices = dict(zip(variable.image_axes, window.slices))
        for axis, along in zip(variable.other_axes, positions.T):
            slices[axis] = slice(int(along.min()), int(along.max()) + 1)
        block = np.asarray(variable.read(tuple(slices[axis] for axis in sorted(slices))))
        block = block.transpose(*variable.other_axes, *variable.image_axes)
        values[places] = block[tuple((positions - positions.min(axis=0)).T)]
    return values


def _grid(image: Variable, variables: Mapping[str, Variable], attributes: Mapping[str, Any]) -> Grid:
    """Place an image by evenly spaced coordinates, or else by the latitude and longitude of each pixel."""
    rows, columns = image.image_shape
    names = [image.axes[place] for place in image.image_axes]
    mappings = [as_text(image.attributes.get("grid_mapping")), "spatial_ref", "crs"]
    owners = [image.attributes, *(variables[name].attributes for name in mappings if name in variables), attributes]
    stated = (as_text(owner.get(key)) for owner in owners for key in ("crs_wkt", "spatial_ref", "wkt", "crs"))
    crs = next(filter(None, map(crs_of_text, stated)), "")
    y, x = (_first_and_step(variables.get(name), size) for name, size in zip(names, (rows, columns)))
    if y and x:
        if not crs and names[0].lower().startswith("lat"):
            crs = crs_of_epsg(4326)
        if crs or abs(x[1]) != 1:  # else they only count the pixels
            return Grid(rows, columns, (x[0] - x[1] / 2, x[1], 0.0, y[0] - y[1] / 2, 0.0, y[1]), crs)
    for longitude, latitude in (("lon", "lat"), ("longitude", "latitude")):
        if all(name in variables and variables[name].shape == (rows, columns) for name in (longitude, latitude)):
            return Grid.of_swath(variables[longitude].values(), variables[latitude].values())
    return Grid(rows, columns)


def _first_and_step(coordinate: Variable | None, size: int) -> tuple[float, float] | None:
    if (
        coordinate is None
        or coordinate.shape != (size,)
        or coordinate.dtype.kind not in "iuf"
        or not 1 < size < _LONGEST_AXIS
    ):
        return None
    centres = coordinate.values()
    step = (centres[-1] - centres[0]) / (size - 1)
    is_even = np.isfinite(centres).all() and step and np.abs(np.diff(centres) - step).max() < 0.2 * abs(step)
    return (float(centres[0]), float(step)) if is_even else None


def _items(variables: Mapping[str, Variable], attributes: Mapping[str, Any]) -> dict[str, str]:
    """Return the file's attributes as a raster's metadata, with the sun's angles from the layers that hold them."""
    items = {
        str(key).lower().replace("_", " "): as_text(value) for key, value in attributes.items() if np.isscalar(value)
    }
    for item, names in _SUN_ANGLES.items():
        for name in names:
            if name in variables and (angle := _central_median(variables[name])) is not None:
                items[item] = str(angle)
    return items


def _sun_zenith(variables: Mapping[str, Variable], shape: tuple[int, int], *, is_flipped: bool) -> TiePoints | None:
    """Return the sun's zenith angle across an image of a `shape`, if a layer gives it."""
    layer = next((variables[name] for name in _SUN_ANGLES["sun zenith"] if name in variables), None)
    if layer is None or len(layer.shape) != 2 or not 1 < math.prod(layer.shape) <= math.prod(shape):
        return None
    values = layer.values().astype(np.float32)
    if is_flipped:
        return TiePoints.spanning(values[::-1], shape)
    step_y, step_x = (layer.number(f"subsampling_{axis}") for axis in "yx")
    if not (step_y and step_x):
        return TiePoints.spanning(values, shape)
    offset_y, offset_x = (layer.number(f"offset_{axis}") or 0.0 for axis in "yx")
    return TiePoints.of_snap(values, offset=(offset_y, offset_x), step=(step_y, step_x))


def _irradiance(plane: _Plane, variables: Mapping[str, Variable]) -> float | None:
    """Return the solar flux that SNAP keeps with a band, or for OLCI in a layer of its own."""
    layer = variables.get("solar_flux_band_" + re.sub(r"\D", "", band_code(plane.variable.name)))
    flux = plane.variable.number("solar_flux") or (_central_median(layer) if layer else None)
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
