"""The settings of CHRIS cloud screening."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.settings import Settings, setting

MAX_CLUSTERS = 99


@dataclass(frozen=True)
class ChrisSettings(Settings):
    """The settings of `decide`. Reflectances here are corrected for Rayleigh scattering."""

    thin_product: float = setting(
        0.12,
        "Thin cloud threshold",
        "A pixel whose cloud product (probability times abundance) reaches this is thin cloud. Lower it for wider "
        "outlines. Eq. 2.17.",
        unit="product",
        limits=(0.001, 1),
        key=True,
    )
    thick_product: float = setting(
        0.3,
        "Thick cloud threshold",
        "A pixel whose cloud product reaches this is class 1.",
        unit="product",
        limits=(0.001, 1),
        key=True,
    )
    cloud_haze: float = setting(
        0.09,
        "Cloud: minimum whiteness",
        "A cluster is cloud if its blue, less half its red, reaches this. Soil and sand give about 0, and a cloud half "
        "its brightness. Lower it to find thinner cloud. Not in the paper.",
        unit="reflectance",
        key=True,
    )
    cluster_count: int = setting(
        14,
        "Clusters",
        "How many clusters are fitted; or the maximum that is tried, if their number is chosen. c, section 2.3.6.",
        limits=(2, MAX_CLUSTERS),
        key=True,
    )
    cloud_clusters: str = setting(
        "",
        "Cloud clusters",
        "The numbers of all the clusters that are cloud, such as '1-3, 5', or 'none', in place of the automatic "
        "labels. The numbers hold for one scene and one set of clustering settings. Section 2.4.",
        limits=(1, MAX_CLUSTERS),
        key=True,
    )
    snow_clusters: str = setting(
        "",
        "Snow clusters",
        "The numbers of all the clusters that are snow, or 'none', in place of the automatic labels.",
        limits=(1, MAX_CLUSTERS),
    )
    rejected_clusters: str = setting(
        "",
        "Rejected clusters",
        "The numbers of clusters that mix cloud and ground. Their pixels go to the other clusters. Section 2.4.",
        limits=(1, MAX_CLUSTERS),
        key=True,
    )
    fringe_haze: float = setting(
        0.045,
        "Cloud edge: minimum whiteness",
        "A fainter cluster is cloud too if it reaches this, and mostly adjoins cloud. Not in the paper.",
        unit="reflectance",
    )
    ice_slope: float = setting(
        0.012,
        "Snow: minimum ice absorption",
        "A white cluster is snow if its near infrared falls this much more steeply than the ground's. 1 turns the "
        "test off. Not in the paper.",
        unit="index",
    )
    ice_cloud_path: float = setting(
        0.7,
        "Ice cloud: maximum light path",
        "An icy cluster is cloud, and not snow, if its oxygen path is under this share of the ground's. Not in the "
        "paper.",
        unit="fraction",
    )
    least_rise: float = setting(
        0.0,
        "Cloud: minimum shortening of the light path",
        "A white cluster is ground unless its oxygen or water-vapour path is shorter than the ground's by this share. "
        "Try 0.05 for salt flats and snow in level country; low cloud is then lost. 0 turns it off. Not in the paper.",
        unit="fraction",
    )
    cluster_choice: str = setting(
        "given",
        "Number of clusters",
        "As given, or the number with the minimum description length or Davies-Bouldin index. Section 2.3.6.",
        choices=("given", "mdl", "davies-bouldin"),
    )
    use_oxygen: bool = setting(
        True, "Cluster on the oxygen path", "Where the sensor has a band at 760 nm. f_O2, eq. 2.9."
    )
    use_water_vapour: bool = setting(
        True, "Cluster on the water-vapour path", "Where the sensor has a band from 895 to 960 nm. f_WV, eq. 2.10."
    )
    use_ice: bool = setting(
        True, "Cluster on ice absorption", "Gives snow clusters of its own, apart from cloud. Not in the paper."
    )
    iterations: int = setting(30, "EM iterations", "Steps of expectation-maximisation. Eq. 2.11.", limits=(1, 1000))
    seed: int = setting(
        31415, "Random seed", "For the sample and the first centres. Section 2.3.4.", limits=(0, 2_000_000_000)
    )
    region_visible: float = setting(
        0.08,
        "Region: visible brightness",
        "The region of interest starts from pixels this bright in the blue and the red, and grows through those half "
        "as bright. Section 2.3.1.",
        unit="reflectance",
    )
    region_infrared: float = setting(
        0.06, "Region: infrared brightness", "The same for the near infrared. Section 2.3.1.", unit="reflectance"
    )
    region_ndvi: float = setting(
        0.7, "Region: maximum NDVI", "Greener pixels do not start the region. Section 2.3.1.", limits=(-1, 1)
    )
    region_vapour: float = setting(
        1.1,
        "Region: maximum water-vapour path",
        "Pixels with a longer path, relative to the scene's median, do not start the region. Section 2.3.1.",
        unit="factor",
        limits=(0, 10),
    )
    region_margin: int = setting(
        3, "Region: margin", "The region is dilated by this much. Section 2.3.1.", unit="pixels", limits=(0, 100)
    )
    endmembers: int = setting(
        5,
        "Endmembers",
        "The maximum number of spectra that a pixel is unmixed into: one cloud, and the rest ground. Q, section 2.5.2.",
        limits=(2, 8),
    )
    method: str = setting(
        "default",
        "Method",
        "Published clusters on the paper's five features, within the region of interest alone, and chooses the "
        "endmembers as the paper does. The default tells snow from cloud better.",
        choices=("default", "published"),
    )

    @property
    def published(self) -> bool:
        return self.method == "published"
