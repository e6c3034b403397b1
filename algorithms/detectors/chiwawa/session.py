"""CHIWAWA on one scene: its run, its extra outputs, and what the tuning window shows of it."""

from __future__ import annotations

from functools import partial
from itertools import product
from pathlib import Path
from typing import Callable

import numpy as np

from ...arrays.cells import to_pixels
from ...core.legend import highlight, ramp
from ...core.mask import MaskClass, in_classes
from ...core.memo import Memo
from ...core.progress import Progress
from ...core.scene import Scene
from ...core.settings import Changes
from ...masks.write import ResultWriter
from ...rasters.geotiff import ValueBand
from ..declaration import DEM, WATER_VAPOUR
from ..display import Chart, Explanation, Marker, Series, View
from ..pace import Pace
from ..session import Brief, Session
from .candidates import spectral_masks
from .decision import Decision
from .draft import draft
from .inputs import measure_files
from .presets import decide_with_preset
from .stages import STAGE_LEGEND, Stage

# The set I of section II-B, and the share of the cloud that a pair from it must find bright.
_THRESHOLDS = (0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.10, 0.11, 0.12, 0.13, 0.15, 0.17, 0.20)
_MIN_BRIGHT_SHARE = 0.95
_ICE_SCENE_SHARE = 0.5
_SPECTRAL_VIEWS = {"Bright": "bright", "Very bright": "very_bright", "Snow": "snow", "Green": "green", "Dark": "dark"}
_STAGE_VIEWS = {
    "Found by the histogram": (Stage.HISTOGRAM, Stage.HISTOGRAM_AND_CONTRAST),
    "Found by contrast": (Stage.CONTRAST, Stage.HISTOGRAM_AND_CONTRAST, Stage.AMID_DARK),
    "Grown and filled": (Stage.EXTENSION, Stage.HOLE),
    "Dropped as false": tuple(range(Stage.LIKE_ITS_RING, Stage.SNOW)),
    "Second pass": (Stage.SECOND_PASS,),
    "Thin, high cloud": (Stage.CIRRUS, Stage.OXYGEN),
}


