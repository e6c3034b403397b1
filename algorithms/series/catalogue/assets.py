"""Opening the images of one listed scene, with links that are signed, and signed again when they expire."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.progress import Progress
from ...masks.quality.kinds import KINDS
from ...network.failures import FetchError
from ...network.pauses import Pauses
from ...network.ranges import Part, fetch_range
from ...network.requests import Request
from ...readers.formats.remote_tiff import open_remote_tiff
from ...readers.formats.stac import Asset
from ...readers.formats.stored import StoredRaster
from ...readers.products.stac_item import open_asset, stacked_assets
from .client import REFUSALS
from .listing import Listing
from .query import Catalogue
from .tokens import Tokens, service_for

_ESA_SCALE = 1e-4
_ESA_OFFSET = -0.1
_FIRST_BASELINE_WITH_OFFSET = 4.0


def quality_asset(scene: Listing) -> tuple[str, Asset] | None:
    """Return the name, such as SCL, and the asset of a scene's own cloud mask; None if it has none that we know."""
    readable = [asset for asset in scene.item.others if asset.file or asset.link]
    found = ((kind.found_in(asset.key), asset) for kind in KINDS.values() for asset in readable)
    return next(((match[0].upper(), asset) for match, asset in found if match), None)


class SceneAssets:
    """The images of one scene, for one thread."""

    def __init__(
        self, scene: Listing, catalogue: Catalogue, tokens: Tokens, pauses: Pauses, progress: Progress
    ) -> None:
        self._scene = scene
        self._links = _links_of(scene)
        self._catalogue = catalogue
        self._tokens = tokens
        self._pauses = pauses
        self._progress = progress

    def open_bands(self) -> StoredRaster:
        """Return all the spectral bands on the grid of the finest. Only their headers have been fetched."""
        raster = stacked_assets(self._scene.item, self._scene.id, self.open, None, self._progress)
        return _with_esas_scale(raster, self._scene)

    def open(self, asset: Asset) -> StoredRaster:
        """Open one image. A file, or a link to anything but a TIFF, is left to GDAL."""
        if asset.file or not asset.link:
            return open_asset(asset, self._progress)
        tiff = open_remote_tiff(asset.link, partial(self._fetch, asset.key))
        return tiff or open_asset(asset._replace(link=self._signed(asset.key)), self._progress)

    def _signed(self, key: str) -> str:
        return self._tokens.signed(self._links[key], self._scene)

    def _fetch(self, key: str, start: int, stop: int) -> Part:
        def from_link(link: str) -> Part:
            request = Request(link, headers=self._catalogue.login_for(link))
            return fetch_range(request, start, stop, self._progress, self._pauses)

        link = self._signed(key)
        try:
            return from_link(link)
        except FetchError as error:
            if error.status not in REFUSALS or (renewed := self._renewed(key, link)) == link:
                raise
        return from_link(renewed)

    def _renewed(self, key: str, refused: str) -> str:
        """Return a link with a new token: from the preset's service, or else as the catalogue signs it now."""
        if service_for(refused, self._scene):
            return self._tokens.signed(self._links[key], self._scene, refused=refused)
        if "?" in refused and (listed := self._catalogue.listed_again(self._scene)):
            self._links.update(_links_of(listed))
        return self._links[key]


def _links_of(scene: Listing) -> dict[str, str]:
    return {asset.key: asset.link for asset in (*scene.item.assets, *scene.item.others) if asset.link}


def _with_esas_scale(raster: StoredRaster, scene: Listing) -> StoredRaster:
    """State the scale and offset where the preset knows them, since a clip under cloud has no dark pixel to tell by."""
    baseline = scene.number("s2:processing_baseline")
    if baseline is None or not (scene.preset and scene.preset.has_esas_numbers) or (raster.scale != 1).any():
        return raster
    return replace(
        raster,
        scale=np.full_like(raster.scale, _ESA_SCALE),
        offset=np.full_like(raster.offset, _ESA_OFFSET if baseline >= _FIRST_BASELINE_WITH_OFFSET else 0),
        no_data=np.zeros_like(raster.no_data),
    )
