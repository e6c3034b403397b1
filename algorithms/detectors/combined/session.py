"""The combined detector on one scene: its run, its extra output, and what the tuning window shows of it."""

from __future__ import annotations

from functools import cached_property, partial
from pathlib import Path
from typing import Callable

import numpy as np
from scipy.special import expit, logit

from ...arrays.kernels import weighted_sums
from ...arrays.kernels.compiler import note_speed
from ...atmosphere.sun import as_reflectance
from ...core.legend import ramp
from ...core.mask import MASK_LEGEND, MaskClass, is_cloud
from ...core.memo import Memo
from ...core.progress import Progress
from ...core.scene import Scene
from ...core.settings import Changes
from ...masks.odds import CloudOdds, ShadowOdds
from ...masks.write import ResultWriter
from ...rasters.geotiff import ValueBand
from ...readers.ancillary.second_product import read_elevation
from ..declaration import DEM
from ..display import Chart, Explanation, Marker, Series, View
from ..session import Brief, Session
from .cells import CellReader
from .channels import Channel
from .colour_shift import is_wanted, shift_evidence
from .decision import PROBABILITY_STEPS, Decision, decide, share_bytes, shares_at
from .evidence import MAX_LOG_ODDS, Evidence, OnStrip, OtherDatesOdds, measure, with_other_dates, with_shift
from .explanation import weigh_evidence
from .model import Model, shipped_model
from .network import Output
from .settings import CombinedSettings

_VIEWS = {"Cloud probability": Output.CLOUD, "Cloud opacity": Output.OPACITY, "Snow cover": Output.SNOW}
_CHANNEL_NAMES = {
    Channel.BLUE: "blue",
    Channel.GREEN: "green",
    Channel.RED: "red",
    Channel.NIR: "near infrared",
    Channel.SWIR1: "1.6 µm",
    Channel.SWIR2: "2.2 µm",
    Channel.CIRRUS: "cirrus",
    Channel.VAPOUR: "water vapour",
    Channel.TEMPERATURE: "temperature",
}
# The value of each byte that `share_bytes` gives.
_SHARES = np.where(np.arange(256) <= PROBABILITY_STEPS, np.arange(256) / PROBABILITY_STEPS, np.nan)
# Log-odds. Weaker evidence is listed, but not named in the verdict.
_WORTH_NAMING = 0.5
_HISTOGRAM_CELLS = 200_000