class ChiwawaSession(Session):
    """CHIWAWA on one measured scene. `decide` gives its mask for any settings."""

    calibrated = ("contrast_of_mean", "pixel_dip", "min_cloud_pixels")

    def __init__(self, scene: Scene, brief: Brief, progress: Progress) -> None:
        self._has_dem = DEM.name in brief.inputs
        self._memo = Memo() if brief.decides_often else None
        self.evidence = measure_files(
            scene,
            water_vapour=brief.inputs.get(WATER_VAPOUR.name),
            dem=brief.inputs.get(DEM.name),
            progress=progress,
        )
        self._pace = Pace(self.evidence.water_vapour.size)

    def decide(self, changes: Changes, progress: Progress) -> Decision:
        with self._pace.timing():
            return decide_with_preset(self.evidence, changes, progress, self._memo)

    def draft(self, changes: Changes, progress: Progress) -> Decision | None:
        if not self._pace.needs_draft:
            return None
        rough = partial(draft, step=self._pace.step)
        return decide_with_preset(self.evidence, changes, progress, self._memo, decide=rough)

    def log(self, decision: Decision, progress: Progress) -> None:
        if decision.altitude_fit:
            progress.info(f"Altitude correction: clear sky holds from {decision.altitude_fit}.")
        elif self.evidence.elevation is not None and decision.settings.altitude_model != "none":
            log = progress.warn if self._has_dem else progress.info
            log("No altitude correction: the DEM is flat or void here, or water vapour does not fall with it.")
        for number, search in enumerate(decision.searches, 1):
            progress.info(
                f"Pass {number}: histogram threshold {search.threshold:.3f} g/cm² (shape: case "
                f"{search.histogram.case}), minimum drop {search.min_dip:.3f} g/cm²."
            )
        if overcast := decision.overcast:
            verdict = "overcast" if overcast.is_cloud else "clear ground"
            remedy = (
                "set OVERCAST to 0 if it is ground" if overcast.is_cloud else "lower VERY_BRIGHT_VNIR if it is cloud"
            )
            progress.warn(
                f"The scene is bright and grey, with no clear ground to compare it with. It is taken for {verdict}, "
                f"because {overcast.reason}; {remedy}."
            )
        icy = np.count_nonzero(decision.classes == MaskClass.SNOW.value)
        valid = np.count_nonzero(decision.stages != Stage.NO_DATA.value)
        if self.evidence.hyperspectral and not decision.settings.ice_scene and icy > _ICE_SCENE_SHARE * valid:
            progress.info(
                "Most of the scene is snow or ice, where water vapour shows clouds poorly; ICE_SCENE finds more."
            )

    def write(self, output: str, decision: Decision, writer: ResultWriter, path: Path) -> None:
        if output == "STAGES":
            writer.classes(path, decision.stages, STAGE_LEGEND, "Deciding stage")
        else:
            writer.values(path, ValueBand("Corrected water vapour", "g/cm2", decision.water_vapour()))

    def explain(self, decision: Decision, row: int, column: int) -> Explanation:
        evidence = self.evidence
        images = {
            "Minimum VNIR": evidence.features.vnir_min,
            "Minimum SWIR": evidence.features.swir_min,
            "Blue over red": evidence.features.blue_to_red,
            "Water vapour (g/cm²)": evidence.water_vapour,
            "Cirrus reflectance": evidence.cirrus,
            "Oxygen path": evidence.oxygen_path,
            "Elevation (m)": evidence.elevation,
        }
        at = (row // evidence.cell, column // evidence.cell)
        labels = {e.value: e.label for e in STAGE_LEGEND}
        values = {name: float(image[at]) for name, image in images.items() if image is not None}
        values["Corrected water vapour"] = float(
            decision.cell_water_vapour[row // decision.cell, column // decision.cell]
        )
        return Explanation(labels.get(decision.stages[row, column], "No data"), values)

    def views(self, decision: Decision) -> dict[str, Callable[[], View]]:
        def spectral(title: str, name: str) -> View:
            return View(self._pixels(getattr(spectral_masks(self.evidence, decision.settings), name)), highlight(title))

        def found_by(title: str, stages: tuple[int, ...]) -> View:
            return View(in_classes(decision.stages, stages), highlight(title))

        return {
            "Deciding stage": lambda: View(decision.stages, STAGE_LEGEND),
            "Corrected water vapour": lambda: View(*ramp(decision.water_vapour(), "g/cm²")),
            **{title: partial(spectral, title, name) for title, name in _SPECTRAL_VIEWS.items()},
            **{title: partial(found_by, title, stages) for title, stages in _STAGE_VIEWS.items()},
        }

    def charts(self, decision: Decision) -> list[Chart]:
        charts = [
            Chart(
                "Water vapour: drier candidates are cloud",
                "g/cm²",
                [Series(search.histogram.centres, search.histogram.heights, "bars")],
                Marker(search.threshold, "histogram_threshold"),
            )
            for search in decision.searches[:1]
        ]
        if fit := decision.altitude_fit:
            series = [
                Series(fit.heights, fit.means, "points"),
                Series(fit.heights, fit.expected(fit.heights), colour="#e69f00"),
            ]
            charts.append(Chart("Altitude fit (g/cm²)", "m", series))
        return charts

    def shortlist(self, cloud: np.ndarray) -> list[dict[str, object]]:
        """Return the pairs of brightness thresholds that pass 95 % of the true `cloud`, as in section II-B.

        If no pair does, those near the best are returned.
        """
        features = self.evidence.features
        vnir, swir = (self._pixels(feature)[cloud] for feature in (features.vnir_min, features.swir_min))
        shares = {(v, s): np.mean((vnir >= v) & (swir >= s)) for v, s in product(_THRESHOLDS, repeat=2)}
        best = max(shares.values())
        required = _MIN_BRIGHT_SHARE * (1 if best >= _MIN_BRIGHT_SHARE else best)
        return [{"bright_vnir": v, "bright_swir": s} for (v, s), share in shares.items() if share >= required]

    def _pixels(self, cells: np.ndarray) -> np.ndarray:
        """Return an image of cells on the scene's own grid."""
        return to_pixels(cells, self.evidence.cell, self.evidence.valid_pixels.shape)
