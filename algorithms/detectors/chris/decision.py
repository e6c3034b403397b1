"""From evidence and settings to a mask: cluster, label, unmix and threshold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.mask import MaskClass, in_classes
from ...core.memo import Memo
from ...core.progress import SILENT, Progress
from .cloud_product import CloudProduct, abundance_in, cloud_probability, cloud_product, find_endmembers
from .clustering import CLUSTERING_SETTINGS, Memberships, Model, fit_model, memberships
from .evidence import Evidence
from .labelling import Cluster, Label, describe_clusters, label_clusters, numbers_of
from .marks import apply_marks
from .settings import ChrisSettings
from .surroundings import cloud_in_snow_clusters, snow_in_cloud_clusters

_SNOW_CLASSES = {Label.SNOW: MaskClass.SNOW, Label.THIN_SNOW: MaskClass.THIN_SNOW}


@dataclass(frozen=True, eq=False)
class Decision:
    """A mask and all that led to it. Images are 0 where there is no data.

    `numbers` is each pixel's cluster. `endmembers` is (band, endmember), the cloud's first; None without cloud.
    """

    classes: np.ndarray
    region: np.ndarray
    numbers: np.ndarray
    clusters: list[Cluster]
    probability: np.ndarray
    endmembers: np.ndarray | None
    product: np.ndarray
    settings: ChrisSettings

    def abundance(self, evidence: Evidence, progress: Progress = SILENT) -> np.ndarray:
        """Return float32 (row, column): the cloud's share, from 0 to 1, of every valid pixel."""
        return abundance_in(evidence, self.endmembers, evidence.valid, progress)


def decide(
    evidence: Evidence, settings: ChrisSettings, progress: Progress = SILENT, memo: Memo | None = None
) -> Decision:
    """Return the mask of a measured scene, with its clusters and its cloud product.

    With the `memo` of an earlier call, only the steps whose settings changed are repeated.
    """
    memo = memo or Memo()
    valid = evidence.valid
    if not valid.any():
        nothing = np.zeros(valid.shape, np.float32)
        classes = np.full(valid.shape, MaskClass.NO_DATA.value, np.uint8)
        return Decision(
            classes=classes,
            region=valid,
            numbers=np.zeros(valid.shape, np.uint8),
            clusters=[],
            probability=nothing,
            endmembers=None,
            product=nothing,
            settings=settings,
        )

    model = fitted_model(evidence, settings, memo, progress.part(0, 0.3))
    return MaskBuilder(evidence, model, settings, memo, progress.part(0.3, 1)).decision()


def fitted_model(evidence: Evidence, settings: ChrisSettings, memo: Memo, progress: Progress) -> Model:
    """Return the mixture for these settings, which is fitted unless the `memo` has it."""
    return memo.get("model", settings.pick(*CLUSTERING_SETTINGS), lambda: fit_model(evidence, settings, progress))


def must_fit_again(settings: ChrisSettings, memo: Memo) -> bool:
    """Return whether the `memo` has a mixture, but not that of these settings."""
    return memo.is_outdated("model", settings.pick(*CLUSTERING_SETTINGS))


