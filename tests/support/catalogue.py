"""A small simulated scene in each format that has a reader: by name, a function that writes it into a folder."""

from functools import cache, partial

from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support import chris_products, commercial, containers, missions, products
from support.scenes import SENTINEL2, WAVELENGTHS


@cache
def landscape(shape=(60, 72)):
    return simulate_landscape(shape, seed=4, cloud_size=20)


def chris_cube():
    return chris_products.stored_radiance(landscape((40, chris_products.WIDTHS[5])), 5)


PRODUCTS = {
    "GeoTIFF": lambda folder: products.write_tiff(
        folder / "cube.tif", landscape().reflectance(WAVELENGTHS), wavelengths=WAVELENGTHS
    ),
    "PRISMA L2C": lambda folder: products.write_prisma(folder / "PRS_L2C_STD_1.he5", landscape()),
    "PRISMA L2D": lambda folder: products.write_prisma(folder / "PRS_L2D_STD_1.he5", landscape(), level="2D"),
    **{name: partial(write, landscape=landscape()) for name, write in missions.WRITERS.items()},
    "AVIRIS-NG": lambda folder: products.write_aviris(folder, landscape()),
    "Sentinel-2": lambda folder: str(products.write_safe(folder, top_of_atmosphere(landscape(), SENTINEL2))),
    "Landsat": lambda folder: str(products.write_landsat(folder / "landsat", landscape())),
    "PROBA-V": lambda folder: products.write_probav_hdf5(folder / "PROBAV_L2A.HDF5", landscape()),
    "CHRIS": lambda folder: chris_products.write_hdf(folder / "CHRIS_XX.hdf", chris_cube(), 5),
    "EOPF Zarr": lambda folder: str(containers.write_eopf(folder)),
    "MODIS": containers.write_modis,
    "Pleiades": commercial.write_airbus,
    "WorldView": commercial.write_worldview,
    "DIMAP": lambda folder: chris_products.write_dimap(folder / "CHRIS_NR.dim", chris_cube(), 5),
}
