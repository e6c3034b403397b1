"""BEAM-DIMAP, as BEAM and SNAP save any product: a .dim file, and a .data folder with a file a band."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.bands import Band
from ...core.errors import InputError
from ...core.grid import Grid, Window
from ...core.machine import require_memory
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats import chris_layout as chris
from ..formats.band_files import stacked, working_grid
from ..formats.band_names import is_ancillary
from ..formats.gdal_raster import open_stored
from ..formats.sensors import band_code
from ..formats.stored import StoredRaster
from ..formats.text_values import day_of_year_in
from ..formats.tie_points import TiePoints
from ..formats.units import factor_of_unit
from ..formats.xml_tree import Element, read_xml
from ..inference.plain_raster import calibrated_scene
from ..inference.sun_grid import under_one_sun
from ..options import ReadOptions
from ..product import Group, Product

# A product may hold several sets of bands; the first of these that it has is read.
_BAND_SETS = (
    (re.compile(r"(?<!ir)radiance", re.IGNORECASE), Quantity.RADIANCE),
    (re.compile(r"^(?!.*(surf|boa|toc)).*(toa|reflectance)", re.IGNORECASE), Quantity.TOA_REFLECTANCE),
    (re.compile(r"^refl|reflectance", re.IGNORECASE), Quantity.SURFACE_REFLECTANCE),
)


def _claim(path: str) -> str | None:
    """Return the .dim file that `path` is, or is the .data folder of."""
    given = Path(path)
    header = given.with_suffix(".dim") if given.suffix.lower() == ".data" else given
    return str(header) if header.suffix.lower() == ".dim" and header.is_file() else None


def _owner_of(path: str) -> str | None:
    """Return the .dim file whose .data folder holds a path."""
    folders = (folder for folder in list(Path(path).absolute().parents)[:2] if folder.suffix.lower() == ".data")
    return next((_claim(str(folder)) for folder in folders), None) if Path(path).exists() else None


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    document = read_xml(path)
    name = Path(path).name
    entries = {entry.text("BAND_NAME"): entry for entry in document.all("Spectral_Band_Info")}
    spectral, quantity = _spectral_bands(entries, name)
    folder = _data_folder(path, document)
    if quantity is Quantity.UNKNOWN:
        return _inferred_scene(path, document, spectral, options, progress)
    options.warn_if_unused(progress)
    source = replace(
        stacked(path, [_band(folder, entry, quantity) for entry in spectral]), items={}, finds_uniform_fill=False
    )
    bands = source.bands
    product = f"{document.text('PRODUCT_TYPE')} in BEAM-DIMAP"
    scene = Scene(
        path=path,
        product=product,
        grid=source.grid,
        bands=bands,
        quantity=quantity,
        source=source,
        files=(path, *source.files),
        storage=source.storage()._replace(read=None),
    )
    header = next((each for each in document.all("MDElem") if each.attributes.get("name") == "MPH"), Element(""))
    attributes = chris.normalised_attributes(
        {each.attributes.get("name", ""): each.content for each in header.all("MDATTR")}
    )
    if "chris mode" not in attributes:
        day = day_of_year_in(document.text("PRODUCT_SCENE_RASTER_START_TIME"))
        zenith = _mean_angle(folder, "sun_zenith", "SZA")
        scene = replace(
            scene,
            grid=_located(scene.grid, folder),
            day_of_year=day,
            sun_zenith=zenith if zenith is not None and 0 <= zenith < 90 else None,
            sun_azimuth=_mean_angle(folder, "sun_azimuth", "SAA"),
        )
        needs_sun = quantity is Quantity.RADIANCE and options.sun_zenith is None
        angles = _sun_zenith(folder, document, scene.grid.shape) if needs_sun else None
        return under_one_sun(scene, angles) if angles else scene
    masks = [_file(folder, f"mask_{n}") for n in range(1, len(bands) + 1) if f"mask_{n}" in entries]
    return _as_chris(chris.with_attributes(scene, attributes), masks, "noise reduction" in attributes, progress)


def _inferred_scene(
    path: str, document: Element, spectral: list[Element], options: ReadOptions, progress: Progress
) -> Scene:
    """Open bands whose names do not say what they hold, such as Sentinel-2's, at one resolution or several."""
    folder = _data_folder(path, document)
    rasters = [_band(folder, entry, Quantity.UNKNOWN) for entry in spectral]
    stated = {
        "product type": document.text("PRODUCT_TYPE"),
        "acquisition date": document.text("PRODUCT_SCENE_RASTER_START_TIME"),
        "sun zenith": _mean_angle(folder, "sun_zenith", "SZA"),
        "sun azimuth": _mean_angle(folder, "sun_azimuth", "SAA"),
    }
    stored = stacked(path, rasters, grid=working_grid(rasters, options.pixel_size), progress=progress)
    items = {key: str(value) for key, value in {**stated, "units": stored.unit_of(0)}.items() if value}
    scene = calibrated_scene(replace(stored, items=items), options, progress)
    return replace(scene, product=f"{stated['product type']} in BEAM-DIMAP")


def _spectral_bands(entries: dict[str, Element], name: str) -> tuple[list[Element], Quantity]:
    for pattern, quantity in _BAND_SETS:
        found = [
            entry
            for band, entry in entries.items()
            if pattern.search(band) and (entry.number("BAND_WAVELEN") or 0) > 0 and not band.endswith(("_err", "_unc"))
        ]
        if found:
            return found, quantity
    stored = [entry for entry in entries.values() if entry.text("VIRTUAL_BAND").lower() != "true"]
    if found := [
        entry
        for entry in stored
        if (entry.number("BAND_WAVELEN") or 0) > 0 and not is_ancillary(entry.text("BAND_NAME"))
    ]:
        return found, Quantity.UNKNOWN
    if found := [
        entry for entry in stored if band_code(entry.text("BAND_NAME")) and not is_ancillary(entry.text("BAND_NAME"))
    ]:
        return found, Quantity.UNKNOWN
    raise InputError(f"{name} has no radiance or reflectance bands with wavelengths; choose the image's own product.")


