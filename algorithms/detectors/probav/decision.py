"""From evidence and settings to a mask: Model 1, then Models 2 and 3."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays.cells import to_pixels
from ...arrays.kernels.zone_max import zone_max
from ...arrays.regions import label_regions
from ...core.declarations import numbers_in
from ...core.grid import Window
from ...core.mask import MaskClass, is_cloud
from ...core.memo import Memo
from ...core.progress import SILENT, Progress
from . import snow, tables
from .class_table import ClassTable
from .context import REACH, SNOW, THIN_SNOW, Context, ShiftContext, SnowContext
from .evidence import Evidence
from .filters import apply_filters
from .settings import ProbavSettings
from .spectral import COUNTS, Spectral, only_where

# The names of Tables 3 to 8 for users, in the order of the bits of `Decision.kept`.
FILTERS = (
    "the filter of bright specks",
    "the filter of faint specks",
    "the colour and texture filter",
    "the shore filter",
    "the filling of gaps and water",
    "the filter of isolated cloud",
)
_PUBLISHED_SNOW_SWIR = 280  # counts
# Parameter 10: an object's class is 1, or else 2, if its maxima of parameters 9a and 9b reach these.
_STRONGLY_EVEN = (18, 50)
_WEAKLY_EVEN = (6, 30)


@dataclass(frozen=True, eq=False)
class Decision:
    """A mask and the steps that led to it.

    `classes` is the mask, uint8 (row, column) on the scene's grid. `initial` (Model 1's classes) and `kept` (a bit for
    each of FILTERS) are on the working grid. `ice_sheet_share` is the share of the valid pixels that ICE_SHEETS takes,
    or would take, for snow.
    """

    classes: np.ndarray
    initial: np.ndarray
    kept: np.ndarray
    ice_sheet_share: float
    settings: ProbavSettings

    def kept_by(self, name: str) -> np.ndarray:
        """Return the cloud, haze and snow that are left after one of FILTERS."""
        return self.kept & (1 << FILTERS.index(name)) > 0


def on_scene_grid(cells: np.ndarray, evidence: Evidence) -> np.ndarray:
    """Return classes on the working grid as a new image of the scene's pixels, with its no-data."""
    pixels = to_pixels(cells, evidence.cell, evidence.valid_pixels.shape) if evidence.cell > 1 else cells
    return np.where(evidence.valid_pixels, pixels, np.uint8(MaskClass.NO_DATA))


def decide(
    evidence: Evidence,
    table: ClassTable,
    settings: ProbavSettings,
    progress: Progress = SILENT,
    memo: Memo | None = None,
) -> Decision:
    """Return the mask of a measured scene, for a class `table` and `settings`.

    With the `memo` of an earlier call, Model 1 is repeated only if its settings changed.
    """
    passes = _Passes(evidence, settings)
    initial, evenness = (memo or Memo()).get(
        "classes",
        settings.pick("sensitivity", "faintest_class"),
        lambda: passes.initial_classes(table, progress.part(0, 0.3)),
    )
    region = passes.snow_region(initial, progress.part(0.3, 0.35))
    detected, initial_snow, sheets, kept = passes.filter_classes(initial, evenness, region, progress.part(0.35, 0.8))
    ice_sheet_share = np.count_nonzero(sheets) / max(np.count_nonzero(evidence.valid), 1)
    sheets &= settings.ice_sheets
    classes = passes.separate_snow(detected, initial_snow, sheets, region, progress.part(0.8, 0.93))
    if settings.swir_shift == "on" or (settings.swir_shift == "automatic" and evidence.is_probav):
        classes = passes.correct_swir_shift(classes, progress.part(0.93, 1))
    return Decision(
        classes=on_scene_grid(classes, evidence),
        initial=initial,
        kept=kept,
        ice_sheet_share=ice_sheet_share,
        settings=settings,
    )


def _as_bits(outputs: Sequence[np.ndarray]) -> np.ndarray:
    """Pack up to eight images into one byte a pixel: bit i is set where `outputs[i]` is not 0."""
    return np.asarray(sum((output > 0) * np.uint8(1 << bit) for bit, output in enumerate(outputs)))


