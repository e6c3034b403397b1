"""Reading a mask again."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..core.bands import Band
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.links import name_of
from ..core.machine import require_memory
from ..core.mask import MaskClass
from ..core.progress import SILENT, Progress
from ..core.scene import ArraySource, Quantity, Scene
from ..readers.ancillary.labels import NO_LABEL, label_strips
from ..readers.formats.gdal_raster import open_stored
from ..readers.inference.sensors import has_word

STEPS_ITEM = "CLOUDSIEVE_STEPS"
_IMPORT_ADVICE = "convert it with 'Import a quality band' (cloudsieve:importmask)"
_OTHER_MASKS = {
    r"c?fmask\d*": "an Fmask result",
    r"scl": "Sentinel-2's scene classification",
    r"qa60|msk.classi|msk.cldprb": "a Sentinel-2 quality layer",
    r"qa.pixel|pixel.qa|bqa|cloud.qa": "a Landsat quality band",
    r"stateqa|state.(1km|500m|250m)": "a MODIS quality band",
    r"qai": "a FORCE quality band",
    r"udm2?": "Planet's usable-data mask",
    r"clm|mg2": "a MAJA mask",
    r"omnicloudmask|ocm": "an OmniCloudMask result",
    r"csmask": "a ukis-csmask result",
    r"ql.quality": "an EnMAP quality layer",
}
_BYTES_PER_PIXEL = 5  # the mask, and the few byte images that work on it needs


class Mask(NamedTuple):
    """A mask that was read: uint8 `classes` (row, column) on `grid`, and the metadata that says how it was made."""

    path: str
    classes: np.ndarray
    grid: Grid
    record: dict[str, str]

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return name_of(self.path)

    def record_after(self, step: str, parameters: Mapping[str, object]) -> dict[str, str]:
        """Return the record of a mask made from this one: its own, with one more step."""
        given = " ".join(f"{name}={value}" for name, value in parameters.items() if value is not None)
        steps = filter(None, (self.record.get(STEPS_ITEM), f"{step} {given}".strip()))
        return {**self.record, STEPS_ITEM: "; ".join(steps)}

    def as_scene(self) -> Scene:
        """Return the mask as a scene of one band, so that a second raster can be resampled onto it."""
        return Scene(self.path, "mask", self.grid, (Band("mask"),), Quantity.UNKNOWN, ArraySource(self.classes[None]))


def sentinel2_pixel_size(path: str) -> int:
    """Return the pixel size of a Sentinel-2 product, 10, 20 or 60 m, that is nearest to a mask's."""
    with closing(open_stored(path)) as stored:
        own = stored.grid.pixel_size() or 0
    return min((10, 20, 60), key=lambda size: abs(size - own))


def read_mask(path: str, onto: Scene | None = None, progress: Progress = SILENT) -> Mask:
    """Read a mask on its own grid, or on that of the scene `onto`.

    A mask in another tool's codes is refused. One that only may be gets a warning.
    """
    name = name_of(path)
    with closing(open_stored(path, progress=progress)) as stored:
        if len(stored.bands) > 1:
            _refuse_by_name(name, stored.bands[0].name)
            raise InputError(f"{name} has {len(stored.bands)} bands, so it is not a mask; give a detector's output.")
        onto = onto or Scene(path, "mask", stored.grid, stored.bands, Quantity.UNKNOWN, stored)
        record = {key.upper().replace(" ", "_"): text for key, text in stored.items.items() if "cloudsieve" in key}
        is_ours = bool(record) or stored.bands[0].name == "Cloud mask"
        hides_a_class = 0 <= stored.no_data[0] <= MaskClass.SHADOW.value
        require_memory(_BYTES_PER_PIXEL * onto.grid.rows * onto.grid.columns, name)
        classes = np.empty(onto.grid.shape, np.uint8)
        highest = 0
        for rows, labels in label_strips(path, onto, use_no_data=not hides_a_class, progress=progress):
            labels[labels == NO_LABEL] = MaskClass.NO_DATA
            known = labels[labels != MaskClass.NO_DATA.value]
            foreign = known[(known < 0) | (known > MaskClass.SHADOW.value)]
            if foreign.size:
                _refuse_by_name(name, stored.bands[0].name)
                raise InputError(
                    f"{name} has the value {foreign[0]}, and a mask has 0 to 5 and 255; give a detector's output, or "
                    f"{_IMPORT_ADVICE}."
                )
            highest = max(highest, int(known.max(initial=0)))
            classes[rows] = labels
        if not is_ours and highest > MaskClass.CLOUD.value:
            _check_codes(name, stored.bands[0].name, is_zero_no_data=stored.no_data[0] == 0, progress=progress)
        if hides_a_class:
            progress.warn(
                f"{name} declares {stored.no_data[0]:g} as no-data, which in a mask is a class, and is read as that "
                "class; use 255 for no-data."
            )
    return Mask(path, classes, onto.grid, record)


def _refuse_by_name(name: str, band_name: str) -> None:
    """Raise if the name of a file or of its band is that of a product's or another tool's mask."""
    for words, kind in _OTHER_MASKS.items():
        if has_word(words, f"{name} {band_name}"):
            raise InputError(f"{name} is {kind}, whose codes are not Cloudsieve's; {_IMPORT_ADVICE}.")


def _check_codes(name: str, band_name: str, *, is_zero_no_data: bool, progress: Progress) -> None:
    """Judge a mask from elsewhere that has more than 0 and 1. Tools agree on those two, and on no others."""
    _refuse_by_name(name, band_name)
    if is_zero_no_data:
        raise InputError(f"{name} has 0 for no-data and classes from 1 up, as Fmask writes them; {_IMPORT_ADVICE}.")
    progress.warn(
        f"{name} was not made by Cloudsieve, and is read as 0 clear, 1 cloud, 2 thin cloud, 3 and 4 snow, 5 shadow; "
        f"if it has other codes, {_IMPORT_ADVICE}."
    )