class MaskBuilder:
    """The steps after the fit. They use the automatic labels; a user's label then changes only its own cluster."""

    def __init__(
        self, evidence: Evidence, model: Model, settings: ChrisSettings, memo: Memo, progress: Progress
    ) -> None:
        memo = memo.get("clustering", settings.pick(*CLUSTERING_SETTINGS), Memo)
        self._evidence = evidence
        self._model = model
        self._settings = settings
        self._memo = memo
        self._progress = progress
        self._memberships = memo.get("memberships", (), lambda: memberships(evidence, model, (), progress.part(0, 0.4)))
        described = memo.get("clusters", (), lambda: describe_clusters(evidence, self._memberships))
        self._automatic = label_clusters(evidence, described, self._memberships.numbers, settings, memo)
        self._clusters = apply_marks(self._automatic, settings)
        self._labels = tuple((each.label, each.doubtful and each.label is Label.SNOW) for each in self._automatic)

    @property
    def must_unmix_again(self) -> bool:
        """Whether the last cloud product was for other labels or endmembers."""
        return self._memo.is_outdated("product", (self._labels, self._settings.endmembers))

    def decision(self) -> Decision:
        """Return the mask: the cloud product, thresholded, over the classes of the clusters."""
        settings = self._settings
        labels = self._labels
        numbers = self._memberships.numbers
        snowy = self._memo.get("snow", labels, lambda: snow_in_cloud_clusters(self._evidence, self._automatic, numbers))
        cloud = self._memo.get("product", (labels, settings.endmembers), lambda: self._automatic_product(snowy))
        changed = [after for before, after in zip(self._automatic, self._clusters) if after.label is not before.label]
        if changed:
            numbers, cloud = self._marked_product(cloud, changed)

        ground = [_SNOW_CLASSES.get(cluster.label, MaskClass.CLEAR) for cluster in self._clusters]
        table = np.array([MaskClass.NO_DATA, *ground], np.uint8)
        table[list(numbers_of(changed, Label.CLOUD))] = MaskClass.THIN_CLOUD  # however dim it is
        classes = table.take(numbers)
        if snowy.any():
            classes[snowy & in_classes(numbers, numbers_of(self._clusters, Label.CLOUD))] = MaskClass.SNOW
        classes[cloud.product >= settings.thin_product] = MaskClass.THIN_CLOUD
        classes[cloud.product >= max(settings.thick_product, settings.thin_product)] = MaskClass.CLOUD
        return Decision(
            classes=classes,
            region=self._model.region,
            numbers=numbers,
            clusters=self._clusters,
            probability=cloud.probability,
            endmembers=cloud.endmembers,
            product=cloud.product,
            settings=settings,
        )

    def _automatic_product(self, snowy: np.ndarray) -> CloudProduct:
        """Return the cloud product for the automatic labels. The `snowy` pixels are never cloud."""
        probability = cloud_probability(self._memberships, self._automatic)
        probability[cloud_in_snow_clusters(self._automatic, self._memberships.numbers)] = 1
        probability[snowy] = 0
        endmembers = self._endmembers(numbers_of(self._automatic, Label.CLOUD), probability)
        return cloud_product(self._evidence, probability, endmembers, self._memo, self._progress.part(0.4, 0.8))

    def _marked_product(self, automatic: CloudProduct, changed: list[Cluster]) -> tuple[np.ndarray, CloudProduct]:
        """Return each pixel's cluster and the product, once the `changed` clusters have their new labels."""
        numbers = self._memberships.numbers
        probability = automatic.probability.copy()
        if rejected := numbers_of(changed, Label.REJECTED):
            others = self._memberships_without(rejected)
            moved = in_classes(numbers, rejected)
            numbers = np.where(moved, others.numbers, numbers)
            probability[moved] = cloud_probability(others, self._automatic)[moved]
        probability[in_classes(numbers, numbers_of(changed, Label.CLEAR, Label.SNOW, Label.THIN_SNOW))] = 0
        probability[in_classes(numbers, numbers_of(changed, Label.CLOUD))] = 1
        endmembers = automatic.endmembers
        if not numbers_of(self._clusters, Label.CLOUD):  # the edges of a cloud go with it
            probability[:] = 0
        elif endmembers is None:
            brightest = next(cluster.number for cluster in self._automatic if cluster.pixels)
            endmembers = self._endmembers((brightest,), automatic.probability)
        return numbers, cloud_product(self._evidence, probability, endmembers, self._memo, self._progress.part(0.9, 1))

    def _memberships_without(self, rejected: tuple[int, ...]) -> Memberships:
        """Return the memberships once the `rejected` clusters are left out."""
        progress = self._progress.part(0.8, 0.9)
        return self._memo.get(
            "rejection", rejected, lambda: memberships(self._evidence, self._model, rejected, progress)
        )

    def _endmembers(self, cloud: tuple[int, ...], probability: np.ndarray) -> np.ndarray | None:
        """Return the endmembers (band, endmember), given the numbers of the `cloud` clusters."""
        clear = tuple(number for number in numbers_of(self._automatic, Label.CLEAR) if number not in cloud)
        numbers = self._memberships.numbers
        return find_endmembers(
            self._evidence, numbers, cloud=cloud, clear=clear, probability=probability, settings=self._settings
        )
