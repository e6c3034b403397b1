"""index.html: the quick-looks of a batch on one page, from the clearest scene to the cloudiest."""

from __future__ import annotations

import os
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from ..core.mask import MASK_LEGEND
from ..rasters.staging import Staging
from .report import legend_html

NAME = "index.html"
_STYLE = (
    "body{font-family:sans-serif;margin:2em;background:#fff;color:#222}"
    "figure{display:inline-block;vertical-align:top;margin:0 1em 1.5em 0;width:28em;overflow-wrap:anywhere}"
    "img{width:100%;max-height:20em;object-fit:contain;background:#eee}small{color:#a04000}"
    "table{border-collapse:collapse}td{border:1px solid #bbb;padding:.3em .8em}"
)


class Entry(NamedTuple):
    """One scene. `quicklook` is a path within the page's folder, and `cloud_cover` is None if there is no mask."""

    scene: str
    cloud_cover: float | None
    quicklook: str
    status: str
    message: str


def write_contact_sheet(folder: Path, rows: Sequence[Entry]) -> None:
    """The page refers to the quick-looks by relative paths, so the folder may be moved or shared whole."""
    masked = sorted((row for row in rows if row.cloud_cover is not None), key=lambda row: (row.cloud_cover, row.scene))
    others = [row for row in rows if row.cloud_cover is None]
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>Scenes by cloud cover</title>',
        f"<style>{_STYLE}</style></head><body>",
        "<h1>Scenes by cloud cover</h1>",
        f"<p>The clearest come first. {legend_html(MASK_LEGEND)}</p>",
        *map(_figure, masked),
    ]
    if others:
        parts += ["<h2>With no mask</h2>", "<table>", *map(_table_row, others), "</table>"]
    with Staging() as staging:
        staging.reserve(str(folder / NAME), (".html",))
        with staging.writing(str(folder / NAME)) as path:
            path.write_text("\n".join([*parts, "</body></html>\n"]), encoding="utf-8", errors="backslashreplace")


def _figure(row: Entry) -> str:
    picture = "./" + quote(os.fsencode(row.quicklook))
    warning = f"<br><small>{escape(row.message)}</small>" if row.message else ""
    return (
        f'<figure><a href="{picture}"><img loading="lazy" src="{picture}" alt="The scene, and its mask"></a>'
        f"<figcaption><b>{row.cloud_cover:.1f} %</b> {escape(row.scene)}{warning}</figcaption></figure>"
    )


def _table_row(row: Entry) -> str:
    return "<tr>" + "".join(f"<td>{escape(text)}</td>" for text in (row.scene, row.status, row.message)) + "</tr>"
