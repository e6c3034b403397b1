"""The paper's settings (Table IV), and ours for each kind of sensor."""

from __future__ import annotations

from typing import Callable

from ...core.mask import cloud_cover
from ...core.memo import Memo
from ...core.progress import SILENT, Progress
from ...core.settings import Changes
from .decision import Decision, decide
from .evidence import Evidence
from .settings import ChiwawaSettings, Preset

_NON_URBAN = ChiwawaSettings(bright_vnir=0.10, bright_swir=0.03, contrast_window=101, min_cloud_width=5)
_URBAN = ChiwawaSettings(bright_vnir=0.15, bright_swir=0.03, very_bright_swir=0.15, contrast_window=101, relaunch=False)
PUBLISHED = {Preset.PRISMA: ChiwawaSettings(), Preset.AIRBORNE_NON_URBAN: _NON_URBAN, Preset.AIRBORNE_URBAN: _URBAN}

# docs/chiwawa.md gives the measured effect of each.
_ADDITIONS = {
    "pixel_dip": 0.08,
    "sure_dip": 0.2,
    "dim_ground": 0.14,
    "soil_colour": 0.75,
    "snow_margin": 1,
    "overcast": 0.2,
    "cirrus": 0.01,
    "oxygen_dip": 0.08,
    "altitude_model": "exponential",
}
# Water vapour from two broad bands is noisier than a spectrometer's.
_MULTISPECTRAL = {
    "contrast_of_mean": 0.18,
    "sure_dip": 0.35,
    "soil_colour": 0.8,
    "bright_vnir": 0.09,
    "pixel_dip": 0.04,  # this and the next are the choice of training/thresholds.py
    "cirrus": 0.008,
}
_MIN_CLOUD_AREA = 9000.0  # m²: the 10 PRISMA pixels of section IV-H
_MIN_CLOUD_CELLS = 4
_DEFAULT_CELL_SIZE = 30.0  # m
_MAX_AIRBORNE_CELL_SIZE = 15.0
_MAX_URBAN_COVER = 10.0  # percent; section IV-F


def decide_with_preset(
    evidence: Evidence,
    changes: Changes,
    progress: Progress = SILENT,
    memo: Memo | None = None,
    *,
    decide: Callable[[Evidence, ChiwawaSettings, Progress, Memo | None], Decision] = decide,
) -> Decision:
    """Return the mask for the built-in preset that `changes` names, with its other settings. The choice is logged."""
    changes = ChiwawaSettings.checked(changes)
    preset = Preset(changes.get("builtin_preset", Preset.AUTOMATIC.value))
    ours: dict[str, object] = {}
    if preset is Preset.AUTOMATIC:
        preset, ours = _automatic(evidence, progress)

    def decide_as(published: Preset, part: Progress) -> Decision:
        own_memo = memo and memo.get(published.value, (), Memo)  # the airborne preset takes two in turn
        return decide(evidence, PUBLISHED[published].changed({**ours, **changes}), part, own_memo)

    if preset is not Preset.AIRBORNE:
        return decide_as(preset, progress)
    urban = decide_as(Preset.AIRBORNE_URBAN, progress.part(0, 0.4))
    cover = cloud_cover(urban.classes)
    if cover <= _MAX_URBAN_COVER:
        progress.info(f"The urban preset finds {cover:.1f} % cloud, so its mask is kept.")
        return urban
    progress.info(f"The urban preset finds {cover:.1f} % cloud, so the non-urban one is used instead.")
    del urban
    return decide_as(Preset.AIRBORNE_NON_URBAN, progress.part(0.4, 1))


def _automatic(evidence: Evidence, progress: Progress) -> tuple[Preset, dict[str, object]]:
    """Return the published preset that suits the pixel size, and our changes to it for this sensor."""
    size = evidence.cell_size or _DEFAULT_CELL_SIZE
    preset = Preset.AIRBORNE if size < _MAX_AIRBORNE_CELL_SIZE else Preset.PRISMA
    smallest = max(_MIN_CLOUD_CELLS, round(_MIN_CLOUD_AREA / max(size, 1) ** 2))
    ours = {**_ADDITIONS, **({} if evidence.hyperspectral else _MULTISPECTRAL), "min_cloud_pixels": smallest}
    sensor = "hyperspectral" if evidence.hyperspectral else "multispectral"
    pixels = f"{size:.3g} m pixels" if evidence.cell_size else f"pixels of unknown size, taken as {size:.0f} m"
    base = "the paper's airborne settings" if preset is Preset.AIRBORNE else "the paper's PRISMA settings"
    progress.info(f"Automatic preset for a {sensor} sensor with {pixels}: {base} with our additions.")
    return preset, ours
