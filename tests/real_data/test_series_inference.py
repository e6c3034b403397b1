"""The offset and the level that are inferred for the reference scenes, none of which states them or has an offset."""

import json

import pytest

from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import open_scene

LEVELS = {
    "narrabeen": Quantity.TOA_REFLECTANCE,
    "portugal-santarem": Quantity.SURFACE_REFLECTANCE,
    "romania-bihor": Quantity.SURFACE_REFLECTANCE,
}


@pytest.mark.parametrize("place", LEVELS)
def test_no_cloudy_date_gets_an_offset_and_a_wrong_level_is_a_warning(real_data, place):
    skies = json.loads((real_data / "series/skies.json").read_text())
    cloudy = [name for name, sky in skies.items() if name.startswith(place) and sky in ("veil", "overcast")]
    assert cloudy
    for name in cloudy:
        warnings = []
        with open_scene(real_data / "series" / name, progress=Progress(warn=warnings.append)) as scene:
            assert not scene.storage.inferred[1].any(), name
            assert scene.quantity is LEVELS[place] or "QUANTITY" in " ".join(warnings), name
