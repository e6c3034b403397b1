"""The scale and offset that turn a raster's numbers into reflectance.

They come from the user, else from metadata, else from the pixels. What metadata states is checked against the pixels,
since tools copy it to files whose numbers they have changed.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

import numpy as np

from ...atmosphere.rayleigh import USUAL_SUN_ZENITH
from ...core.bands import ABSORBING_RANGES, nearest_band, usable_bands
from ...core.progress import Progress
from ...core.scene import Quantity
from ..formats.stored import StoredRaster
from ..options import ReadOptions
from . import browser_numbers, landsat_numbers, sentinel2_offset
from .band_recognition import Recognition
from .clues import sentinel2_baseline
from .sample import band_percentiles
from .sentinel2_offset import Verdict

# Sunlit cloud sides and snow slopes exceed 1, but not this.
HIGHEST_REFLECTANCE = 2.0
_USUAL_SCALE = 1e-4
_DARKEST_SCENE = 0.003  # the reflectance that the bright pixels of any scene exceed
_FIRST_BASELINE_WITH_OFFSET = 4.0
_LOWEST_FLOOR_WITH_OFFSET = 0.07  # over-corrected water


@dataclass(frozen=True, eq=False)
class Calibration:
    """Reflectance is the stored number times `scale` plus `offset`, each with one entry a band.

    `level` and `sun_zenith` (degrees) are set if the way the numbers are stored tells them.
    """

    scale: np.ndarray
    offset: np.ndarray
    level: Quantity | None = None
    sun_zenith: float | None = None

    def of(self, numbers: np.ndarray) -> np.ndarray:
        """Return the values of a sample (band, pixel)."""
        return numbers * self.scale[:, None] + self.offset[:, None]


def bright_level(stored: StoredRaster, values: np.ndarray) -> float:
    """Return the level of a sample's bright pixels, leaving out the bands that spike."""
    steady = values[list(usable_bands(stored.bands, ABSORBING_RANGES)) or slice(None)]
    steady = steady[np.isfinite(steady)]
    return float(np.percentile(steady, 98)) if steady.size else 0.0


