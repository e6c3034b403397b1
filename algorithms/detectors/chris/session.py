"""CHRIS screening on one scene: its run, its extra outputs, and what the tuning window shows of it."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

import numpy as np

from ...atmosphere.sun import as_reflectance
from ...core.legend import highlight, ramp
from ...core.memo import Memo
from ...core.progress import Progress
from ...core.scene import Scene
from ...core.settings import Changes
from ...masks.write import ResultWriter
from ...rasters.geotiff import CLASS_NO_DATA, ValueBand
from ..display import Chart, ClusterRow, Clusters, Explanation, Series, View
from ..session import Brief, Session
from .clustering import CLUSTERING_SETTINGS
from .decision import Decision, decide
from .draft import draft
from .evidence import measure
from .labelling import Label
from .marks import LISTS, marked
from .report import cluster_legend, write_cluster_table
from .settings import ChrisSettings

# The label that each button of the tuning window gives a cluster.
_ACTIONS = {"Cloud": Label.CLOUD, "Clear": Label.CLEAR, "Snow": Label.SNOW, "Reject": Label.REJECTED}


class ChrisSession(Session):
    """CHRIS screening on one measured scene. `decide` gives its mask for any settings."""

    marks = tuple(LISTS.values())
    marked_with = tuple(CLUSTERING_SETTINGS)
    calibrated = ("cloud_haze", "fringe_haze", "thin_product")
    measuring_share = 0.25

    def __init__(self, scene: Scene, brief: Brief, progress: Progress) -> None:
        self.evidence = measure(as_reflectance(scene, progress), progress)
        self._memo = Memo() if brief.decides_often else None

    def decide(self, changes: Changes, progress: Progress) -> Decision:
        return decide(self.evidence, ChrisSettings().changed(changes), progress, self._memo)

    def draft(self, changes: Changes, progress: Progress) -> Decision | None:
        settings = ChrisSettings().changed(changes)
        # The user's lists are of the exact clusters, and would mean others in a draft.
        if self._memo is None or any(settings.pick(*self.marks)):
            return None
        return draft(self.evidence, settings, self._memo, progress)

    def log(self, decision: Decision, progress: Progress) -> None:
        for each in decision.clusters:
            progress.info(f"Cluster {each.number}, {each.pixels:,} pixels: {each.label.value} ({each.reason}).")

    def write(self, output: str, decision: Decision, writer: ResultWriter, path: Path) -> None:
        evidence = self.evidence

        def band(title: str, values: np.ndarray) -> ValueBand:
            return ValueBand(title, "", np.where(evidence.valid, values, np.float32(np.nan)))

        if output == "PROBABILITY":
            writer.values(path, band("Cloud probability", decision.probability))
        elif output == "ABUNDANCE":
            writer.values(path, band("Cloud abundance", decision.abundance(evidence, writer.progress.in_worker())))
        elif output == "PRODUCT":
            writer.values(path, band("Cloud product", decision.product))
        elif output == "CLUSTERS":
            numbers = np.where(evidence.valid, decision.numbers, np.uint8(CLASS_NO_DATA))
            writer.classes(path, numbers, cluster_legend(decision), "Cluster")
        elif output == "CLUSTER_TABLE":
            write_cluster_table(path, evidence, decision)
        else:
            spectra = zip(evidence.wavelengths, evidence.spectra)
            writer.values(path, *(band(f"{wavelength:.2f} nm", values) for wavelength, values in spectra))

    def explain(self, decision: Decision, row: int, column: int) -> Explanation:
        number = decision.numbers[row, column]
        if number == 0:
            return Explanation("No data", {})
        images = {"cloud_probability": decision.probability, "cloud_product": decision.product}
        values = {
            name.replace("_", " ").capitalize(): float(image[row, column])
            for name, image in (images | self.evidence.features).items()
        }
        cluster = decision.clusters[number - 1]
        verdict = f"Cluster {number} is {cluster.label.value}: {cluster.reason}"
        return Explanation(f"{verdict}. The class follows the cloud product (THIN_PRODUCT, THICK_PRODUCT)", values)

    def views(self, decision: Decision) -> dict[str, Callable[[], View]]:
        def share(values: np.ndarray) -> View:
            return View(*ramp(np.where(self.evidence.valid, values, np.nan), limits=(0, 1)))

        return {
            "Clusters": lambda: View(decision.numbers, cluster_legend(decision)),
            "Cloud probability": lambda: share(decision.probability),
            "Cloud product": lambda: share(decision.product),
            "Region of interest": lambda: View(decision.region, highlight("Region of interest")),
        }

    def clusters(self, decision: Decision) -> Clusters:
        def relabel(changes: Changes, number: int, action: str) -> dict[str, str]:
            return marked(decision.clusters, changes, number, _ACTIONS[action])

        total = max(sum(cluster.pixels for cluster in decision.clusters), 1)
        rows = [
            ClusterRow(
                share=cluster.pixels / total,
                label=cluster.label.value,
                reason=cluster.reason,
                colour=entry.colour,
                opposite="Clear" if cluster.label is Label.CLOUD else "Cloud",
            )
            for cluster, entry in zip(decision.clusters, cluster_legend(decision))
        ]
        return Clusters(rows=rows, numbers=decision.numbers, actions=tuple(_ACTIONS), relabel=relabel)

    def charts(self, decision: Decision) -> list[Chart]:
        pairs = zip(decision.clusters, cluster_legend(decision))
        series = [Series(self.evidence.wavelengths, each.spectrum, colour=entry.colour) for each, entry in pairs]
        return [Chart("The clusters' spectra", "nm", series)]
