"""Score the strokes: six dabs on each SPARCS scene's largest errors, and the error that is left elsewhere.

usage: python -m training.strokes DATA [--network FILE] [--folds 0]

DATA is the folder of reference scenes. The network must have been fitted without the folds that are scored. The
constants in algorithms/masks/spread were chosen on folds 1 and 2, and the manual reports fold 0.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import ogr
from scipy import ndimage

from algorithms.core.grid import Grid
from algorithms.core.mask import MaskClass, is_cloud
from algorithms.core.progress import SILENT
from algorithms.detectors.combined.model import Model, shipped_model
from algorithms.detectors.combined.network import Network
from algorithms.detectors.combined.session import CombinedSession
from algorithms.detectors.session import Brief
from algorithms.masks.correct import UNTOUCHED, Correction
from algorithms.masks.odds import CloudOdds
from algorithms.networks.weights import Weights
from algorithms.readers import open_scene
from algorithms.workflows.job import Job, job_for
from algorithms.workflows.request import Request
from algorithms.workflows.steps import FinishingSteps
from algorithms.workflows.stroke_steps import Painting

from .combined.score import VALIDATION_WEIGHTS
from .manifest import UNLABELLED, VALIDATION_FOLD, Entry, read_manifest

DABS = 6
DAB_RADIUS = 150.0  # m
# Only scenes with a larger share of wrong pixels are scored.
MIN_ERROR = 0.02


class Example(NamedTuple):
    """A scene that is open, the detector's mask with its odds, and the true classes."""

    name: str
    job: Job
    classes: np.ndarray
    odds: CloudOdds | None
    label: np.ndarray


class Errors(NamedTuple):
    """The numbers of unpainted pixels that are wrong about cloud, without the dabs and with them."""

    before: int
    after: int


def examples(entries: Sequence[Entry], model: Model) -> Iterator[Example]:
    """Yield the scenes in which a model errs enough. Each is open until the next is asked for."""
    for entry in entries:
        with open_scene(entry.path, entry.options) as scene:
            session = CombinedSession(scene, Brief(), SILENT, model=model)
            decision = session.decide({}, SILENT)
            label = np.where(decision.classes == MaskClass.NO_DATA, UNLABELLED, entry.read_label())
            if _wrong(decision.classes, label).sum() > MIN_ERROR * (label != UNLABELLED).sum():
                job = job_for(scene, Request(detector="combined"))
                yield Example(entry.path.stem, job, decision.classes, session.cloud_odds(decision), label)


def errors_with_dabs(example: Example) -> Errors:
    """Put each dab in the middle of the largest error that is left, as a user who looks after each one would."""
    steps = FinishingSteps(example.job).strokes
    label = example.label
    classes = example.classes
    strokes: tuple[Correction, ...] = ()
    for _ in range(DABS):
        pixel = _middle_of_largest_error(classes, label)
        value = MaskClass.CLOUD if is_cloud(label[pixel]) else MaskClass.CLEAR
        strokes = (*strokes, _dab(example.job.scene.grid, pixel, value))
        painting = Painting(strokes, example.job.finishing.reach, example.odds)
        classes = steps.spread_cloud_and_snow(painting, example.classes, SILENT)
        label = np.where(steps.paint(strokes) == UNTOUCHED, label, UNLABELLED)
    return Errors(before=int(_wrong(example.classes, label).sum()), after=int(_wrong(classes, label).sum()))


def summary(errors: Sequence[Errors]) -> str:
    """Return the error that is left as a share of what it was, and how many scenes got worse."""
    before, after = np.array(errors).T
    shares = after / before
    return (
        f"{len(errors)} scenes: pooled {after.sum() / before.sum():.3f}, mean {shares.mean():.3f}, "
        f"median {np.median(shares):.3f}; {(shares > 1).sum()} worse, and the worst {shares.max():.3f}"
    )


def _wrong(classes: np.ndarray, label: np.ndarray) -> np.ndarray:
    return (is_cloud(classes) != is_cloud(label)) & (label != UNLABELLED)


def _middle_of_largest_error(classes: np.ndarray, label: np.ndarray) -> tuple[int, int]:
    wrong = _wrong(classes, label)
    missed, count = ndimage.label(wrong & is_cloud(label))
    false, _ = ndimage.label(wrong & ~is_cloud(label))
    regions = np.where(false > 0, false + count, missed)
    region = regions == 1 + np.bincount(regions[wrong], minlength=2)[1:].argmax()
    rows, columns = ndimage.find_objects(region.view(np.uint8))[0]
    depth = ndimage.distance_transform_edt(np.pad(region[rows, columns], 1))[1:-1, 1:-1]
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    return rows.start + int(row), columns.start + int(column)


def _dab(grid: Grid, pixel: tuple[int, int], value: int) -> Correction:
    x, y = np.reshape(grid.placement(), (2, 3)) @ (1, pixel[1] + 0.5, pixel[0] + 0.5)
    disc = ogr.CreateGeometryFromWkt(f"POINT ({x} {y})").Buffer(DAB_RADIUS)
    return Correction(value=int(value), polygon=bytes(disc.ExportToWkb()), crs=grid.crs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--network", type=Path, default=VALIDATION_WEIGHTS)
    parser.add_argument("--folds", type=int, nargs="+", default=[VALIDATION_FOLD])
    arguments = parser.parse_args()
    model = replace(shipped_model(), network=Network(Weights.read(arguments.network)))  # SPARCS has no parallax
    entries = [each for each in read_manifest(arguments.data, ["multispectral/sparcs"]) if each.fold in arguments.folds]
    with_odds = []
    without_odds = []
    for example in examples(entries, model):
        with_odds.append(errors_with_dabs(example))
        without_odds.append(errors_with_dabs(example._replace(odds=None)))
        print(f"{example.name}: {with_odds[-1].before} wrong pixels, then {with_odds[-1].after}", flush=True)
    print(f"With the odds, {summary(with_odds)}")
    print(f"With the classes alone, {summary(without_odds)}")


if __name__ == "__main__":
    main()
