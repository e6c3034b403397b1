"""A rough mask to show while the clusters are fitted or the pixels unmixed again, which cannot follow a slider."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays.cells import to_pixels
from ...arrays.selection import assign_where
from ...core.mask import MaskClass
from ...core.memo import Memo
from ...core.progress import Progress
from .clustering import fit_model
from .decision import Decision, MaskBuilder, fitted_model, must_fit_again
from .evidence import Evidence
from .settings import ChrisSettings

_PIXELS = 30_000
_SAMPLE_PIXELS = 2500
_ITERATIONS = 8


def draft(evidence: Evidence, settings: ChrisSettings, memo: Memo, progress: Progress) -> Decision | None:
    """Return a decision made on every so many rows and columns; None if the exact one needs no slow step.

    `memo` is that of the exact decisions. If the clusters must be fitted again, the draft's come from a short fit, and
    are not the ones that will follow.
    """
    step = math.ceil(math.sqrt(evidence.valid.size / _PIXELS))
    if not evidence.valid[::step, ::step].any():
        return None
    thin = memo.get("thinned", (), lambda: _thinned(evidence, step))
    if must_fit_again(settings, memo):
        margin = round(settings.region_margin / step)
        quick = replace(settings, iterations=min(settings.iterations, _ITERATIONS), region_margin=margin)
        model = fit_model(thin, quick, progress, sample_size=_SAMPLE_PIXELS)
    else:
        model = fitted_model(evidence, settings, memo, progress)
        if step == 1 or not MaskBuilder(evidence, model, settings, memo, progress).must_unmix_again:
            return None
        model = model._replace(region=model.region[::step, ::step])
    rough = MaskBuilder(thin, model, settings, Memo(), progress).decision()

    def enlarged(image: np.ndarray) -> np.ndarray:
        return to_pixels(image, step, evidence.valid.shape)

    classes = enlarged(rough.classes)
    assign_where(classes, MaskClass.NO_DATA, ~evidence.valid)
    return replace(
        rough,
        classes=classes,
        region=enlarged(rough.region),
        numbers=enlarged(rough.numbers),
        probability=enlarged(rough.probability),
        product=enlarged(rough.product),
    )


def _thinned(evidence: Evidence, step: int) -> Evidence:
    """Return the evidence of each `step`th row and column."""

    def thin(image: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(image[..., ::step, ::step])

    return replace(
        evidence,
        valid=thin(evidence.valid),
        saturated=thin(evidence.saturated),
        spectra=thin(evidence.spectra),
        features={name: thin(image) for name, image in evidence.features.items()},
        blue=thin(evidence.blue),
        red=thin(evidence.red),
        infrared=thin(evidence.infrared),
    )
