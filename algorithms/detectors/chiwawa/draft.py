"""A rough mask from every so many rows and columns, to show while a slider moves faster than the exact one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.memo import Memo
from ...core.progress import Progress
from .decision import Decision, decide
from .evidence import Evidence
from .features import Features
from .settings import ChiwawaSettings

_NARROWEST_WINDOW = 9


def draft(
    evidence: Evidence, settings: ChiwawaSettings, progress: Progress, memo: Memo | None, *, step: int
) -> Decision:
    """Do as `decide` does on each `step`th row and column, with the sizes in pixels scaled to match."""
    memo = memo or Memo()
    ring_inner = max(settings.ring_inner // step, 1)
    scaled = replace(
        settings,
        contrast_window=max(settings.contrast_window // step, _NARROWEST_WINDOW),
        ring_inner=ring_inner,
        ring_outer=max(settings.ring_outer // step, ring_inner + 2),
        min_cloud_pixels=round(settings.min_cloud_pixels / step**2),
        min_cloud_width=round(settings.min_cloud_width / step),
    )
    thin = memo.get("thinned", step, lambda: _thinned(evidence, step))
    return replace(decide(thin, scaled, progress, memo.get("drafts", step, Memo)), settings=settings)


def _thinned(evidence: Evidence, step: int) -> Evidence:
    def thin(image: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(image[::step, ::step])

    return replace(
        evidence,
        features=Features(*map(thin, evidence.features)),
        water_vapour=thin(evidence.water_vapour),
        elevation=None if evidence.elevation is None else thin(evidence.elevation),
        cirrus=None if evidence.cirrus is None else thin(evidence.cirrus),
        oxygen_path=None if evidence.oxygen_path is None else thin(evidence.oxygen_path),
        cell=evidence.cell * step,
    )
