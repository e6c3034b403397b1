"""The stages of a fit, and the two networks that come of them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from algorithms.detectors.combined.model import SHIFT_WEIGHTS_ITEM, WEIGHTS
from algorithms.detectors.combined.network import Network, Output
from algorithms.networks.weights import Weights

from ..manifest import VALIDATION_FOLD, for_fitting, for_validation, read_manifest
from ..parallax import fit_tables
from ..runtime_check import PYTORCH_ITEM, check_features
from ..torch_unet import pytorch_samples
from .examples import COLLECTION_WEIGHTS
from .fit import Stage, fit
from .score import VALIDATION_WEIGHTS
from .shift_weights import fit_shift_weights

_SEED = 0
_FIRST_STAGE = Stage(steps=20_000, first_rate=1, last_rate=0.4)
_VALIDATION_STAGE = Stage(steps=10_000, first_rate=0.4, last_rate=0)
# It is longer, since it also has to learn the places that were left out.
_LAST_STAGE = Stage(steps=18_000, first_rate=0.4, last_rate=0)


def fit_both(data: Path, work: Path) -> None:
    """Write the network that has not seen the validation fold, and the one that ships."""
    entries = read_manifest(data, list(COLLECTION_WEIGHTS))
    without_fold = for_fitting(entries, left_out=VALIDATION_FOLD)
    tables = fit_tables(data, left_out=VALIDATION_FOLD)
    work.mkdir(parents=True, exist_ok=True)
    first = fit(without_fold, _FIRST_STAGE, seed=_SEED, path=work / "first_stage.json")

    validated = fit(without_fold, _VALIDATION_STAGE, seed=_SEED, path=work / "last_stage_validation.json", start=first)
    _write(validated, fit_shift_weights(without_fold, Network(validated), tables), VALIDATION_WEIGHTS)

    shipped = fit(for_fitting(entries), _LAST_STAGE, seed=_SEED, path=work / "last_stage_all.json", start=first)
    # A network is too sure of the scenes that it has learnt, which would leave parallax too little say.
    unseen = for_fitting(for_validation(entries))
    _write(shipped, fit_shift_weights(unseen, Network(validated), tables), WEIGHTS)


def _write(weights: Weights, shift_weights: dict[str, float], path: Path) -> None:
    samples = pytorch_samples(weights, check_features(), outputs=len(Output))
    replace(weights, record={**weights.record, SHIFT_WEIGHTS_ITEM: shift_weights, PYTORCH_ITEM: samples}).write(path)