class _Passes:
    """The passes over the tiles. Whatever needs the whole scene is done between them, so tiling changes nothing."""

    def __init__(self, evidence: Evidence, settings: ProbavSettings) -> None:
        self._evidence = evidence
        self._settings = settings
        self._skipped = frozenset(numbers_in(settings.skipped_rules))
        self._snow_scale = round(settings.snow_swir * COUNTS / _PUBLISHED_SNOW_SWIR, 6)
        self._snow_cell = max(1, round(snow.CELL_METRES / evidence.metres))
        self._snow_reach = settings.snow_reach / evidence.metres  # pixels

    def _empty_image(self, dtype: type = np.uint8) -> np.ndarray:
        """Return an empty image on the working grid."""
        return np.empty(self._evidence.valid.shape, dtype)

    def initial_classes(self, table: ClassTable, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Return Model 1's classes, and parameter 10."""
        classes = self._empty_image()
        sensitivity = self._settings.sensitivity
        faintest = self._settings.faintest_class
        self._evidence.fill([classes], lambda image, _: [table.classify(image, sensitivity, faintest)], 1, progress)
        objects = label_regions(classes > 0)
        max_5, max_11 = (zone_max(*objects, counts) for counts in self._evidence.even_texture)
        strong = (max_5 >= _STRONGLY_EVEN[0]) & (max_11 >= _STRONGLY_EVEN[1])
        weak = (max_5 >= _WEAKLY_EVEN[0]) & (max_11 >= _WEAKLY_EVEN[1])
        evenness = np.zeros(classes.shape, np.uint8)
        evenness[weak] = 2
        evenness[strong] = 1
        return classes, evenness

    def snow_region(self, initial: np.ndarray, progress: Progress) -> snow.CoarseImage:
        """Return parameter 21, which SNOW_REACH sets to 0 away from snow."""
        detected = self._empty_image(bool)
        scale = self._snow_scale
        self._evidence.fill(
            [detected], lambda image, at: [snow.preliminary_snow(image, initial[at.slices], scale)], 0, progress
        )
        region = snow.snow_region(detected, self._snow_cell)
        if not self._snow_reach:
            return region
        near = snow.near_snow(detected, self._evidence.valid, self._snow_reach)
        rows, columns = (np.arange(cells) * near.side // region.side for cells in near.values.shape)
        return snow.CoarseImage(only_where(near.values, region.values[np.ix_(rows, columns)]), near.side)

    def filter_classes(
        self, initial: np.ndarray, evenness: np.ndarray, region: snow.CoarseImage, progress: Progress
    ) -> tuple[np.ndarray, ...]:
        """Tables 3 to 10. Return Output 07, the initial snow, the ice sheets, and `Decision.kept`."""
        evidence = self._evidence
        results = (self._empty_image(), self._empty_image(bool), self._empty_image(bool), self._empty_image())

        def work(image: Spectral, window: Window) -> tuple[np.ndarray, ...]:
            at = window.slices
            tile = Context(
                image=image,
                classes=initial[at],
                evenness=evenness[at],
                ndi_peak=evidence.ndi_peak[at],
                snow_region=region.at(window),
                surface=evidence.surface[at],
                water_sensitivity=self._settings.water_sensitivity,
                snow_scale=self._snow_scale,
            )
            apply_filters(tile, self._skipped)
            outputs = (tile.output_01, tile.output_02, tile.output_03, tile.output_04, tile.output_05, tile.output_06)
            sheets = snow.ice_sheet(image, self._snow_scale)
            return tile.output_07, tables.table_10(tile).outcome(self._skipped), sheets, _as_bits(outputs)

        evidence.fill(results, work, REACH, progress)
        return results

    def separate_snow(
        self,
        detected: np.ndarray,
        initial: np.ndarray,
        sheets: np.ndarray,
        region: snow.CoarseImage,
        progress: Progress,
    ) -> np.ndarray:
        """Return Output 07 (`detected`) with snow and thin snow told from cloud, by Table 11 and section 4.4.3."""
        evidence = self._evidence
        scale = self._snow_scale
        if scale == 0:
            return detected
        thin = evidence.counts[0] < snow.THIN_BELOW_BLUE
        swir = evidence.counts[3]
        sure = to_pixels(region.values >= snow.LARGE_REGION, region.side, detected.shape)
        # Ice clouds go first, or the snow rules would act on the land around them.
        initial = snow.remove_ice_clouds(initial, thin, swir, sure, scale)
        classes = self._table_11(detected, initial, progress.part(0, 0.6))
        snowy = classes == SNOW
        cores = snow.ice_cloud_cores(snowy, is_cloud(classes), evidence.counts, self._settings.ice_cloud_index)
        if cores.any():  # then the rules must not act around them either
            classes = self._table_11(detected, initial & ~cores, progress.part(0.6, 1))
            classes[cores] = detected[cores]
        classes[sheets] = SNOW
        snowy = classes == SNOW
        kept = snow.remove_ice_clouds(snowy, thin, swir, sure | sheets, scale)
        np.copyto(classes, detected, where=snowy & ~kept)
        classes[kept & thin] = THIN_SNOW
        return classes

    def _table_11(self, detected: np.ndarray, initial: np.ndarray, progress: Progress) -> np.ndarray:
        """Return Output 07 as Table 11 changes it around the `initial` snow."""
        evidence = self._evidence
        if not initial.any():
            return detected.copy()
        if self._snow_reach:
            near = snow.near_snow(initial, evidence.valid, self._snow_reach)
            area = snow.CoarseImage(only_where(near.values, np.float32(snow.SNOW_AREA)), near.side)
        else:
            area = snow.snow_area(initial, evidence.valid, self._snow_cell)

        def work(image: Spectral, window: Window) -> list[np.ndarray]:
            at = window.slices
            tile = SnowContext(
                image=image,
                output_07=detected[at],
                initial_snow=initial[at],
                snow_area=np.maximum(area.at(window), only_where(initial[at], np.float32(snow.SNOW_AREA))),
                surface=evidence.surface[at],
                snow_scale=self._snow_scale,
            )
            return [tables.table_11(tile).outcome(self._skipped)]

        classes = self._empty_image()
        evidence.fill([classes], work, 0, progress)
        return classes

    def correct_swir_shift(self, classes: np.ndarray, progress: Progress) -> np.ndarray:
        """Return the mask with the cloud that only the delayed SWIR band saw: both passes of Table 12."""
        result = self._empty_image()
        south = self._evidence.south

        def work(image: Spectral, window: Window) -> list[np.ndarray]:
            first = tables.table_12(ShiftContext(image, classes[window.slices], south)).outcome(self._skipped)
            return [tables.table_12(ShiftContext(image, first, south), second_pass=True).outcome(self._skipped)]

        self._evidence.fill([result], work, 3, progress)
        return result
