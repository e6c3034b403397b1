"""The sample folder: a simulated scene for each detector, with its truth."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..atmosphere.correction import Correction
from ..atmosphere.rayleigh import Geometry
from ..bands import Band
from ..grid import Grid, crs_of_epsg
from ..masks.write import ResultWriter
from ..progress import SILENT, Progress
from ..rasters.geotiff import SUFFIXES, write_geotiff
from ..rasters.staging import Staging
from ..rasters.styles import colour_style
from .landscape import Landscape, simulate_landscape

SAMPLE_BANDS = tuple(Band(f"{wavelength} nm", float(wavelength), 10.0) for wavelength in range(400, 2451, 10))
_SHAPE = (256, 320)
_SCALE = 1e-4
_NO_DATA = -9999
_NOISE = 0.001
_SIMULATED = {"CLOUDSIEVE_SAMPLE": "Simulated by Cloudsieve; not a measurement, and not a real place."}


def write_samples(folder: str, *, seed: int = 0, progress: Progress = SILENT) -> dict[str, str]:
    """Write the samples, and return each file's path by its name without the ending."""
    names = ("chiwawa_scene", "chiwawa_dem", "chiwawa_truth")
    paths = {name: os.path.join(folder, f"{name}.tif") for name in names}
    grid = Grid(*_SHAPE, (500_000.0, 30.0, 0.0, 5_200_000.0, 0.0, -30.0), crs_of_epsg(32632))
    writer = ResultWriter(grid, grid, _SIMULATED)
    with Staging() as staging:
        for target in paths.values():
            staging.reserve(target, SUFFIXES)
        landscape = simulate_landscape(_SHAPE, seed=seed)
        progress.report(0.2)
        cube = top_of_atmosphere(landscape, SAMPLE_BANDS, seed=seed)
        progress.report(0.5)
        with staging.writing(paths["chiwawa_scene"]) as path:
            _write_cube(path, cube, grid)
        with staging.writing(paths["chiwawa_dem"]) as path:
            writer.values(path, landscape.elevation, "m", "Simulated elevation")
        with staging.writing(paths["chiwawa_truth"]) as path:
            writer.mask(path, landscape.truth)
        progress.report(1)
    return paths


def top_of_atmosphere(landscape: Landscape, bands: Sequence[Band], *, seed: int = 0) -> np.ndarray:
    """Return (band, row, column): the landscape seen through the air and its water vapour, with sensor noise."""
    surface = landscape.reflectance(np.array([band.wavelength for band in bands]))
    cube = Correction(bands, Geometry()).to_top_of_atmosphere(surface, landscape.water_vapour)
    cube += _NOISE * np.random.default_rng(seed).standard_normal(cube.shape, np.float32)
    return cube


def _write_cube(path: Path, cube: np.ndarray, grid: Grid) -> None:
    def prepare(dataset: gdal.Dataset) -> None:
        dataset.SetMetadata({**_SIMULATED, "sun_elevation": f"{90 - Geometry().sun_zenith:g}"})
        for number, band in enumerate(SAMPLE_BANDS, 1):
            stored = dataset.GetRasterBand(number)
            stored.SetDescription(band.name)
            stored.SetScale(_SCALE)
            stored.SetMetadata({"wavelength": str(band.wavelength), "fwhm": str(band.width), "wavelength_units": "nm"})

    names = [band.name for band in SAMPLE_BANDS]
    red, green, blue = (names.index(f"{wavelength} nm") + 1 for wavelength in (650, 550, 480))
    stored = np.rint(cube / np.float32(_SCALE)).astype(np.int16)
    write_geotiff(path, stored, grid, _NO_DATA, colour_style(red, green, blue, white=0.45), prepare)
