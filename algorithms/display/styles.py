"""The QGIS styles and legends of the tools' outputs. `rasters/styles.py` has the general ones that writers need."""

from __future__ import annotations

import colorsys
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from ..core.grid import Window
from ..core.legend import LegendEntry
from ..core.scene import Scene
from ..masks.apply import storage_of, stored_numbers
from ..masks.cover import Status
from ..rasters.styles import colour_style
from .colour import colour_bands

# Okabe and Ito's colours, as in a mask's own legend.
STATUS_COLOURS = {
    Status.USABLE: "#009e73",
    Status.CLOUD: "#e69f00",
    Status.SHADOW: "#cc79a7",
    Status.SNOW: "#0072b2",
    Status.NO_DATA: "#bebebe",
}
_PARTLY_CLEAR_COLOUR = "#99d8c7"
# Steps of cloud cover in percent, from clear to overcast, in colours of ColorBrewer's RdYlBu.
_FOOTPRINT_STEPS = ((0, 10, "44,123,182"), (10, 30, "171,217,233"), (30, 60, "253,174,97"), (60, 100, "215,25,28"))
_WHITE_REFLECTANCE = 0.35
_NEVER_CLEAR_COLOUR = "#d55e00"
_PALEST = np.array([222, 235, 247])
_DARKEST = np.array([8, 48, 107])
_GOLDEN_TURN = 0.381966  # of the colour circle, which keeps any few hues in a row far apart


def cover_style(fields: Sequence[str], min_clear: float) -> str:
    """Return a style that is green where a polygon is usable, and elsewhere has the colour of what hides most of it.

    `fields` are the layer's names for those of a Cover. The rules are those of `Cover.status`.
    """
    *shares, no_data = ('"' + field.replace('"', '""') + '"' for field in fields)
    cloud, shadow, snow, clear = (f"round(coalesce({share}, 0) * (100 - {no_data}) / 100, 4)" for share in shares)
    rules = [
        (f"{clear} >= 100", "Usable: all clear", STATUS_COLOURS[Status.USABLE]),
        (f"{clear} >= {min_clear} AND {clear} < 100", f"Usable: at least {min_clear:g} % clear", _PARTLY_CLEAR_COLOUR),
    ]
    hidden = {Status.CLOUD: cloud, Status.SHADOW: shadow, Status.SNOW: snow, Status.NO_DATA: no_data}
    unmatched = f"{clear} < {min_clear}"
    for status, share in hidden.items():
        is_largest = f"{share} >= max({', '.join(hidden.values())})"
        rules.append((f"{unmatched} AND {is_largest}", f"Not usable: {status.value.lower()}", STATUS_COLOURS[status]))
        unmatched += f" AND NOT ({is_largest})"

    listed = ""
    symbols = ""
    for number, (condition, label, colour) in enumerate(rules):
        listed += f'<rule key="{number}" symbol="{number}" filter="{escape(condition)}" label="{label}"/>\n'
        symbols += (
            f'<symbol type="fill" name="{number}" alpha="0.8"><layer class="SimpleFill" enabled="1">'
            f'<Option type="Map"><Option type="QString" name="color" value="{colour}"/></Option></layer></symbol>\n'
        )
    return (
        '<!DOCTYPE qgis>\n<qgis version="3.22.0" styleCategories="Symbology">\n<renderer-v2 type="RuleRenderer">\n'
        f'<rules key="cover">\n{listed}</rules>\n<symbols>\n{symbols}</symbols>\n</renderer-v2>\n</qgis>\n'
    )


def footprint_style(*, has_dates: bool) -> str:
    """Return a style for the footprints of scenes, from blue to red with their field cloud_cover.

    With `has_dates`, the temporal controller shows each for the day in its field date.
    """
    temporal = (
        f'<temporal enabled="{int(has_dates)}" mode="1" startField="date" fixedDuration="1" durationUnit="d" '
        'limitMode="0" accumulate="0"/>\n'
    )
    ranges = ""
    symbols = ""
    for number, (low, high, colour) in enumerate(_FOOTPRINT_STEPS):
        ranges += (
            f'<range lower="{low}" upper="{high}" symbol="{number}" label="{low} to {high} % cloud" render="true"/>\n'
        )
        options = {"color": f"{colour},90", "outline_color": f"{colour},255", "outline_width": "0.5"}
        listed = "".join(f'<Option type="QString" name="{name}" value="{text}"/>' for name, text in options.items())
        symbols += (
            f'<symbol type="fill" name="{number}" alpha="1"><layer class="SimpleFill" enabled="1">'
            f'<Option type="Map">{listed}</Option></layer></symbol>\n'
        )
    return (
        f'<!DOCTYPE qgis>\n<qgis version="3.22.0" styleCategories="Symbology|Temporal">\n{temporal}'
        '<renderer-v2 type="graduatedSymbol" attr="cloud_cover" graduatedMethod="GraduatedColor">\n'
        f"<ranges>\n{ranges}</ranges>\n<symbols>\n{symbols}</symbols>\n</renderer-v2>\n</qgis>\n"
    )


def true_colour_style(scene: Scene) -> str:
    """Return a true-colour style. QGIS stretches the stored numbers times the file's own scale."""
    storage = storage_of(scene)
    bands = colour_bands(scene)
    red, green, blue = (band + 1 for band in bands)
    middle = Window(scene.grid.rows // 2, 0, 1, scene.grid.columns)
    physical = scene.read(bands, middle)
    lit = physical > 0
    if not lit.any():
        return colour_style(red, green, blue, 1)
    numbers = stored_numbers(scene, storage, bands, middle)
    shown = numbers * storage.scale[bands, None, None] + storage.offset[bands, None, None]
    if scene.is_reflectance:
        white = _WHITE_REFLECTANCE * np.median(shown[lit] / physical[lit])
    else:
        white = np.percentile(shown[lit], 90)
    return colour_style(red, green, blue, float(white))


def count_legend(most: int) -> list[LegendEntry]:
    """Return the legend of a composite's number of clear dates, from 0 to `most`."""
    legend = [LegendEntry(0, "Never clear", _NEVER_CLEAR_COLOUR, 255)]
    for count in range(1, most + 1):
        colour = _PALEST + (_DARKEST - _PALEST) * (count - 1) / max(most - 1, 1)
        legend.append(LegendEntry(count, f"{count} clear {'date' if count == 1 else 'dates'}", _as_hex(colour), 255))
    return legend


def source_legend(titles: Mapping[int, str]) -> list[LegendEntry]:
    """Return the legend of a composite's sources, given each image's title by its number."""
    legend = []
    for number, title in sorted(titles.items()):
        colour = 255 * np.array(colorsys.hsv_to_rgb(number * _GOLDEN_TURN % 1, 0.6, 0.9))
        legend.append(LegendEntry(number, title, _as_hex(colour), 255))
    return legend


def _as_hex(colour: np.ndarray) -> str:
    return "#" + bytes(colour.astype(np.uint8).tolist()).hex()
