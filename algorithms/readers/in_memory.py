"""Images that are in memory: numpy arrays, and xarray's objects, which are known by their attributes."""

from __future__ import annotations

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import InputError, SettingsError
from ..core.grid import Window
from ..core.progress import Progress
from ..core.scene import Scene
from .formats.variable import Variable
from .formats.variables import image_of, image_variables
from .inference.plain_raster import calibrated_scene
from .inference.time_axis import OneDate, one_date
from .opening import with_given_sun
from .options import ReadOptions

NAME = "The array"  # in messages, where a file's name would stand


def is_labelled(image: object) -> bool:
    """Whether an object is like xarray's DataArray or Dataset."""
    return hasattr(image, "dims") and hasattr(image, "coords")


def open_array(image: Any, pixel_size: float | None, options: ReadOptions, progress: Progress) -> Scene:
    """Return the scene in an array, whose values are inferred as a file's are. `pixel_size` is in metres."""
    if pixel_size is not None and not (isinstance(pixel_size, numbers.Real) and 0 < pixel_size < math.inf):
        raise SettingsError(f"pixel_size is {pixel_size!r}; make it the side of a pixel in metres.")
    if is_labelled(image):
        date = one_date([_labelled_variables(image)], dict(getattr(image, "attrs", {})), options.time_step)
    else:
        date = OneDate([{"image": _plain_variable(image, options.bands)}], {})
    stored = image_of(NAME, date.groups[0], date.attributes)
    if pixel_size and not stored.grid.is_located:
        terms = stored.grid.geotransform or (0, 1, 0, 0, 0, -1)
        if not math.isclose(abs(terms[1]), pixel_size) or stored.grid.geotransform is None:
            terms = (0.0, float(pixel_size), 0.0, 0.0, 0.0, math.copysign(pixel_size, terms[5]))
        stored = replace(stored, grid=replace(stored.grid, geotransform=terms))
    elif stored.grid.pixel_size() is None:
        progress.warn(f"{NAME} has no coordinates that give the size of its pixels; give pixel_size, in metres.")
    return date.noted_in(with_given_sun(calibrated_scene(replace(stored, files=()), options, progress), options))


def labelled_like(image: Any, classes: np.ndarray, window: Window) -> Any:
    """Return a mask (row, column) as an array of a labelled image's own class, on the coordinates of its `window`."""
    variables = _labelled_variables(image)
    first = image_variables(variables)[0]
    array = image[first.name] if hasattr(image, "data_vars") else image
    axes = tuple(first.axes[place] for place in first.image_axes)
    parts = dict(zip(axes, window.slices))
    coordinates = {
        name: (each.axes, each.read(tuple(parts[axis] for axis in each.axes)), dict(each.attributes))
        for name, each in variables.items()
        if name in array.coords and set(each.axes) <= set(axes)
    }
    attributes = {key: value for key, value in first.attributes.items() if key in ("grid_mapping", "crs")}
    try:
        return type(array)(classes, dims=axes, coords=coordinates, attrs=attributes, name="cloud_mask")
    except TypeError:  # it only looks like xarray's
        return classes


def _plain_variable(image: Any, bands: str | None) -> Variable:
    """Bands are the first axis or the last: the one as long as their list, or else the shorter."""
    try:
        array = image if isinstance(image, np.ndarray) else np.asarray(image)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim == 4 and len(array) == 1:
        array = array[0]
    if array.ndim != 3 or array.dtype.kind not in "iuf" or not array.size:
        raise InputError(
            f"{NAME} has the shape {array.shape} and the type {array.dtype}; give numbers as (band, row, column) or "
            "(row, column, band)."
        )
    count = len((bands or "").split(","))
    first_fits = array.shape[0] == count
    last_fits = array.shape[2] == count
    bands_are_last = last_fits if first_fits != last_fits else array.shape[2] < array.shape[0]

    def read(slices: tuple[slice, ...]) -> np.ndarray:
        part = array[slices]
        return np.ma.filled(part.astype(np.float32), np.nan) if np.ma.isMaskedArray(part) else part

    return Variable(
        name="image",
        axes=("y", "x", "band") if bands_are_last else ("band", "y", "x"),
        shape=array.shape,
        dtype=np.dtype(np.float32) if np.ma.isMaskedArray(array) else array.dtype,
        read=read,
    )


def _labelled_variables(image: Any) -> dict[str, Variable]:
    arrays = dict(image.data_vars) if hasattr(image, "data_vars") else {"image": image}
    return {str(name): _labelled_variable(str(name), array) for name, array in {**image.coords, **arrays}.items()}


def _labelled_variable(name: str, array: Any) -> Variable:
    """Only the part that is asked for is computed, so a lazy array stays lazy."""
    values = (
        array
        if hasattr(array, "__getitem__") and hasattr(array, "shape")
        else np.asarray(getattr(array, "values", array))
    )
    return Variable(
        name=name,
        axes=tuple(map(str, getattr(array, "dims", (name,)))),
        shape=tuple(values.shape),
        dtype=values.dtype if isinstance(values.dtype, np.dtype) else np.dtype(object),
        read=lambda slices: np.asarray(getattr(part := values[slices], "values", part)),
        attributes=dict(getattr(array, "attrs", {})),
    )