class CombinedSession(Session):
    """The combined detector on one measured scene. `decide` gives its mask for any settings."""

    measured_with = ("use_parallax",)
    calibrated = ("threshold", "smallest_cloud")
    measuring_share = 0.9

    def __init__(
        self,
        scene: Scene,
        brief: Brief,
        progress: Progress,
        *,
        model: Model | None = None,
        on_strip: OnStrip | None = None,
        evidence: Evidence | None = None,
    ) -> None:
        """Measure the scene, unless its `evidence` is given.

        `model` replaces the shipped one, as for scoring with places left out.
        """
        self._model = model or shipped_model()
        scene = as_reflectance(scene, progress)
        self._reader = CellReader.of(scene)
        dem = brief.inputs.get(DEM.name)
        if Channel.CIRRUS not in self._reader.channels:
            if dem:
                progress.info("The DEM is not needed for the clouds, since the image has no cirrus band.")
        elif dem:
            self._reader = self._reader.with_elevation(read_elevation(dem, scene, progress.in_worker()))
        elif scene.elevation:
            self._reader = self._reader.with_elevation(scene.elevation())
        self._memo = Memo()
        self.top_of_atmosphere = self._reader.top_of_atmosphere
        self.evidence = evidence or self._measured(CombinedSettings().changed(brief.changes), on_strip, progress)

    def _measured(self, settings: CombinedSettings, on_strip: OnStrip | None, progress: Progress) -> Evidence:
        reader = self._reader
        note_speed(progress, weighted_sums.KERNEL)
        if not is_wanted(reader, settings.use_parallax):
            return measure(reader, self._model.network, progress, on_strip=on_strip)
        shift = shift_evidence(reader, self._model, progress.part(0, 0.85))
        return with_shift(measure(reader, self._model.network, progress.part(0.85, 1), on_strip=on_strip), shift)

    def add_other_dates(self, odds: OtherDatesOdds) -> None:
        """Add what the other dates say. Call it at most once, before anything is decided."""
        self.evidence = with_other_dates(self.evidence, odds.cloud)
        self.shadow_odds = ShadowOdds(cells=odds.shadow, cell=self.evidence.cell)

    def decide(self, changes: Changes, progress: Progress) -> Decision:
        return decide(self.evidence, CombinedSettings().changed(changes), progress)

    def cloud_odds(self, decision: Decision) -> CloudOdds:
        cells = self.evidence.log_odds[Output.CLOUD]
        threshold = np.clip(logit(decision.settings.threshold), -MAX_LOG_ODDS, MAX_LOG_ODDS)
        return CloudOdds(cells=cells, cell=self.evidence.cell, threshold=float(threshold))

    def log(self, decision: Decision, progress: Progress) -> None:
        reader = self._reader
        names = ", ".join(_CHANNEL_NAMES[channel] for channel in reader.channels)
        progress.info(f"Bands used: {names}; in cells of {reader.cell_size:.4g} m.")
        if self.evidence.shift is not None:
            progress.info("The shift between the colours is weighed too, which takes longer (USE_PARALLAX).")
        elif decision.settings.use_parallax == "on":
            progress.warn("USE_PARALLAX has no effect, since it needs Sentinel-2's red, green and blue at 10 m.")
        elif Channel.SWIR1 not in reader.channels:
            progress.info("Without a band at 1.6 µm, snow is told from cloud by texture alone, which is less sure.")

    def write(self, output: str, decision: Decision, writer: ResultWriter, path: Path) -> None:
        writer.values(path, ValueBand("Cloud probability", "", share_bytes(self.evidence, Output.CLOUD), _SHARES))

    def explain(self, decision: Decision, row: int, column: int) -> Explanation:
        found = decision.classes[row, column]
        if found == MaskClass.NO_DATA:
            return Explanation("No data", {})
        weights = self._memo.get("evidence", (row, column), lambda: self._weights(row, column))
        cloud, opacity, snow = shares_at(self.evidence, row, column)
        values = {"Cloud probability": round(cloud, 3)}
        if is_cloud(found):
            reason = "the probability is above THRESHOLD"
            values["Opacity"] = round(opacity, 2)
        else:
            is_above = cloud > decision.settings.threshold
            reason = "the cloud is under SMALLEST_CLOUD" if is_above else "the probability is not above THRESHOLD"
            values["Snow cover"] = round(snow, 2)
        sentences = [f"{MASK_LEGEND[found].label}: {reason}."]
        for side, sign in (("For cloud", 1), ("Against", -1)):
            names = [name.lower() for name, weight in weights.items() if sign * weight >= _WORTH_NAMING]
            if names:
                sentences.append(f"{side}: {', '.join(names)}.")
        values.update({f"{name} (log-odds)": round(weight, 1) for name, weight in weights.items()})
        return Explanation(" ".join(sentences), values)

    def _weights(self, row: int, column: int) -> dict[str, float]:
        """Return what each kind of evidence adds to a pixel's log-odds of cloud."""
        evidence = self.evidence
        cell = (row // evidence.cell, column // evidence.cell)
        weights = weigh_evidence(self._reader, self._model.network, row, column)
        if evidence.shift is not None:
            weights["Shift between colours"] = float(evidence.shift[cell])
        if evidence.other_dates is not None:
            weights["Other dates"] = float(evidence.other_dates[cell])
        return weights

    def views(self, decision: Decision) -> dict[str, Callable[[], View]]:
        def view(output: Output) -> View:
            shares = _SHARES.astype(np.float32)[share_bytes(self.evidence, output)]
            if output is not Output.CLOUD:  # opacity means nothing without cloud, nor snow under it
                shares[is_cloud(decision.classes) == (output is Output.SNOW)] = np.nan
            return View(*ramp(shares, limits=(0, 1)))

        return {title: partial(view, output) for title, output in _VIEWS.items()}

    def charts(self, decision: Decision) -> list[Chart]:
        marker = Marker(decision.settings.threshold, "threshold")
        return [Chart("Cloud probability", "probability", [self._histogram], marker)]

    @cached_property
    def _histogram(self) -> Series:
        evidence = self.evidence
        step = 1 + int((evidence.log_odds[Output.CLOUD].size / _HISTOGRAM_CELLS) ** 0.5)
        valid = evidence.valid[:: step * evidence.cell, :: step * evidence.cell]
        odds = evidence.log_odds[Output.CLOUD, ::step, ::step][valid].astype(np.float32)
        counts, edges = np.histogram(expit(odds), bins=50, range=(0, 1))
        return Series((edges[:-1] + edges[1:]) / 2, np.sqrt(counts), "bars")
