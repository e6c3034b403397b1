"""The products that can be read. To add one, write its file in `products/` and list it here."""

from __future__ import annotations

from .product import Product
from .products import (
    airbus,
    aviris,
    band_folder,
    chris_hdf,
    desis,
    dimap,
    emit,
    enmap,
    landsat,
    modis,
    neon,
    netcdf,
    olci,
    planet,
    prisma,
    probav,
    sentinel2,
    stac_item,
    tanager,
    worldview,
    zarr,
)

# The first that claims a path opens it. A path that none claims is read as a plain raster.
PRODUCTS = [
    sentinel2.PRODUCT,
    landsat.PRODUCT,
    zarr.PRODUCT,
    airbus.PRODUCT,
    worldview.PRODUCT,
    dimap.PRODUCT,
    enmap.PRODUCT,
    desis.PRODUCT,
    planet.PRODUCT,
    olci.PRODUCT,
    modis.PRODUCT,
    chris_hdf.PRODUCT,
    prisma.PRODUCT,
    probav.PRODUCT,
    aviris.PRODUCT,
    emit.PRODUCT,
    tanager.PRODUCT,
    neon.PRODUCT,
    netcdf.PRODUCT,
    stac_item.PRODUCT,
    band_folder.PRODUCT,
]


def claim(path: str, *, with_parts: bool = True) -> tuple[Product, str] | None:
    """Return the product that claims a path, and the path that it opens; None if there is none.

    `with_parts` lets one file of a product, such as a band, stand for the whole.
    """
    for product in PRODUCTS:
        if claimed := product.claim(path) or (product.owner_of(path) if with_parts else None):
            return product, claimed
    return None
