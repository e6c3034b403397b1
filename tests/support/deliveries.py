"""One simulated scene, written in the forms in which catalogues, exports and QGIS deliver images."""

import json
import shutil
from functools import cache

import h5py
import numpy as np
from osgeo import gdal

from cloudsieve.algorithms.core.grid import crs_of_epsg
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.readers.inference.sensors import SENSORS
from cloudsieve.algorithms.samples.folder import radiance, top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.products import swath_positions, write_tiff

SHAPE = (72, 84)
CORNER = (500_000.0, 5_200_000.0)


@cache
def landscape():
    return simulate_landscape(SHAPE, seed=6, cloud_size=24, snow_share=0)


def grid(pixel=20):
    return (CORNER[0], pixel, 0, CORNER[1], 0, -pixel)


def reflectance(bands):
    """Top-of-atmosphere reflectance in steps of 0.0001, so that every form can hold the same values."""
    return np.maximum(np.rint(top_of_atmosphere(landscape(), tuple(bands)) * 1e4), 1) / 1e4


def sentinel2_counts(names=tuple(SENTINEL2_BANDS)):
    every = dict(zip(SENTINEL2_BANDS, np.rint(1e4 * reflectance(SENTINEL2_BANDS.values())).astype("u2")))
    return np.array([every[name] for name in names])


def write_band_files(folder, counts, names, *, pattern="{}.tif", **details):
    folder.mkdir(exist_ok=True)
    return [
        write_tiff(folder / pattern.format(name), plane, geotransform=grid(), **details)
        for name, plane in zip(names, counts)
    ]


def write_vrt(folder, counts, names, **details):
    files = write_band_files(folder / "bands", counts, names, pattern="T32TNT_20240305_{}.tif", **details)
    gdal.BuildVRT(str(folder / "stack.vrt"), files, separate=True).FlushCache()
    return folder / "stack.vrt"


def write_netcdf(path, counts, names, *, scale=None, no_data=None):
    """A variable for each band, with one date, as xarray writes it."""
    with h5py.File(path, "w") as file:
        file["t"] = [19787.0]
        file["y"] = CORNER[1] - 20 * (np.arange(counts.shape[1]) + 0.5)
        file["x"] = CORNER[0] + 20 * (np.arange(counts.shape[2]) + 0.5)
        file["crs"] = 0
        file["crs"].attrs["crs_wkt"] = np.bytes_(crs_of_epsg(32632))
        for axis in "tyx":
            file[axis].make_scale(axis)
        for name, plane in zip(names, counts):
            file[name] = plane[None]
            file[name].attrs["grid_mapping"] = np.bytes_("crs")
            if scale is not None:
                file[name].attrs["scale_factor"] = scale
            if no_data is not None:
                file[name].attrs["_FillValue"] = np.array([no_data], counts.dtype)
            for dimension, axis in zip(file[name].dims, "tyx"):
                dimension.attach_scale(file[axis])
    return path


def write_stac_item(folder, *, base="./", added=1000):
    """Band files with the offset of baseline 04.00, and the item that states it. `base` starts each link."""
    write_band_files(folder, sentinel2_counts() + added, SENTINEL2_BANDS)
    assets = {
        name: {
            "href": f"{base}{name}.tif",
            "type": "image/tiff; application=geotiff",
            "eo:bands": [{"name": name, "center_wavelength": band.wavelength / 1000}],
            "raster:bands": [{"nodata": 0, "scale": 0.0001, "offset": -added / 1e4}],
        }
        for name, band in SENTINEL2_BANDS.items()
    }
    properties = {"datetime": "2024-03-05T10:48:19Z", "platform": "sentinel-2b", "view:sun_elevation": 50}
    item = {"type": "Feature", "stac_version": "1.0.0", "id": "S2B_32TNT_L1C", "properties": properties}
    (folder / "item.json").write_text(json.dumps({**item, "assets": assets}, indent=1))
    return folder / "item.json"


def write_planetscope(folder):
    """Radiance x 100, with colour tags that call the blue band red."""
    coefficients = np.array([2.0e-5, 2.1e-5, 2.4e-5, 3.6e-5])
    counts = np.rint(reflectance(SENSORS["planetscope"].bands.values()) / coefficients[:, None, None]).astype("u2")
    name = "20240305_104819_101c_3B_AnalyticMS"
    entries = "".join(
        f"<ps:bandSpecificMetadata><ps:bandNumber>{number}</ps:bandNumber>"
        f"<ps:reflectanceCoefficient>{value}</ps:reflectanceCoefficient></ps:bandSpecificMetadata>"
        for number, value in enumerate(coefficients, 1)
    )
    (folder / f"{name}_metadata.xml").write_text(
        '<ps:EarthObservation xmlns:ps="urn:ps"><ps:illuminationElevationAngle>50</ps:illuminationElevationAngle>'
        f"{entries}</ps:EarthObservation>"
    )
    return write_tiff(folder / f"{name}.tif", counts, geotransform=grid(3), options=["PHOTOMETRIC=RGB"])


def write_olci(folder):
    product = folder / "S3A_OL_1_EFR____20240403T103000.SEN3"
    product.mkdir()
    bands = tuple(SENSORS["olci"].bands.values())
    for number, values in enumerate(radiance(landscape(), bands), 1):
        with h5py.File(product / f"Oa{number:02}_radiance.nc", "w") as file:
            variable = file.create_dataset(f"Oa{number:02}_radiance", data=np.rint(values.clip(0) / 0.01).astype("u2"))
            variable.attrs.update(scale_factor=0.01, units=np.bytes_("mW.m-2.sr-1.nm-1"))
    with h5py.File(product / "geo_coordinates.nc", "w") as file:
        file["longitude"], file["latitude"] = swath_positions(SHAPE)
    return product


def write_desis(folder, shape=SHAPE):
    wavelengths = np.linspace(402, 999, 60)
    name = "DESIS-HSI-L2A-DT0123_001-20240403T103000-V0213-"
    counts = np.rint(1e4 * landscape().reflectance(wavelengths)).astype("i2")[:, : shape[0], : shape[1]]
    (folder / f"{name}SPECTRAL_IMAGE.hdr").write_text(
        f"ENVI\nsamples = {shape[1]}\nlines = {shape[0]}\nbands = 60\nfile type = TIFF\ndata type = 2\n"
        f"wavelength = {{{', '.join(f'{each:.1f}' for each in wavelengths)}}}\n"
        f"data gain values = {{{', '.join(['0.0001'] * 60)}}}\n"
    )
    (folder / f"{name}METADATA.xml").write_text("<hsi_doc><sunZenithAngle>40</sunZenithAngle></hsi_doc>")
    return write_tiff(folder / f"{name}SPECTRAL_IMAGE.tif", counts)


def packed(path, kind):
    """Pack a file's folder, or a folder, as 'zip' or 'gztar', beside it."""
    folder = path if path.is_dir() else path.parent
    return shutil.make_archive(f"{folder}-packed", kind, folder.parent, folder.name)
