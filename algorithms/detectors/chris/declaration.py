"""CHRIS screening, as the toolbox, the tuning window and the automatic choice know it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..declaration import Detector, ExtraOutput, Fit, Suitability, Traits
from .settings import ChrisSettings

if TYPE_CHECKING:
    from ..session import Session

_MANY_BANDS = 14


def _suits(image: Traits) -> Suitability | None:
    """Return how well this detector suits an image, and why; None if it cannot run on it."""
    if image.spectral_bands >= _MANY_BANDS and "swir" not in image.colours and image.colours >= {"blue", "nir"}:
        return Suitability(Fit.OWN_SENSOR, "it has many bands, and none in the short-wave infrared")
    if image.product.startswith("CHRIS"):
        return Suitability(Fit.OWN_SENSOR, "it is a CHRIS product")
    if image.colours >= {"blue", "red", "nir"}:
        return Suitability(Fit.LAST_RESORT, "it has visible and near-infrared bands")
    return None


def _session_type() -> type[Session]:
    """Return the session's class. It is imported only now, since it needs NumPy."""
    from .session import ChrisSession

    return ChrisSession


DETECTOR = Detector(
    id="chris",
    name="CHRIS",
    title="CHRIS: clouds from clusters",
    keywords=("cloud", "mask", "chris", "proba", "meris", "olci", "desis", "probability", "abundance", "unmixing"),
    help=(
        "Gives the probability and the share of cloud in each pixel of a visible and near-infrared image.",
        "It groups the pixels by brightness, whiteness and the length of the light's path, decides which groups are "
        "cloud, and unmixes each pixel into cloud and ground. It suits CHRIS, MERIS, OLCI and DESIS, as radiance or "
        "top-of-atmosphere reflectance.",
        "Choose an image and run. If a group is judged wrongly, write the cluster map, and run again with the numbers "
        "of the cloud clusters. The log and the cluster table give the reason for each label.",
        "Method: L. Gómez-Chova and others, 'CHRIS/PROBA Cloud Screening Module', Algorithm Theoretical Basis "
        "Document 2.0 (2008). The help of each setting gives its place in that document.",
    ),
    image_help="A CHRIS .hdf file, a BEAM-DIMAP .dim file, or any raster with wavelengths that has blue, red and "
    "near-infrared bands.",
    settings_type=ChrisSettings,
    session_type=_session_type,
    suits=_suits,
    outputs=(
        ExtraOutput(
            name="PROBABILITY",
            label="Cloud probability",
            help="How surely a pixel is in a cloud cluster: 0 to 1.",
        ),
        ExtraOutput(
            name="ABUNDANCE",
            label="Cloud abundance",
            help="The share of the scene's brightest cloud in a pixel's spectrum: 0 to 1.",
        ),
        ExtraOutput(
            name="PRODUCT",
            label="Cloud product",
            help="Probability times abundance, from which the mask is cut.",
        ),
        ExtraOutput(
            name="CLUSTERS",
            label="Cluster map",
            help="Each pixel's cluster. Number 1 is the brightest.",
        ),
        ExtraOutput(
            name="CLUSTER_TABLE",
            label="Cluster table",
            help="Each cluster's size, label and its reason, mean features and mean spectrum.",
            file_filter="CSV (*.csv)",
        ),
        ExtraOutput(
            name="REFLECTANCE",
            label="Reflectance",
            help="The reflectance that was screened, in the bands free of gas absorption.",
        ),
    ),
    pixel_size=60,
)
