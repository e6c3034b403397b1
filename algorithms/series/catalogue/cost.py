"""About how much a run will fetch, judged from the items alone, so that too much is refused before any of it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.errors import InputError
from ...core.progress import Progress
from ...readers.formats.stac import Asset
from ...readers.products.stac_item import chosen_assets
from .listing import Listing
from .region import Region, bounds_of, size_in_metres

_TILE_SIDE = 512  # pixels; the default of cloud-optimised GeoTIFFs
_BYTES_PER_PIXEL = 1.5  # of 16-bit reflectance, compressed
# For an item that does not state them, as in Sentinel-2.
_USUAL_PIXEL_SIZE = 10.0  # m
_USUAL_SIDE = 110_000.0  # m
_USUAL_BAND_COUNT = 12


def megabytes_of(scene: Listing, region: Region | None, margin: float) -> float:
    """Return about how much a scene's clip takes to fetch. `margin` is in metres."""
    whole = size_in_metres(bounds_of(scene.footprint)) if scene.footprint is not None else (_USUAL_SIDE, _USUAL_SIDE)
    boxes = [part.box_with_margin(margin) for part in (region.parts if region else ()) if part.meets(scene.footprint)]
    sizes = [size_in_metres(bounds_of(box)) for box in boxes] or [whole]
    links = [asset for asset in chosen_assets(scene.item, scene.id) if not asset.file]
    pixels = sum(_pixels_of(asset, size, whole) for asset in links for size in sizes)
    return pixels * _BYTES_PER_PIXEL / 1e6


def announce(
    scenes: Sequence[Listing], missing: Sequence[Listing], megabytes: float, limit: float, progress: Progress
) -> None:
    """Say what fetching the `missing` scenes will take, or refuse it if that is over `limit` megabytes."""
    days = {scene.day for scene in scenes}
    missing_days = {scene.day for scene in missing}
    size = f"about {_rounded(megabytes):,g} MB"
    if megabytes > limit:
        raise InputError(
            f"The {len(missing_days):,} dates would take {size} to fetch, which is over the limit of {limit:,g} MB; "
            "choose a smaller area, narrow START and END, lower MAX_CLOUD_COVER, or raise MAX_DOWNLOAD."
        )
    found = f"{len(days):,} {'date' if len(days) == 1 else 'dates'} found"
    if not missing:
        progress.info(f"{found}, and all are among the clips already: 0 MB to fetch.")
    elif len(missing) < len(scenes):
        progress.info(f"{found}, of which {len(missing_days):,} not yet among the clips: {size} to fetch.")
    else:
        progress.info(f"{found}: {size} to fetch.")


def _pixels_of(asset: Asset, wanted: tuple[float, float], whole: tuple[float, float]) -> float:
    """Whole tiles are fetched, and a window that lies anywhere touches one tile more than its length, on average."""
    pixel_size = asset.pixel_size or _USUAL_PIXEL_SIZE
    shape = asset.shape or [side / pixel_size for side in whole]
    sides = [min(metres / pixel_size + _TILE_SIDE, side) for metres, side in zip(wanted, shape)]
    return math.prod(sides) * (len(asset.bands) or _USUAL_BAND_COUNT)


def _rounded(megabytes: float) -> float:
    return float(f"{megabytes:.2g}")
