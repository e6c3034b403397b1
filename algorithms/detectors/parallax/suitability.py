"""Choosing a scene's three bands, and judging whether they can still show parallax."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays.kernels import cell_match, relaxation
from ...arrays.kernels.compiler import note_speed
from ...core.bands import nearest_band, usable_bands
from ...core.errors import InputError
from ...core.grid import Window, spatial_reference, spread_indices
from ...core.progress import Progress
from ...core.scene import Scene
from .colours import read_counts
from .settings import COARSEST_PIXEL, Preset

_MIN_SIDE = 48  # pixels; a narrower image can lie wholly within one cloud, with no edge to show a shift
_COLOURS = {"RED": (660, 45), "GREEN": (555, 35), "BLUE": (485, 40)}
# The numbers of red, green and blue in the vendors' files, by their count of bands.
_VENDOR_BANDS = {
    Preset.RAPIDEYE: {5: (3, 2, 1)},
    Preset.SKYSAT: {4: (3, 2, 1), 5: (3, 2, 1)},
    Preset.WORLDVIEW2: {4: (3, 2, 1), 8: (5, 3, 2)},
}
_PUBLISHED_SECONDS_PER_PIXEL = 20e-6
_PATCH_SIDE = 64
_MIN_COUNTS = 500  # a scene with no higher value cannot be reflectance x 10000
_MIN_TEXTURED_SHARE = 0.1  # of a patch's pixels, which must differ from their neighbour
_MAX_REPEATED_SHARE = 0.2  # of a patch's columns


def choose_bands(scene: Scene, given: Sequence[int | None], preset: Preset, progress: Progress) -> list[int]:
    """Return the indices of red, green and blue. `given` holds the user's band numbers, counted from 1, or None."""
    count = len(scene.bands)
    wavelengths = usable_bands(scene.bands)
    found = [nearest_band(wavelengths, *target) for target in _COLOURS.values()]
    usual = _VENDOR_BANDS.get(preset, {}).get(count) or ((1, 2, 3) if count == 3 else None)
    if usual and not any(band.wavelength for band in scene.bands):
        found = [number - 1 for number in usual]
    bands = []
    for colour, number, index in zip(_COLOURS, given, found):
        if number is not None and not 1 <= number <= count:
            raise InputError(f"{scene.name} has {count} bands, and {colour} is {number}; choose one from 1 to {count}.")
        index = index if number is None else number - 1
        if index is None:
            raise InputError(
                f"{scene.name} has no band known to be {colour.lower()}; give the numbers of RED, GREEN and BLUE."
            )
        bands.append(index)
    if len(set(bands)) < 3:
        raise InputError(f"One band of {scene.name} is chosen twice; give three different ones as RED, GREEN and BLUE.")
    progress.info("Red, green and blue are bands " + ", ".join(f"{b + 1} ({scene.bands[b].name})" for b in bands) + ".")
    return bands


def check_run(scene: Scene, bands: Sequence[int], *, published: bool, progress: Progress) -> None:
    """Warn if the scene suits parallax poorly, or if the run will be slow. Raise if its values cannot be used."""
    _check_suitable(scene, bands, progress)
    note_speed(progress, (relaxation if published else cell_match).KERNEL)
    minutes = scene.grid.rows * scene.grid.columns * _PUBLISHED_SECONDS_PER_PIXEL / 60
    if published and minutes > 5:
        progress.warn(f"The published method needs about {minutes:.0f} core-minutes here; an EXTENT limits the work.")


def _check_suitable(scene: Scene, bands: Sequence[int], progress: Progress) -> None:
    """Raise for values that cannot be used, and warn of whatever weakens the shifts between the bands."""
    scene.refuse_picture()
    rows, columns = (min(_PATCH_SIDE, side) for side in scene.grid.shape)
    corners = zip(spread_indices(scene.grid.rows - rows + 1, 5), spread_indices(scene.grid.columns - columns + 1, 5))
    patches = np.stack([read_counts(scene, bands, Window(*corner, rows, columns)) for corner in corners], axis=1)
    if not scene.is_reflectance:
        if 0 < patches.max() < _MIN_COUNTS:
            scene.refuse_unless_reflectance()
        progress.warn(
            f"{scene.name} is not reflectance, and is taken as reflectance x 10000; GAIN or SCALE adjusts that."
        )
    size = scene.grid.pixel_size()
    if size and size > COARSEST_PIXEL:
        progress.warn(f"{scene.name} has {size:.0f} m pixels, too coarse for parallax; most clouds will be missed.")
    elif reason := _sign_of_resampling(scene, bands, patches):
        progress.warn(f"{scene.name} looks resampled ({reason}), which weakens parallax; use the original product.")
    if min(scene.grid.shape) < _MIN_SIDE:
        progress.warn(f"{scene.name} is too small for parallax, so clouds may be missed; use a larger clip, with AREA.")
    if scene.lossy:
        progress.warn(f"{scene.name} has lossy compression, which weakens parallax; use the original product.")


def _sign_of_resampling(scene: Scene, bands: Sequence[int], patches: np.ndarray) -> str:
    """Return what suggests that the scene was resampled, or ''. `patches` is counts (3, patch, row, column)."""
    size = scene.grid.pixel_size()
    native = scene.bands[bands[0]].resolution
    if scene.grid.geotransform and scene.grid.crs:
        reference = spatial_reference(scene.grid.crs)
        if reference.IsGeographic() or reference.GetAuthorityCode(None) == "3857":
            return "it is in degrees or Web Mercator"
        if size and native and abs(size / native - 1) > 0.01:
            return f"{size:.3g} m pixels from {native:.0f} m bands"
    differs = (patches[..., 1:] != patches[..., :-1]).any(axis=0)
    has_texture = differs.sum(axis=(1, 2)) > _MIN_TEXTURED_SHARE * patches[0, 0].size
    usable = has_texture & patches.all(axis=(0, 2, 3))
    if not usable.any():
        return ""
    # Enlarging by nearest neighbour repeats whole columns; saturation and flat water do so only in part.
    repeats_column = ~differs[usable].any(axis=1)
    return "it has repeated pixels" if repeats_column.mean() > _MAX_REPEATED_SHARE else ""
