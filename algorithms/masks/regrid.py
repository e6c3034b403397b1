"""Which pixel of one grid lies under each pixel of another, a window at a time, so that neither is held whole."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.grid import Grid, Window, reprojected, spatial_reference
from ..core.mask import MaskClass
from ..core.progress import SILENT, Progress
from ..rasters.gdal_access import GdalFailure
from ..rasters.resample import resample_array

_OUTLINE_POINTS = 17  # along each side, since a straight edge may be a curve in another CRS
_SAME_PLACE = 1e-3  # pixels
_MARGIN = 2  # pixels
_STRIP_ROWS = 512


class Placement(NamedTuple):
    """How the window `source` of one grid fills the window `target` of another.

    `rows` and `columns` give each target pixel's place in `source`, or -1. They are None if the two are pixel on pixel.
    """

    source: Window
    target: Window
    rows: np.ndarray | None = None
    columns: np.ndarray | None = None

    def moved(self, values: np.ndarray, window: Window, fill: float) -> np.ndarray:
        """Return `values` (..., row, column) of the source window in a `window` that holds the target."""
        if self.rows is not None and self.columns is not None:
            values = values[..., self.rows, self.columns]
            values[..., self.rows < 0] = fill
        if self.target == window:
            return values
        padded = np.full((*values.shape[:-2], window.rows, window.columns), fill, values.dtype)
        padded[(..., *relative(self.target, window).slices)] = values
        return padded


class Regridder:
    """Nearest-neighbour resampling from `source` to `target`. The names are those of their files, for the errors.

    `footprint` is the window of the target that the source can reach, or None if they do not meet.
    """

    def __init__(
        self, source: Grid, target: Grid, *, source_name: str, target_name: str, progress: Progress = SILENT
    ) -> None:
        self._source = source
        self._target = target
        self._names = f"{source_name} cannot be placed on {target_name}"
        self._progress = progress.in_worker()
        self._shift = whole_pixel_shift(source, target)
        self._of_swath: Placement | None = None
        if self._shift is not None:
            reach: Window | None = Window(*self._shift, *source.shape)
        elif source.is_located and target.is_located:
            reach = window_around(source, target, margin=_MARGIN)
        else:
            unplaced = target_name if source.is_located else source_name
            raise InputError(
                f"{source_name} is on another grid than {target_name}, and {unplaced} has no georeferencing or CRS to "
                "match them by; assign it, or give rasters of the same size."
            )
        everything = Window(0, 0, *target.shape)
        if self._shift is None and target.control_points and reach and overlap(reach, everything):
            reach = everything  # a swath's affine fit is too rough to cut by
        self.footprint = reach and overlap(reach, everything)

    def placement(self, window: Window) -> Placement | None:
        """Return how to fill a window of the target, or None if the source has nothing there."""
        part = self.footprint and overlap(window, self.footprint)
        if part is None or self.footprint is None:
            return None
        if self._shift is not None:
            return Placement(source=relative(part, Window(*self._shift, 0, 0)), target=part)
        if self._source.control_points or self._target.control_points:
            # Locating a swath's pixels is slow and they are few, so it is done once for all.
            self._of_swath = self._of_swath or self._warped(Window(0, 0, *self._source.shape), self.footprint)
            return _trimmed(self._of_swath, part)
        near = window_under(self._target.cropped(part), self._source, margin=_MARGIN)
        return _trimmed(self._warped(near, part), part) if near else None

    def classes(self, classes: np.ndarray, window: Window) -> np.ndarray:
        """Return a mask that lies on the source in a window of the target, with no-data where it does not reach."""
        placement = self.placement(window)
        if placement is None:
            return np.full((window.rows, window.columns), MaskClass.NO_DATA.value, np.uint8)
        return placement.moved(classes[placement.source.slices], window, MaskClass.NO_DATA.value)

    def fill_gaps(self, target: np.ndarray, classes: np.ndarray) -> None:
        """Fill the no-data of a mask on the target, in place, from a mask that lies on the source."""
        rows, columns = self._target.shape
        for top in range(0, rows, _STRIP_ROWS):
            self._progress.check()
            strip = Window(top, 0, min(_STRIP_ROWS, rows - top), columns)
            part = target[strip.slices]
            np.copyto(part, self.classes(classes, strip), where=part == MaskClass.NO_DATA.value)

    def _warped(self, source: Window, target: Window) -> Placement:
        """Have GDAL resample the pixels' own row and column numbers."""
        source_grid = _part(self._source, source)
        target_grid = _part(self._target, target)
        found = []
        for numbers in np.indices(source_grid.shape, np.float32):
            try:
                moved = resample_array(numbers, source_grid, target_grid, method="near", progress=self._progress)
            except GdalFailure as failure:
                raise InputError(f"{self._names} ({failure}); check the CRS of both.") from None
            found.append(np.nan_to_num(moved, nan=-1).astype(np.int32))
        return Placement(source=source, target=target, rows=found[0], columns=found[1])


