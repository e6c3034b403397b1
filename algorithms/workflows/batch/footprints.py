"""footprints.geojson: where each scene of a batch lies, with its date and its cloud cover."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...core.errors import CloudsieveError
from ...core.grid import Grid, crs_of_epsg, reprojected, spatial_reference
from ...display.styles import footprint_style
from ...rasters.gdal_access import grid_of, open_raster
from ...rasters.staging import Staging
from ...rasters.styles import write_style
from .summary import Row

NAME = "footprints.geojson"
_FIELDS = ("scene", "cloud_cover", "detector", "mask", "shadow", "snow", "clear")
_POINTS_PER_SIDE = 8


def write_footprints(folder: Path, rows: Iterable[Row]) -> None:
    """Write the outline of each mask that has georeferencing, in longitude and latitude, with a style beside it."""
    features: list[dict] = []
    for row in rows:
        outline = _outline_of(folder / row.mask) if row.mask else None
        if outline:
            properties = {name: getattr(row, name) for name in _FIELDS}
            properties["date"] = row.date or None
            geometry = {"type": "Polygon", "coordinates": [outline]}
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    has_dates = any(feature["properties"]["date"] for feature in features)
    with Staging() as staging:
        staging.reserve(str(folder / NAME), (".geojson",))
        with staging.writing(str(folder / NAME)) as path:
            path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
            write_style(path, footprint_style(has_dates=has_dates))


def has_footprints(folder: Path) -> bool:
    """Whether any scene of a batch's output folder has georeferencing, and so a footprint."""
    return bool(json.loads((folder / NAME).read_text("utf-8"))["features"])


def _outline_of(mask: Path) -> list[list[float]] | None:
    try:
        grid = grid_of(open_raster(str(mask)))
    except CloudsieveError:  # a cluster's worker may have written it where this machine does not see it yet
        return None
    if not grid.is_located:
        return None
    own = spatial_reference(grid.crs)
    if not (own.IsGeographic() or own.IsProjected()):
        return None
    points = reprojected(_edge(grid), own, spatial_reference(crs_of_epsg(4326)))
    if points is None:
        return None
    longitude, latitude = np.array(points).T
    longitude = np.degrees(np.unwrap(np.radians(longitude)))  # a scene across 180° stays in one piece
    ring = [[round(float(x), 6), round(float(y), 6)] for x, y in zip(longitude, latitude)]
    return [*ring, ring[0]]


def _edge(grid: Grid) -> np.ndarray:
    """Return (point, 2): map coordinates around a grid, anticlockwise if it is north-up."""
    corners = [(0, 0), (0, grid.rows), (grid.columns, grid.rows), (grid.columns, 0), (0, 0)]
    sides = [np.linspace(start, end, _POINTS_PER_SIDE, endpoint=False) for start, end in zip(corners, corners[1:])]
    terms = np.reshape(grid.placement(), (2, 3))
    return terms[:, 0] + np.concatenate(sides) @ terms[:, 1:].T
