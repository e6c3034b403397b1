"""How well a mask agrees with a reference."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError, SettingsError
from ..core.grid import Window
from ..core.legend import LegendEntry
from ..core.links import name_of
from ..core.mask import MaskClass, in_classes
from ..core.progress import SILENT, Progress
from ..core.scene import Scene
from ..rasters.features import is_vector, read_layer
from ..rasters.polygons import class_field
from ..readers.ancillary.labels import NO_LABEL, label_strips
from .quality.decode import import_mask
from .quality.recognise import is_quality_band
from .regrid import Regridder

# The values of a truth image. One from `read_reference` may have SNOW and SHADOW too, which are clear of cloud.
CLEAR = 0
CLOUD = 1
SNOW = 3
SHADOW = 5
UNLABELLED = 255
CLOUD_VALUES = (1, 2)
CLEAR_VALUES = (0, 3, 4, 5)
# The mask's classes that count as each kind in a reference.
MASK_CLASSES = {CLOUD: CLOUD_VALUES, SNOW: (3, 4), SHADOW: (5,)}
_STRIP_PIXELS = 4_000_000
_HIT = 1
_MISS = 2
_FALSE_ALARM = 3
ERROR_LEGEND = (
    LegendEntry(0, "Correctly clear", "#000000", 0),
    LegendEntry(_HIT, "Hit", "#009e73", 190),
    LegendEntry(_MISS, "Miss", "#0072b2", 220),
    LegendEntry(_FALSE_ALARM, "False alarm", "#d55e00", 220),
)


def _share(part: float, whole: float, otherwise: float) -> float:
    return part / whole if whole else otherwise


class Accuracy(NamedTuple):
    """Counts of pixels. With no cloud to find and none found, precision, recall and F1 are 1."""

    correctly_clear: int
    hits: int
    misses: int
    false_alarms: int

    @property
    def precision(self) -> float:
        """The share, from 0 to 1, of the flagged pixels that the reference flags too."""
        return _share(self.hits, self.hits + self.false_alarms, float(self.misses == 0))

    @property
    def recall(self) -> float:
        """The share, from 0 to 1, of the reference's flagged pixels that were found."""
        return _share(self.hits, self.hits + self.misses, 1.0)

    @property
    def f1(self) -> float:
        """The harmonic mean of precision and recall."""
        return _share(2 * self.hits, 2 * self.hits + self.misses + self.false_alarms, 1.0)

    @property
    def overall(self) -> float:
        """The share, from 0 to 1, of all pixels that are right."""
        return _share(self.hits + self.correctly_clear, sum(self), 1.0)

    @property
    def balanced(self) -> float:
        """The mean recall of cloud and of clear; of just one, if the reference lacks the other."""
        pairs = (self.hits, self.misses), (self.correctly_clear, self.false_alarms)
        recalls = [right / (right + wrong) for right, wrong in pairs if right + wrong]
        return _share(sum(recalls), len(recalls), 1.0)

    @property
    def cover_error(self) -> float:
        """The mask's cloud cover less the reference's, in percentage points."""
        return 100 * _share(self.false_alarms - self.misses, sum(self), 0.0)

    def require_pixels(self, mask: str, reference: str) -> None:
        """Raise an InputError that names the two files if no pixel was counted."""
        if not sum(self):
            raise InputError(f"{mask} has no data where {reference} has labels; check that they are of one scene.")


def pooled(scores: Iterable[Accuracy]) -> Accuracy:
    """Return the counts of several scenes' pixels together."""
    return Accuracy(*map(sum, zip(*scores)))


def error_map(classes: np.ndarray, truth: np.ndarray, kind: int = CLOUD) -> np.ndarray:
    """Compare a mask with a truth image, both (row, column), for CLOUD, SNOW or SHADOW.

    Return uint8 with the values of ERROR_LEGEND, and 255 where either has no data.
    """
    found = in_classes(classes, MASK_CLASSES[kind])
    real = truth == kind
    errors = np.zeros(classes.shape, np.uint8)
    errors[found] = _FALSE_ALARM
    errors[real] = _MISS
    errors[found & real] = _HIT
    errors[(truth == UNLABELLED) | (classes == MaskClass.NO_DATA.value)] = UNLABELLED
    return errors


def accuracy_of(errors: np.ndarray) -> Accuracy:
    """Return the counts of the values in a result of `error_map`."""
    return Accuracy(*(int(np.count_nonzero(errors == int(entry.value))) for entry in ERROR_LEGEND))


