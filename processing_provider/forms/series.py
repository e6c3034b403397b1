"""The parameters that give a series. Every form for several dates is built from these."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterAuthConfig,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ...algorithms.workflows.functions.catalogue_parameters import MARGIN, MAX_CLOUD_COVER, MAX_DOWNLOAD
from ..base import CloudsieveAlgorithm
from .inputs import ProductsParameter
from .parameters import setting_parameter

_FOLDER = QgsProcessingParameterFile.Behavior.Folder


def add_series(algorithm: CloudsieveAlgorithm, input_note: str = "") -> None:
    """Add INPUT, FOLDER, PATTERN, a catalogue, START and END. `input_note` ends the help of INPUT."""
    algorithm.add(
        ProductsParameter("INPUT", "Images", optional=True),
        "Layers or products of one place, or a file of several dates: a netCDF or Zarr cube, or a stack with dates in "
        f"its bands' names. {input_note}".strip(),
    )
    algorithm.add(
        QgsProcessingParameterFile("FOLDER", "Folder of products", _FOLDER, optional=True),
        "All the images in it and in its subfolders are used, with those that are given above.",
    )
    algorithm.add(
        QgsProcessingParameterString("PATTERN", "File pattern for the folder", optional=True),
        "Such as '*_202406*; *_202407*': for a product's name, or its path within the folder.",
        advanced=True,
    )
    _add_catalogue(algorithm)
    algorithm.add(
        day_parameter("START", "First day"),
        "Such as 2024-03-01. Earlier images are left out. An image's date is read from its metadata or its name.",
    )
    algorithm.add(day_parameter("END", "Last day"), "Such as 2024-10-31. Later images are left out.")


def _add_catalogue(algorithm: CloudsieveAlgorithm) -> None:
    algorithm.add(
        QgsProcessingParameterString(
            "CATALOGUE", "Catalogue: earth-search, planetary-computer or a STAC address", optional=True
        ),
        "The images are then fetched from it, for the area and between the two days. The two that are named need no "
        "account. Unset, no catalogue is contacted.",
    )
    algorithm.add(
        QgsProcessingParameterString("COLLECTION", "Collection in the catalogue", optional=True),
        "Its id. For the two named catalogues it is sentinel-2-l2a if unset, and planetary-computer also has "
        "landsat-c2-l2.",
    )
    algorithm.add(setting_parameter("max_cloud_cover", MAX_CLOUD_COVER), MAX_CLOUD_COVER.help)
    algorithm.add(
        QgsProcessingParameterAuthConfig("AUTHENTICATION", "Login for the catalogue", optional=True),
        "A QGIS authentication setting: basic, an API header or OAuth2. It is sent only to the catalogue's own server.",
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterFile("CLIPS", "Folder for the fetched clips", _FOLDER, optional=True),
        "What is in it is not fetched again. Unset, it is a folder in your user's cache, which the log names.",
        advanced=True,
    )
    algorithm.add(setting_parameter("max_download", MAX_DOWNLOAD), MAX_DOWNLOAD.help, advanced=True)
    algorithm.add_declared("MARGIN", MARGIN, advanced=True)


def add_masks(algorithm: CloudsieveAlgorithm) -> None:
    """Add MASKS."""
    algorithm.add(
        QgsProcessingParameterFile("MASKS", "Folder of masks", _FOLDER, optional=True),
        "A folder that 'Mask a series of dates' or 'Screen a folder of scenes' wrote for these images. Masks that you "
        "have corrected and saved in it are used. Unset, the masks are found now.",
    )


def day_parameter(name: str, label: str) -> QgsProcessingParameterDateTime:
    """Return an optional date."""
    return QgsProcessingParameterDateTime(name, label, QgsProcessingParameterDateTime.Type.Date, optional=True)
