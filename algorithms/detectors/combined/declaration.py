"""The combined detector, as the toolbox, the tuning window and the automatic choice know it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..declaration import DEM, Detector, ExtraOutput, Fit, Padding, Suitability, Traits
from ..parallax.declaration import PADDING as PARALLAX_PADDING
from .settings import CombinedSettings

if TYPE_CHECKING:
    from ...core.scene import Scene
    from ...core.settings import Changes
    from ..session import Session


def _suits(image: Traits) -> Suitability | None:
    has_bands = "red" in image.colours and len(image.colours & {"blue", "green", "nir"}) >= 2
    if not has_bands or not image.is_calibrated:
        return None
    if image.is_hyperspectral:
        return Suitability(Fit.BEST, "it is hyperspectral, but has no water vapour that shows clouds")
    return Suitability(Fit.BEST, "it is multispectral")


def _padding(scene: Scene, changes: Changes) -> Padding:
    from ...atmosphere.sun import as_reflectance
    from ...core.progress import SILENT
    from ...networks.unet import STRIDE
    from .cells import CellReader
    from .colour_shift import is_wanted
    from .network import REACH

    reader = CellReader.of(as_reflectance(scene, SILENT))
    settings = CombinedSettings().changed(changes)
    # A pixel is interpolated from the next cell too.
    margin = (REACH + 1) * reader.cell
    alignment = STRIDE * reader.cell
    if is_wanted(reader, settings.use_parallax):
        return Padding(max(margin, PARALLAX_PADDING.margin), math.lcm(alignment, PARALLAX_PADDING.alignment))
    return Padding(margin, alignment)


def _session_type() -> type[Session]:
    from .session import CombinedSession

    return CombinedSession


DETECTOR = Detector(
    id="combined",
    name="Combined",
    title="Combined: clouds and snow from all bands",
    keywords=("cloud", "mask", "cirrus", "haze", "snow", "sentinel-2", "landsat", "multispectral", "probability"),
    help=(
        "Finds cloud, thin cloud and snow in Sentinel-2, Landsat and other multispectral images, from whatever bands "
        "they have.",
        "A small neural network weighs colour, infrared, the cirrus and water-vapour bands, temperature, texture and "
        "surroundings, and gives each pixel a probability of cloud. Red, green and blue are enough. A short-wave "
        "infrared band tells snow from cloud much better, and a cirrus band finds thin, high cloud.",
        "Choose an image and run. It may hold top-of-atmosphere or surface reflectance, or radiance. In high "
        "mountains, a DEM keeps the cirrus band from being used where it sees the ground.",
        "The method is Cloudsieve's own. Its page in the manual gives its training data, accuracy and limits.",
    ),
    image_help="A Sentinel-2 product, a Landsat MTL file, or any raster with a red band and two of blue, green and "
    "near infrared.",
    settings_type=CombinedSettings,
    session_type=_session_type,
    suits=_suits,
    inputs=(DEM,),
    outputs=(
        ExtraOutput(
            name="PROBABILITY",
            label="Cloud probability",
            help="The probability of thick or thin cloud in each pixel, from 0 to 1.",
        ),
    ),
    padding=_padding,
    uses_other_dates=True,
)
