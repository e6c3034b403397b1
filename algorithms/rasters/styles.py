"""QGIS layer styles (.qml), written without QGIS. QGIS applies the one beside a raster when it opens it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..legend import LegendEntry

_DRY_TO_WET = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")  # ColorBrewer's YlGnBu


def style_path(raster: str | Path) -> Path:
    """Return where QGIS looks for a raster's style."""
    return Path(raster).with_suffix(".qml")


def class_style(legend: Sequence[LegendEntry]) -> str:
    """Return a style with one colour for each class."""
    entries = "".join(
        f'<paletteEntry value="{int(entry.value)}" color="{entry.colour}" alpha="{entry.alpha}" '
        f'label="{_escaped(entry.label)}"/>\n'
        for entry in legend
    )
    return _document('type="paletted" band="1"', f"<colorPalette>\n{entries}</colorPalette>")


def ramp_style(values: np.ndarray) -> str:
    """Return a style that runs from pale to dark blue over most of `values`."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (2, 98)) if known.size else (0.0, 1.0)
    high = max(high, low + 0.01)
    items = "".join(
        f'<item value="{value:.6g}" color="{colour}" alpha="255" label="{value:.2f}"/>\n'
        for value, colour in zip(np.linspace(low, high, len(_DRY_TO_WET)), _DRY_TO_WET)
    )
    return _document(
        f'type="singlebandpseudocolor" band="1" classificationMin="{low:.6g}" classificationMax="{high:.6g}"',
        f'<rastershader><colorrampshader colorRampType="INTERPOLATED" clip="0" minimumValue="{low:.6g}" '
        f'maximumValue="{high:.6g}">\n{items}</colorrampshader></rastershader>',
    )


def colour_style(red: int, green: int, blue: int, white: float) -> str:
    """Return a colour composite of three band numbers, each stretched from 0 to `white`."""
    stretches = "".join(
        f"<{colour}ContrastEnhancement><minValue>0</minValue><maxValue>{white:g}</maxValue>"
        f"<algorithm>StretchToMinimumMaximum</algorithm></{colour}ContrastEnhancement>\n"
        for colour in ("red", "green", "blue")
    )
    return _document(f'type="multibandcolor" redBand="{red}" greenBand="{green}" blueBand="{blue}"', stretches)


def _document(attributes: str, body: str) -> str:
    return (
        '<!DOCTYPE qgis>\n<qgis version="3.22.0" styleCategories="Symbology">\n<pipe>\n'
        f'<rasterrenderer {attributes} opacity="1" alphaBand="-1">\n{body}\n</rasterrenderer>\n</pipe>\n</qgis>\n'
    )


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
