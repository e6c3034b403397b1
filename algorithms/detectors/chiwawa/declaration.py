"""CHIWAWA, as the toolbox, the tuning window and the automatic choice know it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..declaration import DEM, WATER_VAPOUR, Detector, ExtraOutput, Fit, Padding, Suitability, Traits
from .settings import ChiwawaSettings

if TYPE_CHECKING:
    from ...core.scene import Scene
    from ...core.settings import Changes
    from ..session import Session

_MARGIN = 4000.0  # m: a cloud is compared with the clear ground around it


def _suits(image: Traits) -> Suitability | None:
    """Return how well this detector suits an image, and why; None if it cannot run on it."""
    if image.is_hyperspectral and image.colours >= {"blue", "red", "nir", "swir"} and image.has_water_vapour():
        return Suitability(Fit.OWN_SENSOR, "it is hyperspectral, with water vapour")
    return None


def _padding(scene: Scene, changes: Changes) -> Padding:
    from ...atmosphere.water_vapour import vapour_cell

    margin = math.ceil(_MARGIN / (scene.grid.pixel_size() or math.inf))
    return Padding(margin=max(margin, Padding().margin), alignment=vapour_cell(scene))


def _session_type() -> type[Session]:
    """Return the session's class. It is imported only now, since it needs NumPy."""
    from .session import ChiwawaSession

    return ChiwawaSession


DETECTOR = Detector(
    id="chiwawa",
    name="CHIWAWA",
    title="CHIWAWA: clouds from water vapour",
    keywords=("cloud", "mask", "snow", "hyperspectral", "prisma", "aviris", "enmap", "emit", "sentinel-2", "vapor"),
    help=(
        "Finds thick and thin clouds, and snow, in a hyperspectral image or Sentinel-2 L1C.",
        "A cloud is bright, and hides the water vapour beneath it. This method takes the bright pixels, and keeps "
        "those that are drier than the ground around them.",
        "Choose an image and run. Water vapour is retrieved from radiance and top-of-atmosphere reflectance, and "
        "PRISMA L2C and AVIRIS-NG bring their own. Other surface reflectance needs its radiance product, or a "
        "water-vapour raster. In hills and mountains, give a DEM.",
        "Leave a threshold unset to use the preset's value; the log lists the values that were used. If the mask is "
        "wrong somewhere, write the 'Deciding stage' output: its legend names the setting to move.",
        "Method: A. Alakian, IEEE Transactions on Geoscience and Remote Sensing 62 (2024), "
        "doi:10.1109/TGRS.2024.3369401. The help of each setting gives its place in that paper.",
    ),
    image_help="A product of PRISMA, EMIT, EnMAP, AVIRIS, Tanager or NEON, Sentinel-2 L1C, or any raster whose bands "
    "have wavelengths or known names. It needs blue, red, near-infrared and short-wave infrared bands.",
    settings_type=ChiwawaSettings,
    session_type=_session_type,
    suits=_suits,
    inputs=(WATER_VAPOUR, DEM),
    outputs=(
        ExtraOutput(
            name="STAGES",
            label="Deciding stage",
            help="Which test decided each pixel. The legend names the setting behind each.",
        ),
        ExtraOutput(
            name="CORRECTED_WATER_VAPOUR",
            label="Corrected water vapour",
            help="The map in which clouds were sought, in g/cm²: corrected for altitude, and without water and shadow.",
        ),
    ),
    pixel_size=60,
    padding=_padding,
)
