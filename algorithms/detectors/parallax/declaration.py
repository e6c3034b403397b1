"""The parallax detector, as the toolbox, the tuning window and the automatic choice know it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..declaration import Detector, ExtraOutput, Fit, Padding, Suitability, Traits
from .settings import ParallaxSettings

if TYPE_CHECKING:
    from ..session import Session

COARSEST_PIXEL = 20.0  # m
# A cloud is compared with the ground around it, which is averaged over blocks of 32 pixels, up to 29 blocks away.
PADDING = Padding(margin=29 * 32, alignment=32)


def _suits(image: Traits) -> Suitability | None:
    """Return how well this detector suits an image, and why; None if it cannot run on it."""
    if not image.has_rgb:
        return None
    if image.pixel_size is None:
        return Suitability(Fit.DOUBTFUL, "it has red, green and blue, in pixels of unknown size")
    if image.pixel_size <= COARSEST_PIXEL:
        return Suitability(Fit.GOOD, "it has red, green and blue in pixels of 20 m or finer")
    return None


def _session_type() -> type[Session]:
    """Return the session's class. It is imported only now, since it needs NumPy."""
    from .session import ParallaxSession

    return ParallaxSession


DETECTOR = Detector(
    id="parallax",
    name="Parallax",
    title="Parallax: clouds from red, green and blue",
    keywords=("cloud", "mask", "sentinel-2", "rgb", "pushbroom", "rapideye", "skysat", "worldview", "optical flow"),
    help=(
        "Finds clouds in Sentinel-2 and other pushbroom images, from the red, green and blue bands alone.",
        "Such a sensor exposes its colours a moment apart, so whatever is above the ground shifts between them. That "
        "tells cloud from snow, sand and roofs, which colour cannot.",
        "Choose an image and run. It must have its original pixels, of 20 m or finer: resampling and JPEG compression "
        "weaken the shift. Fog and very low cloud do not shift, and are missed.",
        "Leave a setting unset to use the sensor's value; the log lists the values that were used. For a sensor other "
        "than Sentinel-2, 'Fit parallax to a sensor' learns what its clear ground looks like.",
        "Method: 'Cloud Detection by Luminance and Inter-band Parallax Analysis for Pushbroom Satellite Imagers', "
        "Image Processing On Line. The help of each setting gives its place in that paper.",
    ),
    image_help="A Sentinel-2 product (SAFE folder, zip or MTD file), or any raster with red, green and blue bands "
    "from a pushbroom sensor. It must have its original pixels: not resampled, and not a JPEG.",
    settings_type=ParallaxSettings,
    session_type=_session_type,
    suits=_suits,
    outputs=(
        ExtraOutput(
            name="SCORE",
            label="Cloud score",
            help="High for cloud. It is minus the natural logarithm of the paper's number of false alarms (NFA).",
        ),
        ExtraOutput(
            name="FLOW",
            label="Shift between colours",
            help="The shift from red to blue, in pixels: band 1 along the rows, and band 2 down the columns.",
        ),
        ExtraOutput(
            name="FEATURE_MAPS",
            label="Feature maps",
            help="Five bands, to within 2 %: shift, disagreement in direction, disagreement in length, colour "
            "saturation and brightness. They are the paper's M, A, R, K and L.",
        ),
    ),
    padding=lambda scene, changes: PADDING,
)
