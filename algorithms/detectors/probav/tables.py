"""Tables 3 to 12 of the paper, rule for rule and in its order. The first rule that holds gives a pixel its value.

Each function takes one tile's parameters, from `context`; their `image` has those of `tile_image`. A name that ends in
a number is taken over a square of that width. Reflectances are in counts, of which 2000 stand for 1.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple, Union

import numpy as np

from ...arrays.selection import assign_where
from .conditions import Condition, as_bytes
from .context import CLOUD, HAZE, SNOW, Context, ShiftContext, SnowContext
from .snow import SNOW_AREA
from .spectral import scaled_limit
from .water import LAND, SMALL_WATER

Value = Union[int, np.ndarray]


class Table(NamedTuple):
    """One of the paper's tables: its rules in order, each as where it holds and the value that it gives."""

    number: int
    rules: list[tuple[np.ndarray, Value]]
    default: Value

    def outcome(self, skipped: Collection[int] = ()) -> np.ndarray:
        """Return each pixel's value as uint8: that of the first rule that holds, or else the default.

        `skipped` holds the ids of rules to leave out: the table's number times 100, plus the rule's place from 1.
        """
        nowhere = Condition.of(self.rules[0][0]) & False
        applied = [
            (Condition.of(holds), value)
            for place, (holds, value) in enumerate(self.rules, 1)
            if 100 * self.number + place not in skipped
        ]
        applied.append((~nowhere, self.default))
        undecided = ~nowhere
        # Rules that give the same value are written together. Images cannot be hashed, so values go by their ids.
        pixels: dict[int, tuple[Value, Condition]] = {}
        for holds, value in applied:
            first_here = holds & undecided
            undecided ^= first_here
            if not (isinstance(value, int) and value == 0):
                earlier = pixels.get(id(value))
                pixels[id(value)] = value, first_here if earlier is None else first_here | earlier[1]
        result = np.zeros(nowhere.shape, np.uint8)
        for value, where in pixels.values():
            assign_where(result, as_bytes(value), where.as_bytes())
        return result


