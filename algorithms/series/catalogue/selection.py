"""Which of the listed scenes are needed: one version of each, and one tile where several show the same ground."""

from __future__ import annotations

import datetime
from collections.abc import Sequence

from ...core.progress import Progress
from .listing import Listing
from .region import Region

_ONE_OVERPASS = datetime.timedelta(minutes=10)  # the next orbit comes 100 minutes later
_LEAST_COMMON_SHARE = 0.9  # of two versions' footprints; the two parts of a divided tile share far less


def needed_scenes(scenes: Sequence[Listing], region: Region | None, margin: float, progress: Progress) -> list[Listing]:
    """Return the scenes to read, in order of time. A tile suffices if it has the region with `margin` metres around."""
    needed = [scene for scene in scenes if scene.time is None]
    older_count = 0
    overlapping_count = 0
    for overpass in _overpasses(scenes):
        latest = _latest_versions(overpass)
        tiles = _enough_tiles(latest, region, margin)
        older_count += len(overpass) - len(latest)
        overlapping_count += len(latest) - len(tiles)
        needed += tiles
    if older_count:
        progress.info(f"Scenes left out, since they were processed again later: {older_count}.")
    if overlapping_count:
        progress.info(f"Scenes left out, since another tile of their date has the whole area: {overlapping_count}.")
    return sorted(needed, key=lambda scene: (scene.time.timestamp() if scene.time else 0, scene.id))


def _overpasses(scenes: Sequence[Listing]) -> list[list[Listing]]:
    """Group the scenes of one collection that one satellite took within minutes."""
    timed = [((scene.collection, scene.platform), scene.time, scene) for scene in scenes if scene.time]
    groups: list[list[Listing]] = []
    last = None
    for source, time, scene in sorted(timed, key=lambda each: each[:2]):
        if last is None or source != last[0] or time - last[1] > _ONE_OVERPASS:
            groups.append([])
        groups[-1].append(scene)
        last = source, time
    return groups


def _latest_versions(overpass: Sequence[Listing]) -> list[Listing]:
    kept: list[Listing] = []
    for scene in sorted(overpass, key=lambda scene: scene.version, reverse=True):
        if not any(_show_the_same_ground(scene, later) for later in kept):
            kept.append(scene)
    return kept


def _show_the_same_ground(one: Listing, other: Listing) -> bool:
    if one.footprint is None or other.footprint is None:
        return False
    common = one.footprint.Intersection(other.footprint).GetArea()
    return bool(common >= _LEAST_COMMON_SHARE * max(one.footprint.GetArea(), other.footprint.GetArea()))


def _enough_tiles(tiles: list[Listing], region: Region | None, margin: float) -> list[Listing]:
    """The choice goes by the id, so that it falls on the same tile, and so the same grid, on every date."""
    if region is None:
        return tiles
    needed = []
    for part in region.parts:
        wanted = part.box_with_margin(margin)
        whole = [tile for tile in tiles if tile.footprint is not None and tile.footprint.Contains(wanted)]
        if whole:
            needed.append(min(whole, key=lambda tile: (-tile.baseline, tile.id)))
        else:
            needed += [tile for tile in tiles if part.meets(tile.footprint)]
    return list(dict.fromkeys(needed))
