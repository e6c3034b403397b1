"""An area of interest, and the pixels of a grid that it selects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from osgeo import ogr

from ..core.errors import AreaMissed, InputError
from ..core.grid import Grid, Window
from .features import VectorLayer
from .polygons import crs_transformation, rasterise, transformed

_PARTS_OF_A_SIDE = 64
_LARGEST_LOOKUP_SIDE = 4096


@dataclass(frozen=True)
class Area:
    """Polygons as WKT, in the CRS whose WKT is `crs`; with no `crs`, in the image's own coordinates.

    `name` is the parameter that gave them. A box selects every pixel that its bounds on the image's grid touch.
    """

    name: str
    polygons: Sequence[str]
    crs: str = ""
    is_box: bool = False
    files: Sequence[str] = ()  # those that the polygons were read from

    @classmethod
    def of_box(cls, west: float, south: float, east: float, north: float, crs: str = "") -> Area:
        """Return a rectangle in the coordinates of `crs`, or with none, in the image's own."""
        if not np.isfinite([west, south, east, north]).all() or west >= east or south >= north:
            raise InputError("EXTENT has no width or no height; give a rectangle within the image.")
        return cls(name="EXTENT", polygons=(_box(west, south, east, north),), crs=crs, is_box=True)

    @classmethod
    def of_layer(cls, layer: VectorLayer, name: str = "AREA") -> Area:
        """Return the area that a layer's polygons cover. Its points and lines are left out."""
        polygons = tuple(map(_plain_wkt, layer.polygons()))
        if not polygons:
            has_shapes = any(feature.shape for feature in layer.features)
            remedy = "buffer its points or lines first" if has_shapes else "draw or select some"
            raise InputError(f"{name} has no polygons; {remedy}.")
        return cls(name=name, polygons=polygons, crs=layer.crs, files=layer.files)


class Selection(NamedTuple):
    """A window of a grid. `inside` marks the window's pixels that are selected; None means all of them."""

    window: Window
    inside: np.ndarray | None = None

    def of(self, image: np.ndarray, fill: float) -> np.ndarray:
        """Return the window of an image (row, column) on the grid, with `fill` where it is not selected."""
        part = image[self.window.slices]
        return part if self.inside is None else np.where(self.inside, part, part.dtype.type(fill))

    def as_image(self, shape: tuple[int, int]) -> np.ndarray:
        """Return whether each pixel of the grid is selected."""
        image = np.zeros(shape, bool)
        image[self.window.slices] = True if self.inside is None else self.inside
        return image

    def with_margin(self, margin: int, shape: tuple[int, int]) -> Window:
        """Return the window with `margin` pixels on each side, as far as the grid has them."""
        top = max(self.window.row - margin, 0)
        left = max(self.window.column - margin, 0)
        bottom = min(self.window.row + self.window.rows + margin, shape[0])
        right = min(self.window.column + self.window.columns + margin, shape[1])
        return Window(top, left, bottom - top, right - left)

    def within(self, outer: Window) -> Selection:
        """Return the same pixels, counted from the corner of a window that holds them."""
        moved = self.window._replace(row=self.window.row - outer.row, column=self.window.column - outer.column)
        return self._replace(window=moved)


def select(areas: Sequence[Area], grid: Grid, image_name: str) -> Selection:
    """Return the pixels that lie in every one of the areas, or raise AreaMissed if there are none."""
    selection = Selection(Window(0, 0, *grid.shape))
    for area in areas:
        found = _pixels_of(area, grid, image_name)
        common = found and _common(selection, found)
        if common is None:
            raise AreaMissed(
                f"{area.name} lies outside {image_name}; choose an area within the image, and check its CRS."
            )
        selection = common
    return selection


