"""AVIRIS-NG, AVIRIS-3 and AVIRIS-5: an ENVI or netCDF cube, whose angles and water vapour lie in files of their own."""

from __future__ import annotations

import re
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.grid import Grid, Window, crs_of_text, spread_indices
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..ancillary.illumination import with_observations, with_sun_at
from ..ancillary.second_raster import read_vapour_raster
from ..formats.gdal_raster import open_stored
from ..formats.hdf5 import Hdf5File, claim_hdf5, is_hdf5, open_hdf5
from ..formats.hdf5_cube import Cube
from ..formats.siblings import siblings
from ..formats.stored import StoredRaster
from ..formats.text_values import number_in
from ..formats.units import MICROWATTS
from ..inference.plain_raster import calibrated_scene
from ..options import ReadOptions
from ..product import Product, companions

_LINE = re.compile(r"(ang|av3|av5)\d{8}t\d{6}(_\d{3}(?=_))?", re.IGNORECASE)
_KIND = re.compile(r"(?<=_)\d?(corr|rfl|rdn|h2o|atm|obs|loc|igm|glt|unc|bandmask)(?=_|\.|$)", re.IGNORECASE)
_REFLECTANCE = ("corr", "rfl")
_NETCDF_CUBES = ("/radiance/radiance", "/reflectance/reflectance")
_MAP = "/transverse_mercator"
_USUAL_HEIGHT = 6000.0  # m above the ground


def _claim(path: str) -> str | None:
    if is_hdf5(path):
        return claim_hdf5(path, lambda file: _is_companion(path) or any(map(file.shape, _NETCDF_CUBES)))
    return path if _kind(path) and not _is_companion(path) and Path(path).is_file() else None


def _is_companion(path: str) -> bool:
    return _kind(path) not in ("", "rdn", *_REFLECTANCE)


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    if not is_hdf5(path):
        return _envi_scene(open_stored(path), options, progress)
    options.warn_if_unused(progress)
    return open_hdf5(path, _netcdf_scene)


def _instrument(name: str) -> str:
    return {"ang": "AVIRIS-NG", "av5": "AVIRIS-5"}.get(name[:3].lower(), "AVIRIS-3")


def _netcdf_scene(file: Hdf5File, path: str) -> Scene:
    """Open radiance or reflectance, as a swath or on its map grid."""
    dataset = next(filter(file.shape, _NETCDF_CUBES), None)
    if dataset is None:
        raise InputError(f"{file.name} only accompanies an AVIRIS image; choose the RDN or RFL file.")
    group = dataset.rpartition("/")[0]
    cube = Cube(file, dataset, band_axis=0)
    bands = cube.bands(file.texts(f"{group}/wavelength"), file.texts(f"{group}/fwhm"), None)
    grid = _map_grid(cube) or cube.swath("/lon", "/lat")
    scene = replace(
        cube.scene(path, _instrument(file.name), grid, bands, unit=MICROWATTS if group == "/radiance" else ""),
        elevation=cube.layer("/elev"),
        sensor_height=_USUAL_HEIGHT,
    )
    return with_sun_at(scene, file.name[3:])


def _map_grid(cube: Cube) -> Grid | None:
    """Return the grid of an orthorectified cube; None for a swath."""
    if cube.file.shape(_MAP) is None:
        return None
    terms = [number_in(text) for text in cube.file.text("GeoTransform", _MAP).split()]
    if len(terms) != 6 or None in terms:
        return None
    crs = crs_of_text(cube.file.text("crs_wkt", _MAP) or cube.file.text("spatial_ref", _MAP))
    return Grid(*cube.shape, tuple(term or 0.0 for term in terms), crs)


def _envi_scene(stored: StoredRaster, options: ReadOptions, progress: Progress) -> Scene:
    """Open a cube with whichever of its companions are found."""
    name = stored.name
    kind = _kind(stored.path)
    if kind == "rdn" and stored.dtype.kind == "f" and options.quantity is None:
        stored = replace(stored, items={"units": MICROWATTS, **stored.items})
    scene = calibrated_scene(stored, options, progress)
    scene = replace(scene, product=_instrument(name), sensor_height=_USUAL_HEIGHT)
    scene = with_sun_at(_with_observations(_with_locations(scene)), name[3:])
    if kind not in _REFLECTANCE or scene.quantity is not Quantity.SURFACE_REFLECTANCE:
        return scene
    expected = _KIND.sub("h2o", name)
    headers = _companions(scene, "h2o")
    named = [header for header in headers if header.stem.lower() in (expected.lower(), Path(expected).stem.lower())]
    # AVIRIS-3's own map is smoothed, so its radiance comes first.
    h2o = named or (headers if len(headers) == 1 else [])
    radiance = [] if h2o else _companions(scene, "rdn")
    found = (h2o or _companions(scene, "atm"))[:1]
    return replace(
        scene,
        files=(*scene.files, *(str(each) for header in found + radiance for each in (header, header.with_suffix("")))),
        water_vapour=partial(read_vapour_raster, str(found[0]), scene, progress) if found else None,
        paired_product=str(radiance[-1]) if radiance and _is_same_size(radiance[-1], scene) else None,
        water_vapour_file=expected,
    )


def _kind(path: str) -> str:
    """The last such word of the name says what a file is, as in ..._rdn_v2_obs_ort."""
    name = Path(path).name
    return (_KIND.findall(name) or [""])[-1].lower() if _LINE.match(name) else ""


def _companions(scene: Scene, kind: str) -> list[Path]:
    """Return the headers of one kind for this flight line: beside the cube, or else in the line's other folders."""
    match = _LINE.match(scene.name)
    line = match[0] if match else ""
    found = siblings(scene.path, rf"{line}.*_\d?{kind}(_.*|\..*)?\.hdr", rf"{line}.*")
    return [header for header in found if _kind(str(header)) == kind]


def _is_same_size(header: Path, scene: Scene) -> bool:
    with closing(open_stored(str(header))) as stored:
        return stored.grid.shape == scene.grid.shape


def _with_observations(scene: Scene) -> Scene:
    for header in _companions(scene, "obs")[-1:] if scene.sun_zenith is None else ():
        with closing(open_stored(str(header))) as stored:
            rows = [Window(row, 0, 1, stored.grid.columns) for row in spread_indices(stored.grid.rows, 9)]
            sample = np.concatenate([stored.read(range(len(stored.bands)), row) for row in rows], axis=1)
        return with_observations(scene, [band.name for band in stored.bands], sample.__getitem__)
    return scene


def _with_locations(scene: Scene) -> Scene:
    """A file of longitude, latitude and elevation serves only if it has the cube's own pixels."""
    for header in _companions(scene, "loc"):
        with closing(open_stored(str(header))) as stored:
            is_raw = stored.grid.geotransform is None
            if (stored.grid.shape, len(stored.bands), is_raw) != (scene.grid.shape, 3, scene.grid.geotransform is None):
                continue
            whole = Window(0, 0, *scene.grid.shape)
            grid = Grid.of_swath(*stored.read_stored([0, 1], whole)) if is_raw else scene.grid
            return replace(scene, grid=grid, elevation=stored.read([2], whole)[0].copy)
    return scene


PRODUCT = Product(
    name="AVIRIS",
    claim=_claim,
    open=_open,
    suffixes=(".nc",),
    groups=companions(_is_companion),
    takes_options=True,
)
