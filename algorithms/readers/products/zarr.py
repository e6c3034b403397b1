"""Zarr: Sentinel-2 in ESA's EOPF format, or any store with a variable a band or a cube, as xarray writes it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Scene
from ..formats.multidim import ROOT
from ..formats.variable_groups import image_groups, image_in_groups
from ..formats.zarr import EOPF_BANDS, ZarrStore, eopf_attributes, is_store, store_of
from ..inference.plain_raster import calibrated_scene
from ..inference.time_axis import one_date
from ..options import ReadOptions
from ..product import Group, Product


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    if is_store(folder):
        yield Group(folder, names)


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    store = ZarrStore(path)
    try:
        is_eopf = bool(store.groups_in(EOPF_BANDS))
        groups = image_groups(store, EOPF_BANDS if is_eopf else ROOT)
        if not groups:
            raise InputError(f"{store.name} holds no spectral bands; choose the store of an optical image.")
        attributes = eopf_attributes(store) if is_eopf else store.attributes
        date = one_date(groups, attributes, options.time_step)
        stored = image_in_groups(path, date.groups, date.attributes, options.pixel_size)
    except BaseException:
        store.close()
        raise
    if is_eopf:
        stored = replace(stored, bands=tuple(replace(band, name=band.name.upper()) for band in stored.bands))
    scene = date.noted_in(calibrated_scene(replace(stored, close=store.close), options, progress))
    return replace(scene, product="Sentinel-2 in EOPF Zarr") if is_eopf else scene


PRODUCT = Product(
    name="Zarr",
    claim=store_of,
    open=_open,
    groups=_groups,
    takes_options=True,
)