class ScaleFinder:
    """Works out one raster's calibration from its sample of stored `numbers` (band, pixel), and says what it did."""

    def __init__(
        self, stored: StoredRaster, numbers: np.ndarray, found: Recognition, options: ReadOptions, progress: Progress
    ) -> None:
        self._stored = stored
        self._numbers = numbers
        self._found = found
        self._options = options
        self._progress = progress
        self._name = os.path.basename(stored.path)
        self._ones = np.ones(len(stored.bands))
        self._judged = list(usable_bands(stored.bands)) or list(range(len(stored.bands)))
        self._is_whole = bool((np.nan_to_num(numbers[self._judged]) % 1 == 0).all())

    def calibration(self) -> Calibration:
        given_scale = self._options.scale
        given_offset = self._options.offset
        if given_scale is not None:
            calibration = Calibration(given_scale * self._ones, self._stored.offset)
        else:
            calibration = self._stated() or self._of_browser_numbers() or self._of_landsat_numbers() or self._by_size()
        if given_offset is not None:
            calibration = replace(calibration, offset=given_offset * self._ones)
        offset = calibration.offset
        # No offset is larger than any reflectance, so this one is to be added before the scale.
        in_counts = (np.abs(offset) > HIGHEST_REFLECTANCE) & (calibration.scale < 0.01)
        calibration = replace(calibration, offset=np.where(in_counts, offset * calibration.scale, offset))
        if given_offset is None and self._numbers.size:
            calibration = self._with_offset_checked(calibration)
        self._warn_if_implausible(calibration.of(self._numbers))
        return calibration

    def _stated(self) -> Calibration | None:
        """Return what the metadata states, unless the numbers show that it has been applied already."""
        stored = self._stored
        if (stored.scale[self._judged] == 1).all():
            return None
        # Some producers state the divisor.
        scale = np.where(stored.scale >= 100, 1 / np.maximum(stored.scale, 1), stored.scale)
        calibration = Calibration(scale, stored.offset)
        if not self._numbers.size:
            return calibration
        is_too_dark = 0 < bright_level(stored, self._numbers * scale[:, None]) < _DARKEST_SCENE and not self._is_whole
        is_landsat_scale = np.allclose(scale[self._judged], landsat_numbers.LEVEL_2[0])
        is_negative = is_landsat_scale and np.nanmedian(self._numbers[self._judged]) < 5000
        if not is_too_dark and not is_negative:
            return replace(calibration, level=Quantity.SURFACE_REFLECTANCE if is_landsat_scale else None)
        self._progress.warn(
            f"The values of {self._name} do not fit its stated scale and offset, which are taken as applied already "
            "(SCALE and OFFSET override this)."
        )
        self._stored = replace(stored, scale=self._ones, offset=0 * self._ones)
        return None

    def _of_browser_numbers(self) -> Calibration | None:
        sensor = self._found.sensor
        is_sure = browser_numbers.is_named_as_export(self._stored)
        may_be_export = self._is_whole and sensor is not None and sensor.key == "sentinel2"
        if not is_sure and not (may_be_export and browser_numbers.fills_16_bits(self._stored, self._numbers)):
            return None
        (self._progress.info if is_sure else self._progress.warn)(
            f"{self._name} states no scale, and its values are taken as reflectance x 65536, as the Copernicus Browser "
            "exports them (SCALE overrides this)."
        )
        return Calibration(browser_numbers.SCALE * self._ones, 0 * self._ones)

    def _of_landsat_numbers(self) -> Calibration | None:
        sensor = self._found.sensor
        if not self._numbers.size or (sensor and not sensor.is_landsat):
            return None
        if calibration := self._of_landsat_metadata():
            return calibration
        found = landsat_numbers.level_of_numbers(self._stored, self._numbers, is_landsat=sensor is not None)
        if found is None:
            return None
        level, is_sure = found
        if level == 2:
            (self._progress.info if is_sure else self._progress.warn)(
                f"{self._name} states no scale, and its values are taken as Landsat Collection 2 level 2: times "
                "0.0000275, with an offset of -0.2 (SCALE and OFFSET override this)."
            )
            scale, offset = landsat_numbers.LEVEL_2
            return Calibration(scale * self._ones, offset * self._ones, Quantity.SURFACE_REFLECTANCE)
        zenith = self._options.sun_zenith
        if zenith is None or not is_sure:
            if zenith is None:
                zenith = landsat_numbers.sun_zenith_at_overpass(self._stored) or USUAL_SUN_ZENITH
            self._progress.warn(
                f"{self._name} states no scale, and its values are taken as Landsat 8 or 9 level 1, with the sun "
                f"{zenith:.0f}° from the zenith; use the product with its MTL file, or set SUN_ZENITH, "
                "or SCALE and OFFSET."
            )
        scale, offset = landsat_numbers.level_1_calibration(zenith)
        return Calibration(scale * self._ones, offset * self._ones, Quantity.TOA_REFLECTANCE, zenith)

    def _of_landsat_metadata(self) -> Calibration | None:
        metadata = landsat_numbers.metadata_beside(self._stored) if self._found.sensor and self._is_whole else None
        if metadata is None or metadata.is_radiance or metadata.sensor is not self._found.sensor:
            return None
        pairs = [(metadata.calibration(code) if code else None) or (1.0, 0.0) for code in self._found.codes]
        scale, offset = np.array(pairs).T
        level = Quantity.SURFACE_REFLECTANCE if metadata.is_surface else Quantity.TOA_REFLECTANCE
        calibration = Calibration(scale, offset, level, 90 - metadata.sun_elevation)
        values = calibration.of(self._numbers)
        if (
            np.nanmin(band_percentiles(values[self._judged], 50)) < -0.03
            or bright_level(self._stored, values) > HIGHEST_REFLECTANCE
        ):
            return None  # the numbers are no longer the product's
        self._progress.info(f"The scale and offset of {self._name} come from the MTL file beside it.")
        return calibration

    def _by_size(self) -> Calibration:
        """Percentages reach 100 and radiances several hundred; those are left for the user to explain."""
        stored = self._stored
        lowest = 150 if self._is_whole else 1000
        if (
            stored.dtype.itemsize > 1
            and lowest < bright_level(stored, self._numbers) <= HIGHEST_REFLECTANCE / _USUAL_SCALE
        ):
            self._progress.info(
                f"{self._name} states no scale; its values are taken as reflectance x 10000 (SCALE overrides this)."
            )
            return Calibration(_USUAL_SCALE * self._ones, stored.offset)
        return Calibration(
            self._ones, np.where(np.abs(stored.offset) > 100, stored.offset * _USUAL_SCALE, stored.offset)
        )

    def _with_offset_checked(self, calibration: Calibration) -> Calibration:
        """Drop an offset that has been subtracted already, and find Sentinel-2's where it is not stated."""
        without = replace(calibration, offset=0 * self._ones)
        if calibration.offset[self._judged].any():
            is_sentinel2s = np.allclose(calibration.offset[self._judged], -sentinel2_offset.OFFSET)
            may_be_stale = is_sentinel2s and calibration.level is None and np.nanmin(calibration.scale) > 5e-5
            if may_be_stale and self._goes_negative(calibration):
                self._progress.warn(
                    f"The offset that {self._name} states would make its values negative, so it is taken as "
                    "subtracted already (OFFSET overrides this)."
                )
                return without
            return calibration
        if not self._may_be_sentinel2() or (calibration.scale == browser_numbers.SCALE).all():
            return calibration
        subtracted = replace(calibration, offset=-sentinel2_offset.OFFSET * self._ones)
        verdict = sentinel2_offset.judge_offset(self._stored.bands, calibration.of(self._numbers))
        baseline = sentinel2_baseline(self._stored)
        if baseline is not None and verdict is not Verdict.SURE:
            could_hold_it = not self._goes_negative(subtracted) and self._floor(calibration) > _LOWEST_FLOOR_WITH_OFFSET
            if baseline < _FIRST_BASELINE_WITH_OFFSET or not could_hold_it:
                verdict = Verdict.ABSENT
            else:
                # Catalogues remove the offset and keep the name, so the baseline alone does not make it sure.
                verdict = Verdict.SURE if verdict is Verdict.LIKELY else Verdict.LIKELY
        return subtracted if self._is_to_be_subtracted(verdict) else calibration

    def _is_to_be_subtracted(self, verdict: Verdict) -> bool:
        """Tell the user of the verdict on Sentinel-2's offset, and return whether to act on it."""
        added = "the offset of 1000 that Sentinel-2 products add from baseline 04.00 on"
        if verdict is Verdict.SURE:
            self._progress.info(f"{self._name} still has {added}; it is subtracted (OFFSET overrides this).")
        elif verdict is Verdict.LIKELY:
            self._progress.warn(
                f"{self._name} seems to have {added}, so it is subtracted; set OFFSET to 0 if it has not."
            )
        elif verdict is Verdict.POSSIBLE:
            self._progress.warn(
                f"{self._name} has no dark pixels. It is taken as veiled or bright, but it may still have {added}; "
                "set OFFSET to -0.1 if it has, or to 0."
            )
        return verdict in (Verdict.SURE, Verdict.LIKELY)

    def _may_be_sentinel2(self) -> bool:
        if self._found.sensor:
            return self._found.sensor.key == "sentinel2"
        size = self._stored.grid.pixel_size() or 0
        is_its_size = any(abs(size - native) < 0.05 * native for native in (10, 20, 60))
        return 3 <= len(self._judged) <= 13 and (is_its_size or sentinel2_baseline(self._stored) is not None)

    def _floor(self, calibration: Calibration) -> float:
        return float(np.fmin.reduce(band_percentiles(calibration.of(self._numbers)[self._judged], 1), initial=1))

    def _goes_negative(self, calibration: Calibration) -> bool:
        """Whether a whole band, or the dark pixels of several, lie further below zero than any correction puts them."""
        values = calibration.of(self._numbers)[self._judged]
        dark_bands = np.count_nonzero(band_percentiles(values, 2) < -0.03)
        return bool((band_percentiles(values, 50) < -0.04).any() or dark_bands >= max(2, len(values) // 4))

    def _warn_if_implausible(self, values: np.ndarray) -> None:
        steady = usable_bands(self._stored.bands, ABSORBING_RANGES)
        if not steady or not values.size:
            return
        middles = band_percentiles(values, 50)
        negative = [index for index in steady if middles[index] < -0.04]
        red, nir = (nearest_band(steady, centre, 50) for centre in (660, 845))
        is_land = red is not None and nir is not None and middles[nir] > 1.2 * middles[red] > 0
        bright = bright_level(self._stored, values)
        if len(negative) > len(steady) // 10:
            band = self._stored.bands[negative[0]].name
            self._progress.warn(
                f"{band} of {self._name} is mostly negative, which reflectance is not; check OFFSET and SCALE."
            )
        elif red is not None and band_percentiles(values, 10)[red] < -0.03:
            self._progress.warn(
                f"The dark parts of {self._name} are far below zero, so an offset may have been subtracted twice; "
                "if it was Sentinel-2's, set OFFSET to 0.1."
            )
        elif 0 < bright < (0.06 if is_land else _DARKEST_SCENE):
            self._progress.warn(
                f"{self._name} is too dark for reflectance, which reaches only {bright:.2g} in it; check SCALE."
            )