def _pixels_of(area: Area, grid: Grid, image_name: str) -> Selection | None:
    if area.crs and grid.affine() is None:
        raise InputError(f"{image_name} has no georeferencing to place {area.name} by; leave {area.name} unset.")
    shapes = _in_crs(area, grid.crs)
    if grid.longitude is not None and grid.latitude is not None:
        return _pixels_of_swath(shapes, grid.longitude, grid.latitude)
    shapes = [shape for shape in shapes if grid.window_over(*_bounds([shape]))]
    window = grid.window_over(*_bounds(shapes)) if shapes else None
    if window is None:
        return None
    if area.is_box:
        return Selection(window)
    polygons = [shape.ExportToWkt() for shape in shapes]
    inside = rasterise(polygons, grid.cropped(window))
    if not inside.any():  # they may be smaller than a pixel
        inside = rasterise(polygons, grid.cropped(window), all_touched=True)
    return Selection(window, inside) if inside.any() else None


def _pixels_of_swath(shapes: Sequence[ogr.Geometry], longitude: np.ndarray, latitude: np.ndarray) -> Selection | None:
    """A swath's pixels lie on no regular grid, so each one's position is looked up in a picture of the polygons."""
    if not shapes:
        return None
    west, south, east, north = _bounds(shapes)
    longitude = (longitude - west) % 360 + west
    near = (longitude <= east) & (latitude >= south) & (latitude <= north)
    if not near.any():
        return None
    x = longitude[near].astype(float)
    y = latitude[near].astype(float)
    step = max(np.ptp(x), np.ptp(y), 1e-6) / (_LARGEST_LOOKUP_SIDE - 1)
    terms = (x.min() - step / 2, step, 0.0, y.max() + step / 2, 0.0, -step)
    lookup = Grid(_LARGEST_LOOKUP_SIDE, _LARGEST_LOOKUP_SIDE, geotransform=terms)
    picture = rasterise([shape.ExportToWkt() for shape in shapes], lookup)
    inside = np.zeros(near.shape, bool)
    inside[near] = picture[np.rint((y.max() - y) / step).astype(int), np.rint((x - x.min()) / step).astype(int)]
    if not inside.any():
        return None
    rows = np.flatnonzero(inside.any(axis=1))
    columns = np.flatnonzero(inside.any(axis=0))
    window = Window(int(rows[0]), int(columns[0]), int(np.ptp(rows)) + 1, int(np.ptp(columns)) + 1)
    return Selection(window, inside[window.slices])


def _in_crs(area: Area, crs: str) -> list[ogr.Geometry]:
    """Return the area's polygons in a CRS, without those that have no place in it."""
    shapes = [ogr.CreateGeometryFromWkt(polygon).GetLinearGeometry() for polygon in area.polygons]
    shapes = [shape for shape in shapes if not shape.IsEmpty()]
    transformation = crs_transformation(area.crs, crs, area.name)
    moved = (transformed(shape, transformation, parts_of_a_side=_PARTS_OF_A_SIDE) for shape in shapes)
    return [shape for shape in moved if shape is not None]


def _common(one: Selection, other: Selection) -> Selection | None:
    top = max(one.window.row, other.window.row)
    left = max(one.window.column, other.window.column)
    bottom = min(each.window.row + each.window.rows for each in (one, other))
    right = min(each.window.column + each.window.columns for each in (one, other))
    if top >= bottom or left >= right:
        return None
    common = Selection(Window(top, left, bottom - top, right - left))
    parts = [each.inside[common.within(each.window).window.slices] for each in (one, other) if each.inside is not None]
    if not parts:
        return common
    inside = np.logical_and.reduce(parts)
    return common._replace(inside=inside) if inside.any() else None


def _bounds(shapes: Sequence[ogr.Geometry]) -> tuple[float, float, float, float]:
    """Return west, south, east and north."""
    wests, easts, souths, norths = zip(*(shape.GetEnvelope() for shape in shapes))
    return min(wests), min(souths), max(easts), max(norths)


def _plain_wkt(shape: ogr.Geometry) -> str:
    return (shape.GetGeometryRef(0) if shape.GetGeometryCount() == 1 else shape).ExportToWkt()


def _box(west: float, south: float, east: float, north: float) -> str:
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return "POLYGON((" + ",".join(f"{float(x)!r} {float(y)!r}" for x, y in corners) + "))"
