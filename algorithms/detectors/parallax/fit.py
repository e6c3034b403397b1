"""Fitting the clear sky of another sensor, on ground that the user knows to be clear."""

from __future__ import annotations

from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ...rasters.area import Selection
from .clear_sky import ClearSky, code_histograms
from .evidence import measure
from .settings import ParallaxSettings
from .suitability import check_run, choose_bands

_CONTEXT_PIXELS = 48  # the flow at a polygon's edge needs the image beyond it
_MIN_CLEAR_PIXELS = 2000
_RECOMMENDED_CLEAR_PIXELS = 100_000


def fit_clear_sky(scene: Scene, clear: Selection, settings: ParallaxSettings, progress: Progress = SILENT) -> ClearSky:
    """Return the features' distributions over the `clear` pixels of a scene. Raise if there are too few."""
    window = clear.with_margin(_CONTEXT_PIXELS, scene.grid.shape)
    scene = scene.cropped(window)
    is_clear = clear.within(window).as_image(scene.grid.shape)
    bands = choose_bands(scene, settings.band_numbers, settings.preset, progress)
    check_run(scene, bands, published=settings.published, progress=progress)
    evidence = measure(scene, bands, published=settings.published, shift_bands=settings.shift_bands, progress=progress)
    histograms = code_histograms(evidence, is_clear)
    pixels = int(histograms["L"].sum())
    if pixels < _MIN_CLEAR_PIXELS:
        raise InputError(
            f"The polygons cover {pixels} valid pixels of {scene.name}, and {_MIN_CLEAR_PIXELS} are needed; "
            "draw larger ones, and check their CRS."
        )
    if pixels < _RECOMMENDED_CLEAR_PIXELS:
        progress.warn(f"The fit rests on {pixels} pixels; ground that the polygons miss may be taken for cloud.")
    return ClearSky.fit(histograms, published=settings.published, gain=settings.gain)
