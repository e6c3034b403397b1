"""Making a composite, one image at a time, so that memory does not grow with their number."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ...core.errors import AreaMissed
from ...core.mask import MaskClass, cover, in_classes
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ...masks.regrid import Regridder
from ...masks.write import run_record
from ...rasters.outputs import Outputs
from ..request import Request
from .encoding import Encoding
from .masking import HIDDEN, masked_part
from .plan import Input, Plan
from .scratch import Scratch
from .settings import Recipe
from .stacks import FirstClearStack, MedianStack, Stack
from .survey import open_image
from .write import write_composite

_STACKING_SHARE = 0.85
_MASKING_SHARE = 0.7  # of the work on one image


def make_composite(
    plan: Plan, recipe: Recipe, request: Request, outputs: Outputs, progress: Progress = SILENT
) -> float:
    """Write OUTPUT, and COUNT and SOURCE if they are asked for. Return the percentage of pixels that are never clear.

    `request` says how each image is read and masked.
    """
    model = plan.model
    encoding = Encoding(model.storage)
    usable = [index for index in model.readable if model.bands[index].usable] or list(model.readable)
    spectral = [index for index in usable if model.bands[index].wavelength] or usable
    needs_every_image = "COUNT" in outputs.paths
    with ExitStack() as open_files:
        # Beside the output, since the system's temporary folder may be small, or be kept in memory.
        with outputs.writing("OUTPUT") as path:
            scratch = Scratch(open_files.enter_context(tempfile.TemporaryFile(dir=path.parent, buffering=0)))
            stack_type = MedianStack if recipe.method == "median" else FirstClearStack
            stack = stack_type(scratch, len(model.bands), encoding.missing, spectral)
            filler = _StackFiller(plan, encoding, stack, needs_every_image=needs_every_image)
            share = _STACKING_SHARE / len(plan.inputs)
            for done, each in enumerate(plan.inputs):
                if filler.is_finished():
                    progress.info(f"Image {each.number}, {each.image.title}, is not needed, since no hole is left.")
                else:
                    filler.add(each, request, recipe.masking, progress.part(done * share, (done + 1) * share))
        record = _record(plan, recipe, request)
        seen, never_clear = write_composite(plan, stack, encoding, outputs, record, progress.part(_STACKING_SHARE, 1))

    percent = 100 * never_clear / seen if seen else 100.0
    if never_clear or not seen:
        progress.warn(
            f"{percent:.2f} % of the pixels ({never_clear:,}) are never clear, and stay no-data; add more dates, or "
            "lower BUFFER."
        )
    else:
        progress.info("0 % of the pixels are never clear, so the composite has no holes.")
    return percent


class _StackFiller:
    """Puts the clear pixels of one image after another on a stack."""

    def __init__(self, plan: Plan, encoding: Encoding, stack: Stack, *, needs_every_image: bool) -> None:
        self._plan = plan
        self._encoding = encoding
        self._stack = stack
        self._needs_every_image = needs_every_image

    def is_finished(self) -> bool:
        return not self._needs_every_image and all(map(self._stack.is_complete, self._plan.blocks))

    def add(self, each: Input, request: Request, masking: str, progress: Progress) -> None:
        label = f"Image {each.number}, {each.image.title}"
        if not each.bands:
            progress.info(f"{label}, has no data.")
            return
        # The survey has given the reader's warnings already.
        with open_image(each.image.path, request, progress.in_worker()) as whole:
            named = replace(progress, warn=lambda text: progress.warn(f"Image {each.number}: {text}"))
            try:
                scene, classes = masked_part(whole, self._plan.grid, request, masking, named.part(0, _MASKING_SHARE))
            except AreaMissed:
                progress.info(f"{label}, lies outside the composite.")
                return
            progress.info(f"{label}: {cover(classes, HIDDEN):.1f} % is masked.")
            self._add_blocks(each, scene, classes, progress.part(_MASKING_SHARE, 1))

    def _add_blocks(self, each: Input, scene: Scene, classes: np.ndarray, progress: Progress) -> None:
        plan = self._plan
        regridder = Regridder(
            scene.grid, plan.grid, source_name=scene.name, target_name=plan.model.name, progress=progress
        )
        for done, window in enumerate(plan.blocks):
            progress.report(done / len(plan.blocks))
            if self._stack.is_complete(window) and not self._needs_every_image:
                continue
            placement = regridder.placement(window)
            if placement is None:
                continue
            own = placement.moved(classes[placement.source.slices], window, MaskClass.NO_DATA.value)
            seen = own != MaskClass.NO_DATA.value
            if plan.selection.inside is not None:
                seen &= plan.selection.inside[window.slices]
            hidden = seen & in_classes(own, HIDDEN)
            clear = seen & ~hidden
            if clear.any():
                values = scene.read(list(each.bands.values()), placement.source)
                shape = (window.rows, len(plan.model.bands), window.columns)
                numbers = np.full(shape, self._encoding.missing)
                for band, measured in zip(each.bands, values):
                    progress.check()
                    placed = placement.moved(measured, window, np.nan)
                    np.copyto(numbers[:, band], self._encoding.numbers(band, placed), where=clear)
                del values, measured, placed
                clear &= (numbers != self._encoding.missing).any(axis=1)
                self._stack.add(window, each.number, numbers)
            self._stack.count(window, seen=hidden | clear, clear=clear)


def _record(plan: Plan, recipe: Recipe, request: Request) -> dict[str, str]:
    """Return the metadata that names the images, by their numbers in SOURCE, and the choices that were made."""
    given = {**request.reading, **request.finishing, **request.settings}
    parameters = {
        "METHOD": recipe.method,
        "DATE": plan.date,
        "MASKING": recipe.masking,
        "DETECTOR": request.detector,
        "SETTINGS": request.preset.name if request.preset.path else None,
        **{name.upper(): value for name, value in given.items()},
    }
    images = {f"CLOUDSIEVE_IMAGE_{each.number}": each.image.title for each in plan.inputs}
    return {**run_record(plan.model.name, parameters, algorithm="composite"), **images}