def _data_folder(path: str, document: Element) -> Path:
    """Users rename the .dim alone, or it and its folder together."""
    own = Path(path).with_suffix(".data")
    stated = own.parent / re.split(r"[/\\]", document.first("DATA_FILE_PATH").attributes.get("href", ""))[0]
    return stated if not own.is_dir() and stated.suffix == ".data" else own


def _file(folder: Path, band: str) -> StoredRaster:
    header = folder / f"{Path(band).name}.hdr"
    if not header.is_file():
        raise InputError(f"{folder.name}/{header.name} is missing; copy the whole .data folder along with the .dim.")
    return open_stored(str(header))


def _band(folder: Path, entry: Element, quantity: Quantity) -> StoredRaster:
    unit = (factor_of_unit(entry.text("PHYSICAL_UNIT")) or 1) if quantity is Quantity.RADIANCE else 1
    band = Band(
        name=entry.text("BAND_NAME"),
        wavelength=max(entry.number("BAND_WAVELEN") or 0, 0) or None,
        width=entry.number("BANDWIDTH") or None,
        irradiance=max(entry.number("SOLAR_FLUX") or 0, 0) or None,
    )
    declared = entry.text("NO_DATA_VALUE_USED").lower() == "true"
    return replace(
        _file(folder, entry.text("BAND_NAME")),
        bands=(band,),
        units=(entry.text("PHYSICAL_UNIT"),) if quantity is Quantity.UNKNOWN else (),
        scale=np.array([(entry.number("SCALING_FACTOR") or 1) * unit]),
        offset=np.array([(entry.number("SCALING_OFFSET") or 0) * unit]),
        no_data=np.array([entry.number("NO_DATA_VALUE") if declared else None], float),
    )


def _angle_layer(folder: Path, *names: str) -> StoredRaster | None:
    """Return the tie-point grid or the band that has one of the names."""
    headers = (place / f"{name}.hdr" for place in (folder / "tie_point_grids", folder) for name in names)
    return next((open_stored(str(header)) for header in headers if header.is_file()), None)


def _mean_angle(folder: Path, *names: str) -> float | None:
    """Return the mean, in degrees, along the middle row of an `_angle_layer`."""
    layer = _angle_layer(folder, *names)
    if layer is None:
        return None
    angles = layer.read([0], Window(layer.grid.rows // 2, 0, 1, layer.grid.columns))
    return float(np.nanmean(angles)) if np.isfinite(angles).any() else None


def _sun_zenith(folder: Path, document: Element, shape: tuple[int, int]) -> TiePoints | None:
    layer = _angle_layer(folder, "sun_zenith", "SZA")
    if layer is None:
        return None
    values = layer.read([0], Window(0, 0, *layer.grid.shape))[0]
    for entry in document.all("Tie_Point_Grid_Info"):
        step_y, step_x = (entry.number(f"STEP_{axis}") for axis in "YX")
        if entry.text("TIE_POINT_GRID_NAME") == Path(layer.path).stem and step_y and step_x:
            offset_y, offset_x = (entry.number(f"OFFSET_{axis}") or 0.0 for axis in "YX")
            return TiePoints.of_snap(values, offset=(offset_y, offset_x), step=(step_y, step_x))
    return TiePoints.spanning(values, shape)


def _located(grid: Grid, folder: Path) -> Grid:
    """Place a swath by its bands of longitude and latitude, if it has them."""
    names = ("longitude", "latitude")
    if grid.is_located or not all((folder / f"{name}.hdr").is_file() for name in names):
        return grid
    layers = [_file(folder, name) for name in names]
    if any(layer.grid.shape != grid.shape for layer in layers):
        return grid
    whole = Window(0, 0, *grid.shape)
    return Grid.of_swath(*(layer.read_stored([0], whole)[0] * layer.scale[0] + layer.offset[0] for layer in layers))


def _as_chris(scene: Scene, masks: list[StoredRaster], is_denoised: bool, progress: Progress) -> Scene:
    whole = Window(0, 0, *scene.grid.shape)
    if masks and masks[0].grid.shape != scene.grid.shape:
        raise InputError(f"The quality masks of {scene.name} differ in size from its bands; save the product again.")

    def mask(index: int) -> np.ndarray:
        return masks[index].read_stored([0], whole)[0].astype(np.int16)

    def saturated() -> np.ndarray:
        return np.any([mask(index) & chris.SATURATED > 0 for index in range(len(masks))], axis=0)

    scene = replace(
        scene,
        saturated=saturated if masks else None,
        files=(*scene.files, *(file for each in masks for file in each.files)),
    )
    if is_denoised or scene.quantity is not Quantity.RADIANCE:
        return scene
    require_memory(8 * len(scene.bands) * whole.rows * whole.columns, scene.name)
    complete = [mask(index) for index in range(len(masks))] if len(masks) == len(scene.bands) else None
    return chris.without_noise(scene, scene.read(range(len(scene.bands))), complete, progress)


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    for name in names:
        if name.lower().endswith(".dim"):
            yield Group(folder / name, (name, f"{Path(name).stem}.data"))


PRODUCT = Product(
    name="BEAM-DIMAP",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    takes_options=True,
    groups=_groups,
)
