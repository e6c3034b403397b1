"""Simulated bright ground, which the real chips have too little of: snow, desert, roofs and turbid water.

Each painter changes a clear patch of surface reflectance in place, and keeps its real texture where it can.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy import ndimage

from algorithms.detectors.combined.channels import Channel

from ..sampling import Sampler, WeightedChoice
from .air import LOWLAND_VAPOUR, MOUNTAIN_VAPOUR, add_air, remove_air
from .patch import WINDOWS, Patch, Target, per_band, ramp


class _Kind(NamedTuple):
    paint: Callable[[Patch, Sampler], float | np.ndarray]  # returns the temperature in kelvin
    mountain_chance: float | None = None  # of dry mountain air, if that is commoner than usual


def repaint(patch: Patch, rng: Sampler) -> None:
    """Turn a clear patch into another kind of ground, under new air and with a temperature to suit."""
    remove_air(patch, rng)
    patch.truth[Target.SHADOW] = np.nan
    vapour = MOUNTAIN_VAPOUR if rng.chance(0.15) else LOWLAND_VAPOUR
    kind = _KINDS.draw(rng)
    temperature = kind.paint(patch, rng)
    if kind.mountain_chance is not None:
        vapour = MOUNTAIN_VAPOUR if rng.chance(kind.mountain_chance) else LOWLAND_VAPOUR
    patch.stack[Channel.TEMPERATURE] = temperature + rng.uniform(0.2, 2) * rng.fractal(2.0)
    if rng.chance(0.65):
        add_air(patch, rng, vapour=vapour)


def vary_soil(patch: Patch, rng: Sampler) -> None:
    """Give a real scene other soil and crops, and leave its cloud, which is bright in the blue, as it is."""
    if patch.share_of(Target.SNOW) > 0.01:
        return
    shows_ground = 1 - ramp(patch.stack[Channel.BLUE], 0.1, 0.45)
    redder = rng.uniform(-0.2, 0.45)
    gain = per_band(0, 0.35 * redder, redder, rng.uniform(-0.35, 0.3), redder, 1.2 * redder)
    patch.stack[WINDOWS] *= 1 + gain * shows_ground


def _paint_lowland(patch: Patch, rng: Sampler) -> np.ndarray:
    temperature = rng.uniform(268, 312) + 15 * (patch.stack[Channel.RED] - 0.1)
    _recolour(patch, rng)
    if rng.chance(0.4):
        _paint_fields(patch, rng)
    if rng.chance(0.35):
        _vary_growth(patch, rng)
    if rng.chance(0.25):
        _paint_town(patch, rng)
    if rng.chance(0.6) and patch.cell_size < 70:
        _paint_roofs(patch, rng)
    if rng.chance(0.2):
        _paint_quarry(patch, rng)
    if rng.chance(0.3):
        patch.stack[WINDOWS] *= _hill_shade(rng, rng.uniform(0.05, 0.35))
    return temperature


def _vary_growth(patch: Patch, rng: Sampler) -> None:
    """Moisture and growth change as softly as a veil does, but they scale the ground's colour and add no white."""
    swir = rng.uniform(0, 0.8)
    shares = per_band(rng.uniform(0.5, 0.9), 0.9, 1, rng.uniform(-0.6, 1), swir, swir)
    patch.stack[WINDOWS] *= np.exp(rng.uniform(0.08, 0.3) * shares * np.clip(rng.fractal(2.0, 2.5), -2, 1.5))


def _paint_fields(patch: Patch, rng: Sampler) -> None:
    """Even parcels of crops and soil with sharp edges, so that such edges are no sign of a clear sky."""
    rows, columns = np.indices((rng.side, rng.side))
    slant = rng.uniform(0, 0.6)
    along = ((rows + slant * columns) / rng.log_uniform(5, 30)).astype(int)
    across = ((columns + slant * (rng.side - rows)) / rng.log_uniform(5, 30)).astype(int)
    parcels = rng.generator.random((along.max() + 1, across.max() + 1), np.float32)[along, across]
    green = np.minimum(rng.uniform(1, 2.5) * parcels, 1)
    crop = rng.uniform(0.8, 1.25) * per_band(0.035, 0.075, 0.04, 0.42, 0.2, 0.09)
    soil = rng.uniform(0.6, 1.5) * per_band(0.08, 0.13, 0.18, 0.26, 0.33, 0.27)
    fields = (green * crop + (1 - green) * soil) * (1 + rng.uniform(0, 0.05) * rng.normal())
    patch.stack[WINDOWS] = np.where(np.isnan(patch.stack[WINDOWS]), np.nan, fields)
    patch.truth[Target.SNOW] = 0
    if rng.chance(0.3):
        _paint_water(patch, rng)


