"""The catalogues that need no account, and what their documentation says that their items do not."""

from __future__ import annotations

import re
from typing import NamedTuple


class Preset(NamedTuple):
    """`collections` are those that can be read for free; the first is the default.

    Links to a host that ends in `signed_hosts` need a token from `token_address`, followed by the collection's id.
    With `has_esas_numbers`, Sentinel-2 is stored as ESA made it, though the items state no scale or offset.
    """

    address: str
    collections: tuple[str, ...]
    token_address: str = ""
    signed_hosts: str = ""
    has_esas_numbers: bool = False


PRESETS = {
    # github.com/Element84/earth-search. Its Landsat and its level 1C lie in buckets that charge the reader.
    "earth-search": Preset(
        address="https://earth-search.aws.element84.com/v1",
        collections=("sentinel-2-l2a", "sentinel-2-c1-l2a"),
    ),
    # planetarycomputer.microsoft.com/docs/concepts/sas
    "planetary-computer": Preset(
        address="https://planetarycomputer.microsoft.com/api/stac/v1",
        collections=("sentinel-2-l2a", "landsat-c2-l2"),
        token_address="https://planetarycomputer.microsoft.com/api/sas/v1/token/",  # nosec B106
        signed_hosts=".blob.core.windows.net",
        has_esas_numbers=True,
    ),
}


def preset_named(text: str) -> Preset | None:
    """Return the preset that a user means by a name such as 'Earth Search'."""
    return next((preset for name, preset in PRESETS.items() if _letters(name) == _letters(text)), None)


def preset_at(address: str) -> Preset | None:
    """Return the preset whose API an address belongs to."""
    path = address.partition("?")[0] + "/"
    return next((preset for preset in PRESETS.values() if path.startswith(preset.address.rstrip("/") + "/")), None)


def _letters(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.lower())