def _between(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return where the values lie from `low` to `high`, both included."""
    return (values >= low) & (values <= high)


def table_3(tile: Context) -> Table:
    """Filtering classes 1 to 15."""
    sure = tile.sure
    no_edges = tile.edges_15 == 0
    rules: list[tuple[np.ndarray, Value]] = [
        (tile.snow_region >= 1, sure),
        (sure & (tile.sure_15 >= 120), sure),
        ((tile.sure_15 < 100) & (tile.diversity_15 == 1) & no_edges & (tile.classes == 5), 0),
        (sure & (tile.sure_15 <= 30) & (tile.diversity_15 <= 2) & no_edges, 0),
        (sure & (tile.sure_15 <= 10) & (tile.diversity_15 == 1) & (tile.edges_15 >= 10), 0),
        (sure & (tile.sure_15 <= 20) & no_edges & tile.image.shore, 0),
        (sure & (tile.sure_5 <= 3) & (tile.second_group_5 == 0), 0),
    ]
    return Table(3, rules, sure)


def table_4(tile: Context) -> Table:
    """Filtering classes 1 to 49."""
    sparse = tile.likely_15 <= 120
    flat = tile.image.texture_max_5 <= 25
    uneven = tile.image.even_texture_5 <= 5
    rules: list[tuple[np.ndarray, Value]] = [
        (tile.one_class_5 & (tile.likely_5 <= 12) & flat & sparse, 0),
        (tile.one_class_5 & (tile.likely_5 <= 12) & uneven & sparse, 0),
        ((tile.likely_5 <= 7) & flat & sparse, 0),
        ((tile.likely_5 <= 7) & uneven & sparse, 0),
        (tile.likely >= 1, tile.likely),
    ]
    return Table(4, rules, 0)


def table_5(tile: Context) -> Table:
    """Filtering by the NDI of the band means, and by texture. The last rule, lost in print, is from the text."""
    image = tile.image
    ndi = image.ndi_means
    group = tile.group
    rules: list[tuple[np.ndarray, Value]] = [
        (
            (ndi >= -5)
            & (tile.classes >= 1)
            & (image.high_pass_min_15 <= -1700)
            & (image.high_pass_max_15 >= 1700)
            & _between(tile.first_25_classes_5, 1, 10)
            & (tile.evenness >= 1)
            & (image.ndi_peak >= 370),
            group,
        ),
        (
            (ndi >= -6)
            & _between(tile.classes, 1, 55)
            & (image.mean4 >= 400)
            & (image.ndvi >= 0.25)
            & (image.texture_variation <= 45)
            & (tile.evenness == 1),
            group,
        ),
        (
            (ndi >= -6)
            & (tile.evenness == 1)
            & (image.ndi_peak >= 400)
            & (image.water_35 == 0)
            & (tile.cloudiness >= 100),
            group,
        ),
        ((ndi <= -1) & (tile.classes >= 51), 0),
        ((ndi <= -3) & (tile.classes >= 18), 0),
        ((ndi <= -3) & ((tile.classes == 3) | (tile.classes == 5)), 0),
        ((group == 4) & (image.texture_variation >= 45), 0),
        ((group <= 2) & (tile.evenness >= 1), group),
        ((group >= 3) & (tile.evenness == 1), group),
    ]
    return Table(5, rules, 0)


def table_6(tile: Context) -> Table:
    """Removing false clouds along shores and on dried lakes."""
    bare = (
        (tile.output_03 >= 1)
        & (tile.image.ndvi <= 0.25)
        & (tile.snowy_35 <= 400)
        & (tile.edges_15 == 0)
        & (tile.diversity_15 <= 3)
    )
    dim_coast = bare & (tile.image.water_35 >= 550) & (tile.image.bright_35 == 0) & (tile.snow_region < 1000)
    rules: list[tuple[np.ndarray, Value]] = [
        (dim_coast & (tile.sure_15 <= 150), 0),
        (dim_coast & tile.image.shore, 0),
        (bare & tile.image.shore & (tile.output_03_5 <= 15), 0),
        (_between(tile.image.water_35, 550, 1224) & (tile.image.texture <= 5), 0),
    ]
    return Table(6, rules, tile.output_03)


def table_7(tile: Context) -> Table:
    """Filling buffers and gaps (codes 1 to 8), and adding clouds over water (10 to 15)."""
    image = tile.image
    ndi = image.ndi_means
    cloudy = tile.cloudiness >= 200
    classed = _between(tile.classes, 1, 46)
    dropped = tile.output_04 == 0
    restorable = cloudy & classed & (ndi >= -1) & ~image.shore
    in_gap = _between(tile.gaps, 1, 400)
    on_water = (image.surface < SMALL_WATER) & (tile.water_sensitivity > 0)
    offshore = on_water & (image.water_35 >= 1100)
    coastal = on_water & _between(image.water_35, 750, 1224) & in_gap
    scale = 1 / (tile.water_sensitivity or 1)
    faint = (tile.classes >= 1) & _between(ndi, -4, 10) & (image.texture >= 10 * scale)
    rough = _between(ndi, -2, 10) & (image.texture >= 25 * scale)
    bright = image.mean3 >= 400 * scale
    rules: list[tuple[np.ndarray, Value]] = [
        (restorable & (image.mean3 >= 450) & (image.texture_variation <= 30), 1),
        (restorable & (image.mean3 >= 600) & (image.texture >= 35) & (image.texture_variation <= 50), 2),
        ((tile.cloudiness >= 100) & classed & (tile.output_04_5 <= 10) & (image.texture_max_5 >= 100), 3),
        ((ndi >= -1) & (image.mean3 >= 450) & (tile.output_04_5 >= 17) & dropped, 4),
        ((tile.output_04_5 >= 23) & dropped, 5),
        (cloudy & (tile.sure_share_21 >= 10), 6),
        (cloudy & (tile.sure_share_5 >= 10), 7),
        (cloudy & (image.surface >= SMALL_WATER) & _between(tile.output_03, 1, 3) & in_gap, 8),
        (faint & offshore, 10),
        (faint & coastal & ~image.shore, 11),
        (rough & offshore, 12),
        (rough & coastal, 13),
        (bright & (image.texture >= 5 * scale) & coastal, 14),
        (bright & (image.water_35 == 1225) & on_water & in_gap, 15),
    ]
    return Table(7, rules, tile.output_04)


def table_8(tile: Context) -> Table:
    """Removing unlikely clouds."""
    image = tile.image
    around = tile.output_05_15
    no_edges = tile.edges_15 == 0
    far_from_cloud = tile.cloudiness == 0
    rules: list[tuple[np.ndarray, Value]] = [
        ((around <= 50) & no_edges & image.shore, 0),
        ((tile.output_05_5 <= 15) & no_edges & image.shore, 0),
        (tile.output_05 >= 10, 5),
        ((tile.group == 4) & far_from_cloud & (image.texture_max_15 <= 20) & (around <= 20), 0),
        ((around <= 20) & (image.ndi_means <= -6) & (image.texture_variation >= 35) & (tile.snow_region > 1000), 0),
        (
            far_from_cloud
            & (image.texture_max_15 <= 100)
            & (around <= 100)
            & no_edges
            & (image.surface >= SMALL_WATER),
            0,
        ),
        (tile.output_05 >= 1, tile.output_05),
    ]
    return Table(8, rules, 0)


def table_9(tile: Context) -> Table:
    """Separating cloud from haze."""
    image = tile.image
    found = tile.output_06 >= 1
    first = tile.classes <= 17
    rules: list[tuple[np.ndarray, Value]] = [
        (found & first & (image.texture >= 7) & (image.mean3 >= 600) & (image.ndi_means >= 5), CLOUD),
        (found & (tile.classes >= 47), HAZE),
        (found & (image.texture <= 7) & (image.mean3 <= 700), HAZE),
        (found & first & ((image.texture >= 30) | (image.mean3 >= 800)), CLOUD),
        (found & (tile.classes <= 46) & (image.high_pass >= 1500), CLOUD),
        (found & _between(tile.classes, 18, 46) & (image.texture >= 30), CLOUD),
        (found, HAZE),
    ]
    return Table(9, rules, 0)


def table_10(tile: Context) -> Table:
    """The initial snow mask."""
    snow = (
        (tile.output_07 >= 1)
        & (tile.image.swir <= scaled_limit(280, tile.snow_scale))
        & (tile.image.ndi_nir_swir >= 0.55)
    )
    return Table(10, [(snow, 1)], 0)


def table_11(tile: SnowContext) -> Table:
    """Reclassifying snow in the large snow areas."""
    blue = tile.image.blue
    red = tile.image.red
    nir = tile.image.nir
    swir = tile.image.swir
    ndi = tile.image.ndi_nir_swir
    ndvi = tile.image.ndvi
    land = tile.image.surface == LAND
    scale = tile.snow_scale
    area = tile.snow_area >= SNOW_AREA
    clear = area & (tile.output_07 == 0)
    found = area & (tile.output_07 >= 1)
    rules: list[tuple[np.ndarray, Value]] = [
        (area & tile.initial_snow, SNOW),
        (
            clear
            & (swir <= scaled_limit(150, scale))
            & (blue >= 350)
            & (red >= 250)
            & (nir >= 150)
            & (tile.image.surface == SMALL_WATER),
            SNOW,
        ),
        (area & (blue + red < 750) & land, 0),
        (area & (red < 300) & (ndvi >= 0.22), 0),
        (area & (swir >= 360) & (ndi < 0) & (blue < 350) & (red < 340) & (ndvi >= 0.1) & land, 0),
        (clear & (swir <= scaled_limit(280, scale)) & (ndi >= 0.4) & (blue + red >= 750), SNOW),
        (found & (swir <= scaled_limit(280, scale)) & (ndi >= 0.3) & (blue >= 600), SNOW),
        (
            found
            & (swir <= scaled_limit(380, scale))
            & ((blue >= 360) | (red >= 350))
            & (ndi >= 0)
            & (blue <= 600)
            & (swir - blue <= -20)
            & (ndvi <= 0.05)
            & land,
            SNOW,
        ),
        (
            found
            & (swir <= scaled_limit(420, scale))
            & ((blue >= 420) | (red >= 400))
            & (ndi >= 0.2)
            & (blue <= 650)
            & (swir - blue <= -80)
            & (ndvi <= 0.2)
            & land,
            SNOW,
        ),
        (found & (swir <= scaled_limit(360, scale)) & (ndi >= 0.3) & (tile.image.surface >= SMALL_WATER), SNOW),
        (found & (swir <= scaled_limit(100, scale)) & (ndi >= 0) & (tile.image.surface < SMALL_WATER), SNOW),
    ]
    return Table(11, rules, tile.output_07)


def table_12(tile: ShiftContext, *, second_pass: bool = False) -> Table:
    """Adding the cloud that only the SWIR band saw."""
    holds = (tile.classes == 0) & (tile.cloud_to_the_south >= 1) & (tile.image.swir >= 450)
    if not second_pass:
        holds &= (tile.image.texture >= 30) & _between(tile.swir_quotient, 0.7, 1.3)
    return Table(12, [(holds, tile.cloud_to_the_south)], tile.classes)