def _paint_town(patch: Patch, rng: Sampler) -> None:
    """Buildings and streets smaller than a cell: grey or sandy, and far rougher than any cloud of that brightness."""
    built = ramp(rng.fractal(2.0) + rng.uniform(-0.5, 2.5), 0, 0.5)
    redness = rng.uniform(0.02, 0.2)
    swir1 = rng.uniform(1.1, 1.45)
    stone = per_band(1 - 2 * redness, 1 - redness, 1, rng.uniform(1.05, 1.4), swir1, swir1 * rng.uniform(0.8, 0.97))
    roughness = rng.uniform(0.08, 0.3) * min(1, (20 / patch.cell_size) ** 0.5)
    grain = np.exp(roughness * (rng.fractal(1.0) + 0.6 * rng.normal()))
    tint = 1 + 0.25 * roughness * per_band(-1, -0.4, 0.3, 0.6, 0.6, 0.6) * rng.normal()
    patch.stack[WINDOWS] += built * (rng.uniform(0.1, 0.36) * stone * grain * tint - patch.stack[WINDOWS])
    patch.truth[Target.SNOW] *= 1 - built


def _paint_quarry(patch: Patch, rng: Sampler) -> None:
    """Pale rock, gravel or tailings in patches of any shape, whose edges are sharper than a cloud's."""
    pit = ramp(rng.fractal(2.0, 2.5) - rng.uniform(0.7, 1.8), 0, rng.uniform(0.08, 0.2))
    redness = rng.uniform(0.06, 0.2)
    swir1 = rng.uniform(0.85, 1.4)
    rock = per_band(1 - 2 * redness, 1 - redness, 1, rng.uniform(1, 1.2), swir1, swir1 * rng.uniform(0.7, 0.95))
    grain = 1 + rng.log_uniform(0.02, 0.15) * _pattern(patch, rng)
    patch.stack[WINDOWS] += pit * (rng.uniform(0.2, 0.55) * rock * grain - patch.stack[WINDOWS])
    patch.truth[Target.SNOW] *= 1 - pit


def _recolour(patch: Patch, rng: Sampler) -> None:
    """Other soils, crops and building stone: brighter or darker, greyer or redder."""
    if (patch.truth[Target.SNOW] > 0).any():
        return
    ground = patch.stack[WINDOWS]
    ground[: Channel.NIR] += rng.uniform(-0.2, 0.45) * (ground[Channel.RED] - ground[: Channel.NIR])
    ground[: Channel.NIR] *= rng.log_uniform(0.8, 1.3)
    ground[Channel.SWIR1 :] *= rng.log_uniform(0.75, 1.2)
    ground *= rng.log_uniform(0.7, 1.45)


def _pattern(patch: Patch, rng: Sampler) -> np.ndarray:
    """Return the patch's own texture, with mean 0 and deviation 1."""
    band = patch.stack[Channel.NIR if patch.has(Channel.NIR) and rng.chance(0.4) else Channel.RED]
    logarithm = np.log(np.fmax(band, 0) + 0.03)
    return np.clip((logarithm - logarithm.mean()) / (logarithm.std() + 1e-4), -3, 3)


def _hill_shade(rng: Sampler, strength: float) -> np.ndarray:
    """Return the light on ridged terrain as (band, row, column), 1 on the flat. Shade is lit by the blue sky."""
    height = -np.abs(rng.fractal(2.0, 2.5)) - 0.5 * np.abs(rng.fractal(2.0, 2.5))
    slope = np.gradient(height, axis=rng.index(2))
    sun = np.clip(1 + strength * slope / slope.std(), 0, 1.5)
    sky = per_band(0.24, 0.17, 0.12, 0.07, 0.03, 0.02)
    return sky + (1 - sky) * sun


def _snow_spectrum(rng: Sampler, *, age: float) -> np.ndarray:
    """From fresh, fine snow, which reflects up to 0.25 at 1.6 µm, to dirty ice, which reflects nothing there."""
    visible = rng.uniform(0.85, 1.05) - 0.55 * age**2
    tilt = rng.uniform(-0.03, 0.04) * (1 + 2 * age)
    swir1 = 0.24 * np.exp(-3.3 * age) * rng.uniform(0.65, 1.05)
    nir = visible * (rng.uniform(0.88, 1.0) - 0.28 * age)
    return per_band(
        visible * (1 - tilt), visible, visible * (1 + 0.5 * tilt), nir, swir1, swir1 * rng.uniform(0.8, 1.2)
    )


