"""The PROBA-V classifier, as the toolbox, the tuning window and the automatic choice know it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..declaration import WATER, Detector, ExtraOutput, Fit, Padding, Suitability, Traits
from .settings import ProbavSettings

if TYPE_CHECKING:
    from ...core.scene import Scene
    from ...core.settings import Changes
    from ..session import Session

_OWN_WAVELENGTHS = (462, 655.5, 843, 1599)  # nm
_WAVELENGTH_TOLERANCE = 5  # nm; Landsat's blue is 20 away
_USUAL_PIXEL = 333.0  # m, for an image that does not say
_FILTER_REACH = 72  # cells: of the filters, and of the texture that they start from
_WATER_BLOCK = 4  # cells: water is judged from the image in blocks of this side
_SNOW_BLOCKS_IN_REACH = 3  # snow is counted in blocks of a third of SNOW_REACH


def _suits(image: Traits) -> Suitability | None:
    """Return how well this detector suits an image, and why; None if it cannot run on it."""
    if not image.colours >= {"blue", "red", "nir", "swir"}:
        return None
    if image.product.startswith("PROBA-V"):
        return Suitability(Fit.OWN_SENSOR, "it is a PROBA-V product")
    if image.spectral_bands == len(_OWN_WAVELENGTHS) and all(
        abs(found - own) <= _WAVELENGTH_TOLERANCE for found, own in zip(sorted(image.wavelengths), _OWN_WAVELENGTHS)
    ):
        return Suitability(Fit.OWN_SENSOR, "it has PROBA-V's four bands")
    if image.is_hyperspectral:
        return Suitability(Fit.VERY_GOOD, "it is hyperspectral, but has no water vapour that shows clouds")
    return Suitability(Fit.USABLE, "it has blue, red, near-infrared and short-wave infrared bands")


def _padding(scene: Scene, changes: Changes) -> Padding:
    settings = ProbavSettings().changed(changes)
    pixel_size = scene.grid.pixel_size() or _USUAL_PIXEL
    cell = max(1, int(1.01 * settings.working_pixel / pixel_size))  # as `evidence.measure` has it
    snow_reach = settings.snow_reach / (cell * pixel_size)  # cells
    snow_block = max(1, round(snow_reach / _SNOW_BLOCKS_IN_REACH))
    # Nearby snow is looked for twice: before the filters, and after them.
    margin = _FILTER_REACH + 2 * math.ceil(snow_reach + snow_block)
    return Padding(margin=margin * cell, alignment=math.lcm(_WATER_BLOCK, snow_block) * cell)


def _session_type() -> type[Session]:
    """Return the session's class. It is imported only now, since it needs NumPy."""
    from .session import ProbavSession

    return ProbavSession


DETECTOR = Detector(
    id="probav",
    name="PROBA-V",
    title="PROBA-V: clouds and snow from four bands",
    keywords=("cloud", "mask", "haze", "snow", "proba-v", "landsat", "sentinel-2", "multispectral"),
    help=(
        "Finds cloud, haze, snow and thin snow from the blue, red, near-infrared and short-wave infrared bands.",
        "It sorts bright pixels into 66 classes, filters those by texture and by their surroundings, and then tells "
        "snow from cloud. It was made for PROBA-V, and also takes Landsat 4 to 9 and Sentinel-2.",
        "Choose an image and run. Along coasts, a water map helps. Images finer than 100 m are classified in cells of "
        "about that size.",
        "Method: U. Gangkofner, 'Proba-V Cloud Detection Algorithm Theoretical Basis Document' 1.0 (2017). That "
        "document does not give the thresholds of the 66 classes, so they are Cloudsieve's own.",
    ),
    image_help="A PROBA-V HDF5 or GeoTIFF file, a Landsat MTL file, a Sentinel-2 product, or any reflectance raster "
    "with the four bands.",
    settings_type=ProbavSettings,
    session_type=_session_type,
    suits=_suits,
    inputs=(WATER,),
    outputs=(
        ExtraOutput(
            name="CLASSES",
            label="The 66 classes",
            help="Before any filter, from 1, the brightest, to 66.",
        ),
    ),
    pixel_size=60,
    padding=_padding,
)
