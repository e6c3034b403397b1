"""QGIS layer styles (.qml), written without QGIS. QGIS applies the one beside a raster when it opens it."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.legend import PALE_TO_DARK, LegendEntry

# QGIS starts the styles that it saves in another way, so this marks Cloudsieve's own.
STYLE_HEAD = '<!DOCTYPE qgis>\n<qgis version="3.22.0" styleCategories="Symbology">\n'
_CHECKSUM_MARK = "<!-- Cloudsieve replaces this file only while it has the checksum "


def style_path(raster: str | Path) -> Path:
    """Return where QGIS looks for a raster's style."""
    return Path(raster).with_suffix(".qml")


def spare_style_path(raster: str | Path) -> Path:
    """Return where an output's style goes if `style_path` is taken by a style that must be kept."""
    return Path(f"{raster}.qml")


def written_style_path(raster: str | Path) -> Path:
    """Return where the style of an output that was just written is."""
    spare = spare_style_path(raster)
    return spare if spare.exists() else style_path(raster)


def write_style(raster: str | Path, style: str) -> None:
    """Write a style beside a file. It ends in its checksum, by which a later run knows that no one has edited it."""
    style_path(raster).write_bytes((style + _checksum_line(style)).encode("utf-8"))


def is_own_style(path: Path) -> bool:
    """Whether a file is a style as Cloudsieve wrote it. Those of versions up to 0.3 have no checksum."""
    try:
        text = path.read_text("utf-8")
    except (OSError, UnicodeError):
        return False
    style, mark, checksum = text.partition(_CHECKSUM_MARK)
    return mark + checksum == _checksum_line(style) if mark else text.startswith(STYLE_HEAD)


def is_raster_style(path: Path) -> bool:
    """Whether one of Cloudsieve's own styles is for a raster, and not for polygons."""
    return "<rasterrenderer" in path.read_text("utf-8")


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
        for value, colour in zip(np.linspace(low, high, len(PALE_TO_DARK)), PALE_TO_DARK)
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


def polygon_style(legend: Sequence[LegendEntry]) -> str:
    """Return a style for polygons with a field 'class': an outline and a faint fill in each class's colour."""
    categories = ""
    symbols = ""
    for entry in legend:
        value = int(entry.value)
        colour = ",".join(map(str, entry.rgba[:3]))
        categories += f'<category value="{value}" symbol="{value}" label="{_escaped(entry.label)}" render="true"/>\n'
        options = {"color": f"{colour},70", "outline_color": f"{colour},255", "outline_width": "0.4"}
        listed = "".join(f'<Option type="QString" name="{name}" value="{text}"/>' for name, text in options.items())
        symbols += (
            f'<symbol type="fill" name="{value}" alpha="1"><layer class="SimpleFill" enabled="1">'
            f'<Option type="Map">{listed}</Option></layer></symbol>\n'
        )
    return (
        f'{STYLE_HEAD}<renderer-v2 type="categorizedSymbol" attr="class">\n<categories>\n{categories}</categories>\n'
        f"<symbols>\n{symbols}</symbols>\n</renderer-v2>\n</qgis>\n"
    )


def _checksum_line(style: str) -> str:
    return f"{_CHECKSUM_MARK}{zlib.crc32(style.encode('utf-8')):08x} -->\n"


def _document(attributes: str, body: str) -> str:
    return (
        f"{STYLE_HEAD}<pipe>\n"
        f'<rasterrenderer {attributes} opacity="1" alphaBand="-1">\n{body}\n</rasterrenderer>\n</pipe>\n</qgis>\n'
    )


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