def _paint_snow(patch: Patch, rng: Sampler) -> np.ndarray:
    """Snow lies on the fields and not the woods, or above a ragged snow line."""
    pattern = _pattern(patch, rng)
    lie = pattern + rng.uniform(0, 1.5) * rng.fractal(1.5, 2.0)
    has_nir = patch.has(Channel.NIR)
    is_water = has_nir and np.nanmean(patch.stack[Channel.NIR]) < 0.08  # its ice has sharp edges
    softness = rng.log_uniform(0.05, 0.2) if is_water else rng.log_uniform(0.15, 2)
    cover = ramp(lie + rng.uniform(-1.2, 2), -softness, softness) * rng.uniform(0.7, 1)
    if rng.chance(0.3):  # a dusting, through which the ground's pattern shows
        cover *= np.minimum(rng.uniform(0.15, 0.6) * np.exp(rng.uniform(0.15, 0.35) * pattern), 1)
    if rng.chance(0.5) and not is_water:  # snow shows between the trees
        woods = rng.uniform(0.05, 0.35) * np.exp(0.25 * pattern + rng.uniform(0.08, 0.4) * rng.fractal(1.0, 1.5))
        cover += (1 - cover) * np.minimum(woods, 1)
    snow = _snow_spectrum(rng, age=rng.uniform(0.12, 1)) * (1 + rng.uniform(0.01, 0.06) * pattern)
    # Ground between patches of snow is wet, and dark in the infrared.
    level = float(np.fmax(patch.stack[Channel.SWIR1], patch.stack[Channel.RED]).mean())
    ground = patch.stack[WINDOWS] * min(rng.uniform(0.6, 1), rng.uniform(0.06, 0.17) / max(level, 0.01))
    if rng.chance(0.96):  # and its plants are not in leaf, except in high mountains
        leafless = rng.uniform(0.1, 0.24)
        if has_nir:
            ground[Channel.NIR] *= min(1, leafless / max(float(np.nanmean(ground[Channel.NIR])), 0.01))
    snow *= rng.uniform(1, 1.15) + rng.uniform(0, 0.15) * per_band(1, 0.3, 0, 0, 0, 0) * rng.chance(0.3)  # low sun
    patch.stack[WINDOWS] = ground + cover * (snow - ground)
    if rng.chance(0.6):
        patch.stack[WINDOWS] *= _hill_shade(rng, rng.log_uniform(0.05, 0.7))
    patch.truth[Target.SNOW] = np.fmax(cover, patch.truth[Target.SNOW])
    return rng.uniform(245, 274) + rng.uniform(0, 12) * (1 - cover)


def _paint_ice_sheet(patch: Patch, rng: Sampler) -> float:
    """Unbroken snow with a faint grain. The finest snow, which resembles ice cloud, is left to the real scenes."""
    grain = 1 + rng.log_uniform(0.001, 0.012) * rng.fractal(1.0)
    relief = _hill_shade(rng, rng.log_uniform(0.001, 0.06))
    # Most of an ice sheet is dry snow, which ages slowly.
    snow = _snow_spectrum(rng, age=rng.log_uniform(0.22, 1)) * grain * relief
    snow[Channel.NIR] *= rng.uniform(1, 1.06)
    snow[Channel.SWIR1 :] *= 1 + rng.uniform(0, 0.03) * rng.fractal(1.0, 1.5)
    patch.stack[WINDOWS] = snow
    patch.truth[Target.SNOW] = 1
    return rng.uniform(245, 272)


def _paint_desert(patch: Patch, rng: Sampler) -> float:
    """Sand and rock from red to nearly white, sometimes with pans of salt."""
    if rng.chance(0.2):  # it looks alike at any scale, and the real scenes have hardly any in coarse pixels
        patch.cell_size = rng.log_uniform(60, 1200)
    pattern = _pattern(patch, rng)
    red = rng.uniform(0.15, 0.55)
    blue_share = rng.uniform(0.35, 0.75)
    nir = red * rng.uniform(1.05, 1.35)
    swir1 = nir * rng.uniform(0.95, 1.35)
    green = red * (blue_share + (1 - blue_share) * rng.uniform(0.35, 0.6))
    soil = per_band(red * blue_share, green, red, nir, swir1, swir1 * rng.uniform(0.65, 0.98))
    contrast = rng.log_uniform(0.015, 0.2)
    tint = 1 + contrast * rng.uniform(0, 0.7) * per_band(1, 0.6, 0.2, 0, -0.2, -0.3) * rng.fractal(1.5)
    painted = soil * tint * (1 + contrast * pattern) * _hill_shade(rng, rng.log_uniform(0.01, 0.25))
    if rng.chance(0.35):
        pan = ramp(rng.fractal(2.0) + 0.5 * pattern - rng.uniform(0, 1.2), 0, rng.uniform(0.1, 0.5))
        wetness = rng.uniform(0.15, 1)
        salt = rng.uniform(0.4, 0.7) * per_band(0.76, 0.9, 1, 1.05, wetness, wetness * rng.uniform(0.4, 0.7))
        painted += pan * (salt * (1 + 0.06 * pattern) - painted)
    patch.stack[WINDOWS] = painted
    patch.truth[Target.SNOW] = 0
    return rng.uniform(280, 328)