def whole_pixel_shift(source: Grid, target: Grid) -> tuple[int, int] | None:
    """Return the target's row and column of the source's first pixel, if their pixels coincide; else None.

    Rasters of one size are taken to coincide if either has no georeferencing.
    """
    if source.affine() is None or target.affine() is None:
        return (0, 0) if source.shape == target.shape else None
    if source.crs and target.crs and not spatial_reference(source.crs).IsSame(spatial_reference(target.crs)):
        return None
    if source.control_points or target.control_points:
        alike = source.shape == target.shape and len(source.control_points) == len(target.control_points)
        return (0, 0) if alike and np.allclose(source.control_points, target.control_points, 0, 1e-7) else None
    corners = np.array([(0, 0), (source.columns, 0), (0, source.rows)], float)
    shifts = in_pixels(on_map(corners, source), target) - corners
    column, row = np.rint(shifts[0])
    return (int(row), int(column)) if np.abs(shifts - (column, row)).max() < _SAME_PLACE else None


def window_around(grid: Grid, on: Grid, *, margin: int = 0) -> Window | None:
    """Return the pixels of `on`, continued beyond its edges, that hold `grid`; None if it has no place in that CRS."""
    across, down = np.meshgrid(*(np.linspace(0, side, _OUTLINE_POINTS) for side in (grid.columns, grid.rows)))
    points = on_map(np.column_stack([across.ravel(), down.ravel()]), grid)
    if grid.control_points:
        points = np.vstack([points, [(point.x, point.y) for point in grid.control_points]])
    if grid.crs and on.crs:
        reference = spatial_reference(on.crs)
        moved = reprojected(points, spatial_reference(grid.crs), reference)
        if moved is None:
            return None
        points = np.array(moved)
        if reference.IsGeographic() and (centre := on.centre()):  # one of them may run beyond 180°
            points[:, 0] -= 360 * np.rint((points[:, 0] - centre[0]) / 360)
    positions = in_pixels(points, on)
    left, top = (math.floor(value + _SAME_PLACE) - margin for value in positions.min(axis=0))
    right, bottom = (math.ceil(value - _SAME_PLACE) + margin for value in positions.max(axis=0))
    return Window(top, left, bottom - top, right - left)


def window_under(grid: Grid, on: Grid, *, margin: int = 0) -> Window | None:
    """Return the pixels of `on` that hold `grid` and a `margin` around it, or None if there are none."""
    around = window_around(grid, on, margin=margin)
    return around and overlap(around, Window(0, 0, *on.shape))


def in_pixels(points: np.ndarray, grid: Grid) -> np.ndarray:
    """Return map coordinates (point, 2) as column and row, counted from the grid's outer corner."""
    terms = np.reshape(grid.placement(), (2, 3))
    return (points - terms[:, 0]) @ np.linalg.pinv(terms[:, 1:]).T


def overlap(one: Window, other: Window) -> Window | None:
    """Return the pixels that two windows share, or None."""
    top = max(one.row, other.row)
    left = max(one.column, other.column)
    bottom = min(one.row + one.rows, other.row + other.rows)
    right = min(one.column + one.columns, other.column + other.columns)
    return Window(top, left, bottom - top, right - left) if top < bottom and left < right else None


def relative(window: Window, outer: Window) -> Window:
    """Return a window counted from the corner of `outer`."""
    return window._replace(row=window.row - outer.row, column=window.column - outer.column)


def on_map(positions: np.ndarray, grid: Grid) -> np.ndarray:
    """Return columns and rows (point, 2), counted from the grid's outer corner, as map coordinates."""
    terms = np.reshape(grid.placement(), (2, 3))
    return positions @ terms[:, 1:].T + terms[:, 0]


def _part(grid: Grid, window: Window) -> Grid:
    return grid if window == Window(0, 0, *grid.shape) else grid.cropped(window)


def _trimmed(placement: Placement, part: Window) -> Placement | None:
    """Return the placement of a part of the target, with the smallest source window that it needs."""
    if placement.rows is None or placement.columns is None:
        return placement
    inner = relative(part, placement.target).slices
    rows = placement.rows[inner]
    columns = placement.columns[inner]
    found = (rows >= 0) & (columns >= 0)
    if not found.any():
        return None
    top = int(rows[found].min())
    left = int(columns[found].min())
    needed = Window(top, left, int(rows.max()) + 1 - top, int(columns.max()) + 1 - left)
    return Placement(
        source=needed.within(placement.source),
        target=part,
        rows=np.where(found, rows - top, -1),
        columns=np.where(found, columns - left, -1),
    )
