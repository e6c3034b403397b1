"""How a detector is declared. Forms, the tuning window, calibration, batches and Python are all built from this.

QGIS builds its forms at start-up, so a declaration imports nothing heavy.
"""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import TYPE_CHECKING, Callable, NamedTuple

from ..core.settings import Changes, Settings

if TYPE_CHECKING:
    from ..core.scene import Scene
    from .session import Session

# From this many bands on, an image counts as hyperspectral.
HYPERSPECTRAL_BANDS = 30


@dataclass(frozen=True)
class SecondInput:
    """An optional raster, on any grid, that a detector uses beside the image. `name` is its keyword in Python."""

    name: str
    label: str
    help: str
    takes_polygons: bool = False


DEM = SecondInput(
    name="dem",
    label="Elevation (DEM)",
    help="Heights in metres, on any grid or CRS. High ground has dry air above it, and without a DEM it may be taken "
    "for cloud. With SHADOWS, it also keeps shaded slopes from being taken for cloud shadows.",
)
WATER_VAPOUR = SecondInput(
    name="water_vapour",
    label="Water vapour",
    help="Column water vapour, retrieved pixel by pixel, on any grid; or the radiance product of the same scene. "
    "Needed only for surface reflectance that has no map of its own.",
)
WATER = SecondInput(
    name="water",
    label="Water",
    help="ESA CCI land cover, any water mask, or polygons of water, on any grid or CRS. Unset, it comes from the "
    "product's land and sea flag, or is judged from the image.",
    takes_polygons=True,
)
# No detector has this input, since it takes their place.
MASK = SecondInput(
    name="mask",
    label="Start from this mask",
    help="Any mask or quality band of the image, in the place of a detector. It gets the strokes, the shadows and the "
    "buffer, on the image's grid.",
)


@dataclass(frozen=True)
class ExtraOutput:
    """An optional output, which `Session.write` makes. It is a raster, unless it has a `file_filter`."""

    name: str
    label: str
    help: str
    file_filter: str = ""  # such as "CSV (*.csv)"

    @property
    def suffix(self) -> str:
        """The ending of its file, such as '.csv'; empty for a raster."""
        return self.file_filter.partition("*")[2].partition(" ")[0].rstrip(")")


@dataclass(frozen=True)
class Traits:
    """What the choice of a detector goes by."""

    product: str
    wavelengths: tuple[float, ...]  # nm, of the bands that are usable
    colours: frozenset[str]  # of "blue", "green", "red", "nir" and "swir"
    has_rgb: bool  # also true of three bands that have no names
    is_calibrated: bool  # it holds reflectance or radiance, and not numbers of unknown scale
    pixel_size: float | None  # m
    has_water_vapour: Callable[[], bool]  # it may read the product's map, so ask last

    @property
    def spectral_bands(self) -> int:
        """The number of usable bands whose wavelength is known."""
        return len(self.wavelengths)

    @property
    def is_hyperspectral(self) -> bool:
        """Whether the image has at least HYPERSPECTRAL_BANDS of those."""
        return self.spectral_bands >= HYPERSPECTRAL_BANDS


class Fit(enum.IntEnum):
    """How well a detector suits an image. The highest wins, and of equals the first in the registry."""

    LAST_RESORT = enum.auto()
    DOUBTFUL = enum.auto()
    USABLE = enum.auto()
    GOOD = enum.auto()
    VERY_GOOD = enum.auto()
    BEST = enum.auto()
    OWN_SENSOR = enum.auto()


class Suitability(NamedTuple):
    """`reason` completes 'The detector is X, since ...'."""

    fit: Fit
    reason: str


class Padding(NamedTuple):
    """What a detector must read around an area of interest, for its mask there to be that of the whole image.

    `margin` is how far, in pixels, other pixels can change a pixel's class. The window that is read begins and ends on
    multiples of `alignment` pixels, so that its cells and blocks are those of the whole image.
    """

    margin: int = 64
    alignment: int = 1


def _default_padding(scene: Scene, changes: Changes) -> Padding:
    return Padding()


@dataclass(frozen=True)
class Detector:
    """All that the rest of Cloudsieve knows of a detector. Its built-in presets are a setting (`builtin_preset`)."""

    id: str  # also its algorithm's, after "cloudsieve:"
    name: str  # short, for lists
    title: str  # for the toolbox
    keywords: tuple[str, ...]
    help: tuple[str, ...]  # paragraphs of plain text; the first is the summary
    image_help: str
    settings_type: type[Settings]
    session_type: Callable[[], type[Session]]  # imports the working parts, once they are needed
    suits: Callable[[Traits], Suitability | None]
    inputs: tuple[SecondInput, ...] = ()
    outputs: tuple[ExtraOutput, ...] = ()
    pixel_size: float | None = None  # m: the grid on which a Sentinel-2 product is read, if not its finest
    padding: Callable[[Scene, Changes], Padding] = _default_padding  # for the whole image, and the user's settings
    uses_other_dates: bool = False