def _paint_water(patch: Patch, rng: Sampler) -> float:
    """A sharp shore, and water with smooth plumes of silt or bright shallows, which are dark in the infrared."""
    depth = rng.fractal(2.0, 2.5) + rng.uniform(-0.5, 2.5)
    water = ramp(depth, 0, 0.08)
    if rng.chance(0.5):  # a strip of pale sand, darker where it is wet
        width = rng.log_uniform(0.1, 0.7)
        beach = ramp(depth, -width - 0.08, -width)
        redness = rng.uniform(0.06, 0.18)
        sand = rng.uniform(0.2, 0.48) * per_band(1 - 2 * redness, 1 - redness, 1, 1.15, 1.3, 1.1)
        wet = ramp(depth, -width * rng.uniform(0.2, 0.8), 0) * per_band(0.3, 0.3, 0.33, 0.4, 0.6, 0.7)
        patch.stack[WINDOWS] += beach * (sand * (1 - wet) - patch.stack[WINDOWS])
        patch.truth[Target.SNOW] *= 1 - beach
    brown = rng.uniform(0, 1)
    silt = per_band(0.8 - 0.25 * brown, 1 - 0.1 * brown, 0.3 + 0.8 * brown, 0.02 + 0.6 * brown**2, 0.01, 0.005)
    plume = rng.uniform(0.03, 0.26) * ramp(rng.fractal(2.0, 2.5), -2.5, 1.5)
    glint = rng.log_uniform(0.002, 0.04) * (1 + 0.12 * rng.normal())
    patch.stack[WINDOWS] += water * (silt * plume + glint - patch.stack[WINDOWS])
    if rng.chance(0.4) and patch.cell_size < 45:
        _paint_surf(patch, depth, rng)
    patch.truth[Target.SNOW] *= 1 - water
    return rng.uniform(272, 303)


def _paint_coast(patch: Patch, rng: Sampler) -> float:
    if rng.chance(0.25):
        _paint_desert(patch, rng)
    return _paint_water(patch, rng)


def _paint_surf(patch: Patch, depth: np.ndarray, rng: Sampler) -> None:
    """Broken lines of foam along the shore, which is where `depth` is 0. Foam is white, but dark at 1.6 µm."""
    width = rng.log_uniform(2, 8) * float(np.abs(np.gradient(depth)).mean())
    zone = ramp(depth, 0, 0.15 * width) * (1 - ramp(depth, width, 2 * width))
    foam = zone * ramp(rng.fractal(1.0), -1.5, 1.5) * rng.uniform(0.1, 0.55)
    swir1 = rng.uniform(0.1, 0.4)
    patch.stack[WINDOWS] += foam * per_band(1, 1, 0.97, rng.uniform(0.7, 0.95), swir1, 0.7 * swir1)


def _paint_roofs(patch: Patch, rng: Sampler) -> None:
    """White and grey rectangles with sharp edges: sheds, greenhouses and aprons."""
    rows, columns = np.indices((rng.side, rng.side), np.float32)
    angle = rng.uniform(0, np.pi)
    along = rows * np.cos(angle) + columns * np.sin(angle)
    across = columns * np.cos(angle) - rows * np.sin(angle)
    for _ in range(1 + rng.index(3)):
        roofs = np.zeros((rng.side, rng.side), np.float32)
        for _ in range(1 + rng.index(5) * rng.side // 64):
            centre = (rng.index(rng.side), rng.index(rng.side))
            length = rng.log_uniform(15, 170) / patch.cell_size
            width = length * rng.uniform(0.3, 1)
            inside = np.minimum(length - np.abs(along - along[centre]), width - np.abs(across - across[centre]))
            roofs = np.maximum(roofs, ramp(inside, -0.5, 0.5))
        roofs = ndimage.gaussian_filter(roofs, rng.uniform(0.3, 0.55))
        tilt = rng.uniform(-0.04, 0.12)
        swir1 = rng.uniform(0.65, 1.3)
        colour = per_band(1 - 2 * tilt, 1 - tilt, 1, rng.uniform(0.9, 1.2), swir1, swir1 * rng.uniform(0.65, 1.05))
        paint = rng.log_uniform(0.2, 0.9) * colour * (1 + rng.uniform(0, 0.1) * rng.normal())
        patch.stack[WINDOWS] += roofs * (paint - patch.stack[WINDOWS])
        patch.truth[Target.SNOW] *= 1 - roofs


_KINDS = WeightedChoice(
    [
        (_Kind(_paint_snow, mountain_chance=0.45), 20),
        (_Kind(_paint_ice_sheet, mountain_chance=0.85), 12),
        (_Kind(_paint_desert), 18),
        (_Kind(_paint_coast), 20),
        (_Kind(_paint_lowland), 55),
    ]
)
