"""The sample folder: a simulated scene for each detector, with its truth."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np

from ..atmosphere.correction import Correction
from ..atmosphere.rayleigh import Geometry
from ..atmosphere.sun import white_radiance
from ..core.bands import Band, nearest_band, usable_bands
from ..core.grid import Grid, crs_of_epsg
from ..core.progress import SILENT, Progress
from ..masks.write import ResultWriter
from ..rasters.gdal_access import checked
from ..rasters.geotiff import SUFFIXES, ValueBand, describe_bands, new_geotiff
from ..rasters.staging import Staging
from ..rasters.styles import colour_style
from ..readers.formats.band_names import SENTINEL2_BANDS
from ..readers.formats.chris_layout import nominal_bands
from ..readers.products import probav
from .landscape import Landscape, simulate_landscape
from .pushbroom import pushbroom_image

SAMPLE_BANDS = tuple(Band(f"{wavelength} nm", float(wavelength), 10.0) for wavelength in range(400, 2451, 10))
_NO_DATA = -9999
_NOISE = 0.001
_SIMULATED = {"CLOUDSIEVE_SAMPLE": "Simulated by Cloudsieve; not a measurement, and not a real place."}


class _Encoding(NamedTuple):
    """The `scale` of a sample's stored numbers, the value that its style shows as `white`, and more metadata."""

    scale: float
    white: float
    metadata: dict[str, str]


_REFLECTANCE = _Encoding(1e-4, 0.45, {})
_RADIANCE = _Encoding(0.02, 190, {"units": "W/m2/sr/um"})


def write_samples(folder: str, *, seed: int = 0, progress: Progress = SILENT) -> dict[str, str]:
    """Write the samples, and return each file's path by its name without the ending."""
    names = [
        "chiwawa_dem",
        *(
            f"{detector}_{kind}"
            for detector in ("chiwawa", "chris", "parallax", "probav", "combined")
            for kind in ("scene", "truth")
        ),
    ]
    paths = {name: os.path.join(folder, f"{name}.tif") for name in names}
    with Staging() as staging:
        for target in paths.values():
            staging.reserve(target, SUFFIXES)
        files = chain(
            _chiwawa_files(seed),
            _parallax_files(seed),
            _chris_files(seed),
            _probav_files(seed),
            _combined_files(seed),
        )
        for number, (name, write) in enumerate(files):
            progress.report(number / len(names))
            with staging.writing(paths[name]) as path:
                write(path)
        progress.report(1)
    return paths


def top_of_atmosphere(landscape: Landscape, bands: Sequence[Band], *, seed: int = 0) -> np.ndarray:
    """Return (band, row, column): the landscape seen through the air and its water vapour, with sensor noise."""
    surface = landscape.reflectance(np.array([band.wavelength for band in bands]))
    cube = Correction(bands, Geometry()).to_top_of_atmosphere(surface, landscape.water_vapour)
    cube += _NOISE * np.random.default_rng(seed).standard_normal(cube.shape, np.float32)
    return cube


def radiance(landscape: Landscape, bands: Sequence[Band], *, seed: int = 0) -> np.ndarray:
    """Return `top_of_atmosphere` in W/m²/sr/µm, with the sun at its mean distance."""
    white = white_radiance(bands, Geometry().sun_zenith, None).astype(np.float32)
    return top_of_atmosphere(landscape, bands, seed=seed) * white[:, None, None]


def _chiwawa_files(seed: int) -> Iterator[tuple[str, Callable[[Path], None]]]:
    landscape = simulate_landscape((256, 320), seed=seed)
    grid = _grid(landscape, 30, 500_000)
    cube = top_of_atmosphere(landscape, SAMPLE_BANDS, seed=seed)
    writer = ResultWriter(grid, grid, _SIMULATED)
    yield "chiwawa_scene", lambda path: _write_scene(path, cube, SAMPLE_BANDS, grid)
    yield "chiwawa_dem", lambda path: writer.values(path, ValueBand("Simulated elevation", "m", landscape.elevation))
    yield "chiwawa_truth", lambda path: writer.mask(path, landscape.truth)


def _parallax_files(seed: int) -> Iterator[tuple[str, Callable[[Path], None]]]:
    landscape = simulate_landscape((512, 640), seed=seed + 1, cloud_size=96)
    grid = _grid(landscape, 10, 510_000)
    bands = [SENTINEL2_BANDS[name] for name in ("B04", "B03", "B02")]
    yield "parallax_scene", lambda path: _write_scene(path, pushbroom_image(landscape, seed=seed), bands, grid)
    yield "parallax_truth", lambda path: ResultWriter(grid, grid, _SIMULATED).mask(path, landscape.truth)


def _chris_files(seed: int) -> Iterator[tuple[str, Callable[[Path], None]]]:
    landscape = simulate_landscape((320, 370), seed=seed + 2, cloud_size=64)
    bands = nominal_bands(5)
    grid = _grid(landscape, 17, 520_000)
    yield "chris_scene", lambda path: _write_scene(path, radiance(landscape, bands, seed=seed), bands, grid, _RADIANCE)
    yield "chris_truth", lambda path: ResultWriter(grid, grid, _SIMULATED).mask(path, landscape.truth)


def _probav_files(seed: int) -> Iterator[tuple[str, Callable[[Path], None]]]:
    landscape = simulate_landscape((320, 400), seed=seed + 3, water_share=0.25, snow_share=0.06)
    grid = _grid(landscape, 333, 530_000)
    cube = top_of_atmosphere(landscape, probav.BANDS, seed=seed)
    yield "probav_scene", lambda path: _write_scene(path, cube, probav.BANDS, grid)
    yield "probav_truth", lambda path: ResultWriter(grid, grid, _SIMULATED).mask(path, landscape.truth)


def _combined_files(seed: int) -> Iterator[tuple[str, Callable[[Path], None]]]:
    landscape = simulate_landscape((320, 400), seed=seed + 4, cloud_size=48, snow_share=0.06)
    bands = list(SENTINEL2_BANDS.values())
    grid = _grid(landscape, 20, 540_000)
    cube = top_of_atmosphere(landscape, bands, seed=seed)
    yield "combined_scene", lambda path: _write_scene(path, cube, bands, grid)
    yield "combined_truth", lambda path: ResultWriter(grid, grid, _SIMULATED).mask(path, landscape.truth)


def _grid(landscape: Landscape, pixel: float, west: float) -> Grid:
    rows, columns = landscape.truth.shape
    return Grid(rows, columns, (west, pixel, 0.0, 5_200_000.0, 0.0, -pixel), crs_of_epsg(32632))


def _write_scene(
    path: Path, cube: np.ndarray, bands: Sequence[Band], grid: Grid, encoding: _Encoding = _REFLECTANCE
) -> None:
    red, green, blue = ((nearest_band(usable_bands(bands), target, 200) or 0) + 1 for target in (650, 550, 480))
    style = colour_style(red, green, blue, white=encoding.white)
    metadata = {**_SIMULATED, **encoding.metadata, "sun_elevation": f"{90 - Geometry().sun_zenith:g}"}
    with new_geotiff(path, grid, len(bands), np.int16, _NO_DATA, style, metadata) as dataset:
        describe_bands(dataset, bands, np.full(len(bands), encoding.scale), np.zeros(len(bands)))
        for number, values in enumerate(cube, 1):
            checked(
                dataset.GetRasterBand(number).WriteArray, np.rint(values / np.float32(encoding.scale)).astype(np.int16)
            )
