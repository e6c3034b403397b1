"""From evidence and settings to a mask: Model 1, then Models 2 and 3."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays.cells import to_pixels
from ...arrays.kernels.first_match import first_match
from ...arrays.kernels.runs import Regions
from ...arrays.selection import assign_where, only_where
from ...core.declarations import numbers_in
from ...core.grid import Window
from ...core.mask import MaskClass, is_cloud
from ...core.memo import Memo
from ...core.progress import SILENT, Progress
from . import snow, tables
from .class_table import ClassTable
from .classification import brightness_tables, candidates
from .conditions import packed
from .context import REACH, SNOW, THIN_SNOW, Context, ShiftContext, SnowContext
from .evidence import Evidence
from .filters import apply_filters
from .settings import ProbavSettings
from .spectral import COUNTS
from .tile_image import TileImage, part_of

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
    cells = cells.astype(np.uint8)
    pixels = to_pixels(cells, evidence.cell, evidence.valid_pixels.shape) if evidence.cell > 1 else cells
    assign_where(pixels, MaskClass.NO_DATA, ~evidence.valid_pixels)
    return pixels


def decide(
    evidence: Evidence,
    table: ClassTable,
    settings: ProbavSettings,
    progress: Progress = SILENT,
    memo: Memo | None = None,
) -> Decision:
    """Return the mask of a measured scene, for a class `table` and `settings`.

    With the `memo` of an earlier call, which had the same table, Model 1 is repeated only if its settings changed.
    """
    decides_often = memo is not None
    memo = memo or Memo()
    passes = _Passes(evidence, settings, memo)
    initial, evenness = memo.get(
        "classes",
        settings.pick("sensitivity", "faintest_class"),
        lambda: passes.initial_classes(table, progress.part(0, 0.3), keeps=decides_often),
    )
    region = passes.snow_region(initial, progress.part(0.3, 0.35))
    detected, initial_snow, sheets, kept = passes.filter_classes(initial, evenness, region, progress.part(0.35, 0.8))
    ice_sheet_share = np.count_nonzero(sheets) / max(np.count_nonzero(evidence.valid), 1)
    if not settings.ice_sheets:
        sheets[:] = False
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
    return np.asarray(sum(only_where(output > 0, np.uint8(1 << bit)) for bit, output in enumerate(outputs)))


class _Passes:
    """The passes over the tiles. Whatever needs the whole scene is done between them, so tiling changes nothing."""

    def __init__(self, evidence: Evidence, settings: ProbavSettings, memo: Memo) -> None:
        self._memo = memo
        self._evidence = evidence
        self._settings = settings
        self._skipped = frozenset(numbers_in(settings.skipped_rules))
        self._snow_scale = round(settings.snow_swir * COUNTS / _PUBLISHED_SNOW_SWIR, 6)
        self._snow_cell = max(1, round(snow.CELL_METRES / evidence.metres))
        self._snow_reach = settings.snow_reach / evidence.metres  # pixels

    def _empty_image(self, dtype: type = np.uint8) -> np.ndarray:
        """Return an empty image on the working grid."""
        return np.empty(self._evidence.valid.shape, dtype)

    def _near(self, snowy: np.ndarray) -> snow.CoarseImage:
        """Return the cells that have some of the `snowy` pixels within SNOW_REACH."""
        reach = self._snow_reach
        seen = self._memo.get("seen", reach, lambda: snow.pixels_nearby(self._evidence.valid, reach))
        return snow.near_snow(snowy, seen, reach)

    def initial_classes(self, table: ClassTable, progress: Progress, *, keeps: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return Model 1's classes, and parameter 10. With `keeps`, the tests that no setting changes are kept."""
        limits = brightness_tables(table, self._settings.sensitivity, self._settings.faintest_class)

        def work(image: TileImage, _: Window) -> list[np.ndarray]:
            found = (image.memo if keeps else Memo()).get(
                "candidates", table.low.tobytes() + table.high.tobytes(), lambda: candidates(table, image)
            )
            return [first_match(found.classes, found.sums, limits).reshape(image.valid.shape)]

        classes = self._empty_image()
        self._evidence.fill([classes], work, 1, progress)
        objects = Regions(classes > 0)
        max_5, max_11 = (objects.totals(counts).maxima for counts in self._evidence.even_texture)
        strong = (max_5 >= _STRONGLY_EVEN[0]) & (max_11 >= _STRONGLY_EVEN[1])
        weak = (max_5 >= _WEAKLY_EVEN[0]) & (max_11 >= _WEAKLY_EVEN[1])
        return classes, objects.painted(np.select([strong, weak], [1, 2]).astype(np.uint8))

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
        near = self._near(detected)
        rows, columns = (np.arange(cells) * near.side // region.side for cells in near.values.shape)
        return snow.CoarseImage(only_where(near.values, region.values[np.ix_(rows, columns)]), near.side)

    def filter_classes(
        self, initial: np.ndarray, evenness: np.ndarray, region: snow.CoarseImage, progress: Progress
    ) -> tuple[np.ndarray, ...]:
        """Tables 3 to 10. Return Output 07, the initial snow, the ice sheets, and `Decision.kept`."""
        evidence = self._evidence
        results = (self._empty_image(), self._empty_image(bool), self._empty_image(bool), self._empty_image())

        def work(image: TileImage, window: Window) -> tuple[np.ndarray, ...]:
            tile = Context(
                image=image,
                classes=part_of(initial, window),
                evenness=part_of(evenness, window),
                snow_region=region.at(window),
                water_sensitivity=self._settings.water_sensitivity,
                snow_scale=self._snow_scale,
            )
            apply_filters(tile, self._skipped)
            outputs = (tile.output_01, tile.output_02, tile.output_03, tile.output_04, tile.output_05, tile.output_06)
            sheets = image.memo.get("sheets", self._snow_scale, lambda: snow.ice_sheet(image, self._snow_scale))
            return tile.output_07, tables.table_10(packed(tile)).outcome(self._skipped), sheets, _as_bits(outputs)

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
        large = region.values >= snow.LARGE_REGION
        sure = to_pixels(large, region.side, detected.shape) if large.any() else np.zeros(detected.shape, bool)
        # Ice clouds go first, or the snow rules would act on the land around them.
        initial = snow.remove_ice_clouds(initial, thin, swir, sure, scale)
        classes = self._table_11(detected, initial, progress)
        snowy = classes == SNOW
        index = self._settings.ice_cloud_index
        cores = np.zeros_like(snowy)
        if index and snowy.any():
            ice = self._memo.get("ice", index, lambda: snow.icy_pixels(evidence.counts, index))
            cores = snow.ice_cloud_cores(snowy, is_cloud(classes), *ice)
        if cores.any():  # then the rules must not act around them either
            area = self._snow_area(initial & ~cores)
            is_near = to_pixels(area.values >= snow.SNOW_AREA, area.side, detected.shape)
            assign_where(classes, detected, cores | ~(is_near | initial))
        assign_where(classes, SNOW, sheets)
        snowy = classes == SNOW
        kept = snow.remove_ice_clouds(snowy, thin, swir, sure | sheets, scale)
        assign_where(classes, detected, snowy & ~kept)
        assign_where(classes, THIN_SNOW, kept & thin)
        return classes

    def _snow_area(self, initial: np.ndarray) -> snow.CoarseImage:
        """Return the large-area mask around the `initial` snow. Table 11 acts where it reaches SNOW_AREA."""
        if not self._snow_reach:
            return snow.snow_area(initial, self._evidence.valid, self._snow_cell)
        near = self._near(initial)
        return snow.CoarseImage(only_where(near.values, np.int16(snow.SNOW_AREA)), near.side)

    def _table_11(self, detected: np.ndarray, initial: np.ndarray, progress: Progress) -> np.ndarray:
        """Return Output 07 as Table 11 changes it around the `initial` snow."""
        if not initial.any():
            return detected.copy()
        area = self._snow_area(initial)

        def work(image: TileImage, window: Window) -> list[np.ndarray]:
            tile = SnowContext(
                image=image,
                output_07=part_of(detected, window),
                initial_snow=part_of(initial, window),
                snow_area=np.maximum(area.at(window), only_where(part_of(initial, window), np.int16(snow.SNOW_AREA))),
                snow_scale=self._snow_scale,
            )
            return [tables.table_11(packed(tile)).outcome(self._skipped)]

        classes = self._empty_image()
        self._evidence.fill([classes], work, 0, progress)
        return classes

    def correct_swir_shift(self, classes: np.ndarray, progress: Progress) -> np.ndarray:
        """Return the mask with the cloud that only the delayed SWIR band saw: both passes of Table 12."""
        result = self._empty_image()
        south = self._evidence.south

        def work(image: TileImage, window: Window) -> list[np.ndarray]:
            before = packed(ShiftContext(image, part_of(classes, window), south))
            after_first = packed(ShiftContext(image, tables.table_12(before).outcome(self._skipped), south))
            return [tables.table_12(after_first, second_pass=True).outcome(self._skipped)]

        self._evidence.fill([result], work, 3, progress)
        return result