def accuracy(classes: np.ndarray, truth: np.ndarray, kind: int = CLOUD) -> Accuracy:
    """Score a mask against a truth image, both (row, column), for CLOUD, SNOW or SHADOW."""
    return accuracy_of(error_map(classes, truth, kind))


def read_truth(
    path: str,
    scene: Scene,
    *,
    field: str | None = None,
    cloud: Collection[int] | None = None,
    clear: Collection[int] | None = None,
    progress: Progress = SILENT,
) -> np.ndarray:
    """Return a reference on the scene's grid as CLOUD, CLEAR and UNLABELLED."""
    return read_reference(path, scene, field=field, cloud=cloud, clear=clear, snow=(), shadow=(), progress=progress)


def read_reference(
    path: str,
    scene: Scene,
    *,
    field: str | None = None,
    cloud: Collection[int] | None = None,
    clear: Collection[int] | None = None,
    snow: Collection[int] | None = None,
    shadow: Collection[int] | None = None,
    progress: Progress = SILENT,
) -> np.ndarray:
    """Return a reference on the scene's grid as CLOUD, CLEAR, SNOW, SHADOW and UNLABELLED.

    The four collections are the reference's values that mean each. Unset, they are a mask's; but if `cloud` or
    `clear` is given, the codes are not a mask's, and nothing is taken for snow or shadow unless that is given too.
    Polygons with no field of classes are all cloud, and what lies outside them is clear. A product's quality band is
    decoded as `importmask` does it, unless some of its values are given.
    """
    name = name_of(path)
    meanings = _meanings(cloud=cloud, clear=clear, snow=snow, shadow=shadow)
    is_polygons = is_vector(path)
    if is_polygons and not (field := field or class_field(read_layer(path))):
        progress.info(f"{name} has no field of classes, so its polygons are cloud and all else is clear.")
        meanings = {CLEAR: [NO_LABEL], CLOUD: [1]}
    has_given_values = any((cloud, clear, snow, shadow))
    if not is_polygons and not has_given_values and is_quality_band(path, progress):
        strips = _imported_strips(path, scene, progress)
    else:
        strips = label_strips(path, scene, field=field, may_be_partial=True, progress=progress)
    table = np.full(1 << 16, UNLABELLED, np.uint8)
    for meaning, values in meanings.items():
        table[list(values)] = meaning
    truth = np.empty(scene.grid.shape, np.uint8)
    for rows, labels in strips:
        truth[rows] = table[labels]
    if (truth == UNLABELLED).all():
        raise InputError(
            f"{name} labels no pixel of {scene.name}; check its CRS, and which values mean cloud and clear."
        )
    if not (truth == CLOUD).any():
        progress.warn(f"{name} has no cloud on {scene.name}; if it should, check its CRS and REFERENCE_CLOUD.")
    return truth


def _imported_strips(path: str, scene: Scene, progress: Progress) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield a slice of the scene's rows, and the mask's classes that a quality band gives them."""
    mask = import_mask(path, progress=progress.part(0, 0.5)).mask
    regridder = Regridder(mask.grid, scene.grid, source_name=mask.name, target_name=scene.name, progress=progress)
    rows, columns = scene.grid.shape
    step = max(1, _STRIP_PIXELS // columns)
    for top in range(0, rows, step):
        progress.report(0.5 + 0.5 * top / rows)
        window = Window(top, 0, min(step, rows - top), columns)
        yield window.slices[0], regridder.classes(mask.classes, window)


def _meanings(
    *,
    cloud: Collection[int] | None,
    clear: Collection[int] | None,
    snow: Collection[int] | None,
    shadow: Collection[int] | None,
) -> dict[int, Collection[int]]:
    """Return the reference's values for each kind. Where one is in two, the later kind holds."""
    has_own_codes = cloud is not None or clear is not None
    taken = {*(snow or ()), *(shadow or ())}
    if snow is None:
        snow = () if has_own_codes else set(MASK_CLASSES[SNOW]) - taken
    if shadow is None:
        shadow = () if has_own_codes else set(MASK_CLASSES[SHADOW]) - taken
    if cloud is None:
        cloud = set(CLOUD_VALUES) - set(clear or ()) - taken
    if clear is None:
        clear = set(CLEAR_VALUES) - set(cloud)
    for kind, values in (("clear", clear), ("snow", snow), ("shadow", shadow)):
        if both := set(values) & set(cloud):
            raise SettingsError(f"The reference value {min(both)} is both cloud and {kind}; list it once.")
    return {CLEAR: clear, SNOW: snow, SHADOW: shadow, CLOUD: cloud}
