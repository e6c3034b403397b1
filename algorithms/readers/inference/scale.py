"""The scale and offset that turn a raster's numbers into reflectance.

They come from the user, else from metadata, else from the pixels. What metadata states is checked against the pixels,
since tools copy it to files whose numbers they have changed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...atmosphere.rayleigh import USUAL_SUN_ZENITH
from ...core.bands import ABSORBING_RANGES, bands_between, nearest_band, usable_bands
from ...core.progress import Progress
from ...core.scene import Quantity
from ..formats.stored import StoredRaster
from ..options import ReadOptions
from . import browser_numbers, landsat_numbers, sentinel2_offset
from .band_recognition import RecognisedBands
from .clues import sentinel2_baseline
from .raw_counts import may_be_raw_counts
from .sample import band_percentiles
from .sentinel2_offset import Verdict

# Sunlit cloud sides and snow slopes exceed 1, but not this.
HIGHEST_REFLECTANCE = 2.0
_USUAL_SCALE = 1e-4
_DARKEST_SCENE = 0.003  # the reflectance that the bright pixels of any scene exceed
_FIRST_BASELINE_WITH_OFFSET = 4.0
_LOWEST_FLOOR_WITH_OFFSET = 0.07  # over-corrected water
_BRIGHT_PERCENT = 98
_SMALLEST_DIVISOR = 100  # a stated scale this large is a divisor
_LANDSAT_LEVEL_2_LOWEST_MEDIAN = 5000  # stored numbers; lower ones would be far below black
# The bright pixels of reflectance x 10000 exceed these. Percent reaches 100, and radiance in floats several hundred.
_LOWEST_BRIGHT_INTEGER = 150
_LOWEST_BRIGHT_FLOAT = 1000
_LARGEST_SCALE_OF_COUNTS = 0.01
_SMALLEST_OFFSET_IN_COUNTS = 100
_SMALLEST_SENTINEL2_SCALE = 5e-5
_SENTINEL2_PIXEL_SIZES = (10, 20, 60)  # m
_SENTINEL2_BAND_COUNTS = range(3, 14)
# No atmospheric correction takes a band's median, or its dark pixels, below these reflectances.
_LOWEST_MEDIAN = -0.04
_LOWEST_DARK_VALUE = -0.03
_LAND_MIN_NIR_TO_RED = 1.2
_DARKEST_LAND_SCENE = 0.06
# Whatever is this bright in the visible is within this factor of white up to 900 nm.
_BRIGHT_VISIBLE = 0.2
_MAX_BRIGHT_BAND_RATIO = 8


@dataclass(frozen=True, eq=False)
class Scaling:
    """Reflectance is the stored number times `scale` plus `offset`, each with one entry a band.

    `level` and `sun_zenith` (degrees) are set if the way the numbers are stored tells them.
    """

    scale: np.ndarray
    offset: np.ndarray
    level: Quantity | None = None
    sun_zenith: float | None = None

    def apply(self, numbers: np.ndarray) -> np.ndarray:
        """Return the reflectance (band, pixel) of a sample of stored numbers (band, pixel)."""
        return numbers * self.scale[:, None] + self.offset[:, None]


def bright_value(stored: StoredRaster, values: np.ndarray) -> float:
    """Return the 98th percentile of a sample (band, pixel), without the bands in which gases absorb; 0 if empty."""
    clean = values[list(usable_bands(stored.bands, ABSORBING_RANGES)) or slice(None)]
    clean = clean[np.isfinite(clean)]
    return float(np.percentile(clean, _BRIGHT_PERCENT)) if clean.size else 0.0


class ScaleInference:
    """Infers one raster's Scaling from its sample of stored `numbers` (band, pixel), and logs how."""

    def __init__(
        self,
        stored: StoredRaster,
        numbers: np.ndarray,
        found: RecognisedBands,
        options: ReadOptions,
        progress: Progress,
    ) -> None:
        self._stored = stored
        self._numbers = numbers
        self._found = found
        self._options = options
        self._progress = progress
        self._name = stored.name
        self._ones = np.ones(len(stored.bands))
        self._spectral = list(usable_bands(stored.bands)) or list(range(len(stored.bands)))
        self._is_integer = not (numbers > np.floor(numbers))[self._spectral].any()

    def scaling(self) -> Scaling:
        """Return each band's scale and offset: the user's, else the metadata's, else inferred from the numbers."""
        given_scale = self._options.scale
        given_offset = self._options.offset
        if given_scale is not None:
            scaling = Scaling(given_scale * self._ones, self._stored.offset)
        else:
            scaling = (
                self._from_metadata()
                or self._from_browser_export()
                or self._from_landsat_numbers()
                or self._from_magnitude()
            )
        if given_offset is not None:
            scaling = replace(scaling, offset=given_offset * self._ones)
        offset = scaling.offset
        # No offset is larger than any reflectance, so this one is to be added before the scale.
        in_counts = (np.abs(offset) > HIGHEST_REFLECTANCE) & (scaling.scale < _LARGEST_SCALE_OF_COUNTS)
        scaling = replace(scaling, offset=np.where(in_counts, offset * scaling.scale, offset))
        if given_offset is None and self._numbers.size:
            scaling = self._with_offset_checked(scaling)
        self._warn_if_implausible(scaling.apply(self._numbers))
        return scaling

    def _from_metadata(self) -> Scaling | None:
        """Return what the metadata states, unless the numbers show that it has been applied already."""
        stored = self._stored
        if (stored.scale[self._spectral] == 1).all():
            return None
        scale = np.where(stored.scale >= _SMALLEST_DIVISOR, 1 / np.maximum(stored.scale, 1), stored.scale)
        scaling = Scaling(scale, stored.offset)
        if not self._numbers.size:
            return scaling
        is_too_dark = 0 < bright_value(stored, self._numbers * scale[:, None]) < _DARKEST_SCENE and not self._is_integer
        is_landsat_scale = np.allclose(scale[self._spectral], landsat_numbers.LEVEL_2[0])
        is_negative = is_landsat_scale and np.nanmedian(self._numbers[self._spectral]) < _LANDSAT_LEVEL_2_LOWEST_MEDIAN
        if not is_too_dark and not is_negative:
            return replace(scaling, level=Quantity.SURFACE_REFLECTANCE if is_landsat_scale else None)
        self._progress.warn(
            f"The values of {self._name} do not fit its stated scale and offset, which are taken as applied already "
            "(SCALE and OFFSET override this)."
        )
        self._stored = replace(stored, scale=self._ones, offset=0 * self._ones)
        return None

    def _from_browser_export(self) -> Scaling | None:
        sensor = self._found.sensor
        is_sure = browser_numbers.is_named_as_export(self._stored)
        may_be_export = self._is_integer and sensor is not None and sensor.key == "sentinel2"
        if not is_sure and not (may_be_export and browser_numbers.fills_16_bits(self._stored, self._numbers)):
            return None
        (self._progress.info if is_sure else self._progress.warn)(
            f"{self._name} states no scale, and its values are taken as reflectance x 65536, as the Copernicus Browser "
            "exports them (SCALE overrides this)."
        )
        return Scaling(browser_numbers.SCALE * self._ones, 0 * self._ones)

    def _from_landsat_numbers(self) -> Scaling | None:
        sensor = self._found.sensor
        if not self._numbers.size or (sensor and not sensor.is_landsat):
            return None
        if scaling := self._from_landsat_metadata():
            return scaling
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
            return Scaling(scale * self._ones, offset * self._ones, Quantity.SURFACE_REFLECTANCE)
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
        return Scaling(scale * self._ones, offset * self._ones, Quantity.TOA_REFLECTANCE, zenith)

    def _from_landsat_metadata(self) -> Scaling | None:
        metadata = landsat_numbers.metadata_beside(self._stored) if self._found.sensor and self._is_integer else None
        if metadata is None or metadata.is_radiance or metadata.sensor is not self._found.sensor:
            return None
        pairs = [(metadata.calibration(code) if code else None) or (1.0, 0.0) for code in self._found.codes]
        scale, offset = np.array(pairs).T
        level = Quantity.SURFACE_REFLECTANCE if metadata.is_surface else Quantity.TOA_REFLECTANCE
        scaling = Scaling(scale, offset, level, 90 - metadata.sun_elevation)
        values = scaling.apply(self._numbers)
        is_negative = np.nanmin(band_percentiles(values[self._spectral], 50)) < _LOWEST_DARK_VALUE
        if is_negative or bright_value(self._stored, values) > HIGHEST_REFLECTANCE:
            return None  # the numbers are no longer the product's
        self._progress.info(f"The scale and offset of {self._name} come from the MTL file beside it.")
        return scaling

    def _from_magnitude(self) -> Scaling:
        """Take values in the thousands as reflectance x 10000. Other ranges are left for the user to explain."""
        stored = self._stored
        lowest = _LOWEST_BRIGHT_INTEGER if self._is_integer else _LOWEST_BRIGHT_FLOAT
        if (
            stored.dtype.itemsize > 1
            and lowest < bright_value(stored, self._numbers) <= HIGHEST_REFLECTANCE / _USUAL_SCALE
        ):
            sensor = self._found.sensor.key if self._found.sensor else ""
            if self._options.quantity is None and may_be_raw_counts(stored, self._numbers, sensor):
                self._progress.warn(
                    f"{self._name} seems to hold a satellite's raw counts; keep it beside its IMD or DIM file, under "
                    "its own name, or set SCALE to 0.0001 if it is reflectance x 10000."
                )
                return Scaling(self._ones, stored.offset)
            self._progress.info(
                f"{self._name} states no scale; its values are taken as reflectance x 10000 (SCALE overrides this)."
            )
            return Scaling(_USUAL_SCALE * self._ones, stored.offset)
        in_counts = np.abs(stored.offset) > _SMALLEST_OFFSET_IN_COUNTS
        return Scaling(self._ones, np.where(in_counts, stored.offset * _USUAL_SCALE, stored.offset))

    def _with_offset_checked(self, scaling: Scaling) -> Scaling:
        """Drop an offset that has been subtracted already, and find Sentinel-2's where it is not stated."""
        without = replace(scaling, offset=0 * self._ones)
        if scaling.offset[self._spectral].any():
            has_sentinel2s_offset = np.allclose(scaling.offset[self._spectral], -sentinel2_offset.OFFSET)
            has_sentinel2s_scale = np.nanmin(scaling.scale) > _SMALLEST_SENTINEL2_SCALE
            may_be_stale = has_sentinel2s_offset and has_sentinel2s_scale and scaling.level is None
            if may_be_stale and self._goes_negative(scaling):
                self._progress.warn(
                    f"The offset that {self._name} states would make its values negative, so it is taken as "
                    "subtracted already (OFFSET overrides this)."
                )
                return without
            return scaling
        if not self._may_be_sentinel2() or (scaling.scale == browser_numbers.SCALE).all():
            return scaling
        subtracted = replace(scaling, offset=-sentinel2_offset.OFFSET * self._ones)
        verdict = sentinel2_offset.offset_verdict(self._stored.bands, scaling.apply(self._numbers))
        baseline = sentinel2_baseline(self._stored)
        if baseline is not None and verdict is not Verdict.SURE:
            could_hold_it = not self._goes_negative(subtracted) and self._floor(scaling) > _LOWEST_FLOOR_WITH_OFFSET
            if baseline < _FIRST_BASELINE_WITH_OFFSET or not could_hold_it:
                verdict = Verdict.ABSENT
            else:
                # Catalogues remove the offset and keep the name, so the baseline alone does not make it sure.
                verdict = Verdict.SURE if verdict is Verdict.LIKELY else Verdict.LIKELY
        return subtracted if self._is_to_be_subtracted(verdict) else scaling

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
        is_its_size = any(abs(size - native) < 0.05 * native for native in _SENTINEL2_PIXEL_SIZES)
        has_baseline = sentinel2_baseline(self._stored) is not None
        return len(self._spectral) in _SENTINEL2_BAND_COUNTS and (is_its_size or has_baseline)

    def _floor(self, scaling: Scaling) -> float:
        """Return the lowest of the bands' 1st percentiles, as reflectance."""
        return float(np.fmin.reduce(band_percentiles(scaling.apply(self._numbers)[self._spectral], 1), initial=1))

    def _goes_negative(self, scaling: Scaling) -> bool:
        """Whether a whole band, or the dark pixels of several, lie further below zero than any correction puts them."""
        values = scaling.apply(self._numbers)[self._spectral]
        dark_bands = np.count_nonzero(band_percentiles(values, 2) < _LOWEST_DARK_VALUE)
        has_negative_band = (band_percentiles(values, 50) < _LOWEST_MEDIAN).any()
        return bool(has_negative_band or dark_bands >= max(2, len(values) // 4))

    def _warn_if_implausible(self, values: np.ndarray) -> None:
        clean = usable_bands(self._stored.bands, ABSORBING_RANGES)
        if not clean or not values.size:
            return
        medians = band_percentiles(values, 50)
        negative = [index for index in clean if medians[index] < _LOWEST_MEDIAN]
        red, nir = (nearest_band(clean, centre, 50) for centre in (660, 845))
        is_land = red is not None and nir is not None and medians[nir] > _LAND_MIN_NIR_TO_RED * medians[red] > 0
        bright = bright_value(self._stored, values)
        if len(negative) > len(clean) // 10:
            band = self._stored.bands[negative[0]].name
            self._progress.warn(
                f"{band} of {self._name} is mostly negative, which reflectance is not; check OFFSET and SCALE."
            )
        elif red is not None and band_percentiles(values[[red]], 10)[0] < _LOWEST_DARK_VALUE:
            self._progress.warn(
                f"The dark parts of {self._name} are far below zero, so an offset may have been subtracted twice; "
                "if it was Sentinel-2's, set OFFSET to 0.1."
            )
        elif (dark := _band_out_of_proportion(clean, values)) is not None:
            self._progress.warn(
                f"{self._stored.bands[dark].name} of {self._name} is far darker than the bands beside it, so it may "
                "have another scale; save all the bands in the same way."
            )
        elif 0 < bright < (_DARKEST_LAND_SCENE if is_land else _DARKEST_SCENE):
            self._progress.warn(
                f"{self._name} is too dark for reflectance, which reaches only {bright:.2g} in it; check SCALE."
            )


def _band_out_of_proportion(wavelengths: dict[int, float], values: np.ndarray) -> int | None:
    """Return a band of a sample (band, pixel) that stays dark where the visible ones are bright; None if none does."""
    compared = bands_between(wavelengths, 450, 900)
    bright = np.zeros(len(values))
    bright[compared] = np.nan_to_num(band_percentiles(values[compared], _BRIGHT_PERCENT))
    visible = bands_between(wavelengths, 450, 700)
    typical = np.median(bright[visible]) if visible else 0
    if typical < _BRIGHT_VISIBLE:
        return None
    dark = (band for band in compared if bright[band] < typical / _MAX_BRIGHT_BAND_RATIO)
    return next(dark, None)
