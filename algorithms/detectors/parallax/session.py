"""The parallax detector on one scene: its run, its extra outputs, and what the tuning window shows of it."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from ...core.legend import ramp
from ...core.mask import MaskClass
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ...core.settings import Changes
from ...masks.write import ResultWriter
from ...rasters.geotiff import ValueBand
from ...readers.inference.quantity import includes_path_reflectance
from ..display import Chart, Explanation, Marker, Series, View
from ..session import Brief, Session
from .clear_sky import ClearSky, ClearSkyTables, read_clear_sky, shipped_tables
from .decision import Decision, decide
from .evidence import measure
from .features import FEATURES
from .settings import ParallaxSettings
from .suitability import check_run, choose_bands

_FULL_COLOUR_SHIFT = 2.0  # pixels
_SCORE_RANGE = (-15, 30)


class ParallaxSession(Session):
    """The parallax detector on one measured scene. `decide` gives its mask for any settings."""

    measured_with = ("builtin_preset", "red", "green", "blue", "clear_sky", "method", "shift_bands")
    calibrated = ("log_epsilon", "least_shift", "sure_shift", "fringe_brightness", "fringe_width", "min_region_pixels")
    measuring_share = 0.85

    def __init__(self, scene: Scene, brief: Brief, progress: Progress, *, tables: ClearSkyTables | None = None) -> None:
        """Measure the scene. `tables` replace the shipped clear-sky fits, as for scoring with places left out."""
        settings = ParallaxSettings.from_changes(brief.changes)
        tables = tables or shipped_tables(published=settings.published)
        bands = choose_bands(scene, settings.band_numbers, settings.preset, progress)
        self.colour_bands = tuple(bands)
        self._clear_sky = _clear_sky(scene, settings, tables, blue_band=bands[2], progress=progress)
        check_run(scene, bands, published=settings.published, progress=progress)
        keeps_features = brief.decides_often or "FEATURE_MAPS" in brief.outputs
        self.evidence = measure(
            scene,
            bands,
            published=settings.published,
            shift_bands=settings.shift_bands,
            letters="MARKL" if keeps_features else settings.features,
            keep_flow=brief.decides_often or "FLOW" in brief.outputs,
            progress=progress,
        )

    def decide(self, changes: Changes, progress: Progress) -> Decision:
        return decide(self.evidence, self._clear_sky, ParallaxSettings.from_changes(changes), progress)

    def write(self, output: str, decision: Decision, writer: ResultWriter, path: Path) -> None:
        if output == "SCORE":
            bands = [ValueBand("Cloud score", "", decision.sums, decision.scores)]
        elif output == "FLOW":
            flow = np.asarray(self.evidence.flow)
            bands = [ValueBand(f"Red to blue shift in {axis}", "pixel", part) for axis, part in zip("xy", flow)]
        else:
            codes = self.evidence.codes
            bands = [ValueBand(each.name, "", codes[letter], each.values()) for letter, each in FEATURES.items()]
        writer.values(path, *bands)

    def explain(self, decision: Decision, row: int, column: int) -> Explanation:
        codes = self.evidence.codes
        settings = decision.settings
        found = decision.classes[row, column]
        if found == MaskClass.NO_DATA:
            return Explanation("No data", {})
        features = {each.name: float(each.values()[codes[letter][row, column]]) for letter, each in FEATURES.items()}
        score = float(decision.scores[decision.sums[row, column]])
        shift = features[FEATURES["M"].name]
        verdict = _reason(found != MaskClass.CLEAR, score >= -settings.log_epsilon, shift, settings)
        return Explanation(verdict, {"Score": score, **features})

    def views(self, decision: Decision) -> dict[str, Callable[[], View]]:
        def feature(letter: str) -> View:
            return View(*ramp(FEATURES[letter].values()[self.evidence.codes[letter]]))

        return {
            "Score": lambda: View(*ramp(decision.scores[decision.sums])),
            "Shift (hue is direction)": self._flow,
            **{each.name: partial(feature, letter) for letter, each in FEATURES.items()},
        }

    def charts(self, decision: Decision) -> list[Chart]:
        scores = decision.scores[decision.sums[::4, ::4]]
        counts, edges = np.histogram(np.clip(scores[np.isfinite(scores)], *_SCORE_RANGE), 45, _SCORE_RANGE)
        bars = Series((edges[1:] + edges[:-1]) / 2, np.sqrt(counts), "bars")
        return [
            Chart(
                "Score: higher pixels are cloud",
                "score",
                [bars],
                Marker(-decision.settings.log_epsilon, "log_epsilon", -1),
            )
        ]

    def _flow(self) -> View:
        """Return the flow as a colour picture: hue is its direction, and white is no shift."""
        x, y = np.nan_to_num(np.array(self.evidence.flow, np.float32))
        angle = np.arctan2(y, x)
        strength = np.minimum(np.hypot(x, y) / _FULL_COLOUR_SHIFT, 1)
        colours = [1 - strength * (1 - np.cos(angle - third * np.float32(2 * np.pi / 3))) / 2 for third in range(3)]
        return View((255 * np.dstack(colours)).astype(np.uint8))


def _clear_sky(
    scene: Scene, settings: ParallaxSettings, tables: ClearSkyTables, *, blue_band: int, progress: Progress
) -> ClearSky:
    """Return the user's fit, or else the one of `tables` for the scene's processing level."""
    if settings.clear_sky:
        return read_clear_sky(settings.clear_sky, published=settings.published)
    is_toa = scene.quantity is not Quantity.SURFACE_REFLECTANCE
    if scene.darkest_reflectance and scene.is_reflectance:
        # The reader did not know which band is blue, so it could not tell the level.
        is_toa = includes_path_reflectance(scene.darkest_reflectance[blue_band])
    progress.info(f"Clear sky is that of Sentinel-2 {'L1C' if is_toa else 'L2A'} (QUANTITY or CLEAR_SKY changes it).")
    fit = tables.top_of_atmosphere if is_toa else tables.surface
    return read_clear_sky(fit, published=settings.published)


def _reason(is_cloud: bool, significant: bool, shift: float, settings: ParallaxSettings) -> str:
    """Return why a pixel has its class, with the settings that would change it. `shift` is in pixels."""
    if is_cloud and significant:
        return "Cloud: unlike clear ground (LOG_EPSILON)"
    if is_cloud:
        return "Cloud: a hole or fringe of a cloud (MIN_REGION_PIXELS, FRINGE_BRIGHTNESS, FRINGE_WIDTH)"
    if not significant:
        return "Clear: its score is like clear ground's (LOG_EPSILON)"
    if settings.published:
        return "Clear: its region is too small (MIN_REGION_PIXELS)"
    if shift < settings.least_shift and "M" in settings.features:
        return "Clear: it shifts too little (LEAST_SHIFT)"
    return "Clear: its region shifts too little, or it looks like the ground nearby (SURE_SHIFT, FRINGE_BRIGHTNESS)"
