"""Making a composite, one date at a time, so that memory does not grow with their number."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ...core.errors import AreaMissed
from ...core.grid import Window
from ...core.mask import MaskClass, cover, in_classes
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ...masks.regrid import Placement, Regridder
from ...masks.write import run_record
from ...rasters.outputs import Outputs
from ...series.image import with_offset_stated
from ..batch.scene_outputs import HIDDEN
from ..request import Request
from .encoding import Encoding
from .masking import Masking
from .methods import layout_of, new_stack
from .plan import Input, Plan
from .scratch import Scratch
from .settings import Recipe
from .stacks import Layer, Stack
from .write import Composite, write_composite

_STACKING_SHARE = 0.85
_MASKING_SHARE = 0.7  # of the work on one date


def make_composites(
    plan: Plan, recipe: Recipe, request: Request, masking: Masking, outputs: Outputs, progress: Progress = SILENT
) -> float:
    """Write the composite of all the dates, and that of each period, with COUNT and SOURCE if they are asked for.

    Return the percentage of pixels that are clear on none of all the dates.
    """
    encoding = Encoding(with_offset_stated(plan.model.storage))
    with ExitStack() as open_files:
        # Beside the output, since the system's temporary folder may be small, or be kept in memory.
        with outputs.writing("OUTPUT") as path:
            scratch = Scratch(open_files.enter_context(tempfile.TemporaryFile(dir=path.parent, buffering=0)))
            composites = [
                Composite(
                    period=period,
                    inputs=[each for each in plan.inputs if period is None or period.holds(each.date.day)],
                    stack=new_stack(recipe.method, plan, period, encoding, scratch),
                )
                for period in (None, *plan.periods)
            ]
            filler = _StackFiller(plan, encoding, masking, needs_every_date="COUNT" in outputs.paths)
            with masking:
                filler.fill(composites, progress.part(0, _STACKING_SHARE))
        writing = progress.part(_STACKING_SHARE, 1)
        percents = []
        for done, composite in enumerate(composites):
            record = _record(plan, composite, recipe, request)
            part = writing.part(done / len(composites), (done + 1) / len(composites))
            seen, never_clear = write_composite(plan, composite, encoding, outputs, record, part)
            percents.append(100 * never_clear / seen if seen else 100.0)
            _log_holes(composite, percents[-1], never_clear, progress)
    return percents[0]


def _log_holes(composite: Composite, percent: float, pixels: int, progress: Progress) -> None:
    if composite.period:
        count = len(composite.inputs)
        dates = f"{count} date{'s' if count > 1 else ''}"
        progress.info(f"{composite.period.label} has {dates}, and {percent:.2f} % of its pixels are never clear.")
    elif percent:
        progress.warn(
            f"{percent:.2f} % of the pixels ({pixels:,}) are never clear, and stay no-data; add more dates, or "
            "lower BUFFER."
        )
    else:
        progress.info("0 % of the pixels are never clear, so the composite has no holes.")


class _StackFiller:
    """Puts the clear pixels of one date after another on the stacks that it belongs to."""

    def __init__(self, plan: Plan, encoding: Encoding, masking: Masking, *, needs_every_date: bool) -> None:
        self._plan = plan
        self._encoding = encoding
        self._layout = layout_of(plan.model, encoding)
        self._masking = masking
        self._needs_every_date = needs_every_date

    def fill(self, composites: Sequence[Composite], progress: Progress) -> None:
        inputs = self._plan.inputs
        for done, each in enumerate(inputs):
            stacks = [one.stack for one in composites if one.period is None or one.period.holds(each.date.day)]
            self._add(each, stacks, progress.part(done / len(inputs), (done + 1) / len(inputs)))

    def _is_needed(self, stacks: Sequence[Stack], window: Window) -> bool:
        return self._needs_every_date or not all(stack.is_complete(window) for stack in stacks)

    def _add(self, each: Input, stacks: Sequence[Stack], progress: Progress) -> None:
        label = f"Image {each.number}, {each.date.title}"
        if not any(self._is_needed(stacks, window) for window in self._plan.blocks):
            progress.info(f"{label}, is not needed, since no hole is left.")
            return
        if not each.bands:
            progress.info(f"{label}, has no data.")
            return
        named = replace(progress, warn=lambda text: progress.warn(f"Image {each.number}: {text}"))
        try:
            with self._masking.open(each.date, named.part(0, _MASKING_SHARE)) as (_, scene, classes):
                self._add_blocks(each, scene, classes, stacks, progress.part(_MASKING_SHARE, 1))
        except AreaMissed:
            progress.info(f"{label}, lies outside the composite.")

    def _add_blocks(
        self, each: Input, scene: Scene, classes: np.ndarray, stacks: Sequence[Stack], progress: Progress
    ) -> None:
        plan = self._plan
        regridder = Regridder(
            scene.grid, plan.grid, source_name=scene.name, target_name=plan.model.name, progress=progress
        )
        cloud_cover = self._cloud_cover(classes, regridder)
        progress.info(f"Image {each.number}, {each.date.title}: {cloud_cover:.1f} % is masked.")
        for done, window in enumerate(plan.blocks):
            progress.report(done / len(plan.blocks))
            placement = regridder.placement(window) if self._is_needed(stacks, window) else None
            if placement is None:
                continue
            own = placement.moved(classes[placement.source.slices], window, MaskClass.NO_DATA.value)
            seen = own != MaskClass.NO_DATA.value
            if plan.selection.inside is not None:
                seen &= plan.selection.inside[window.slices]
            hidden = seen & in_classes(own, HIDDEN)
            clear = seen & ~hidden
            if clear.any():
                numbers = self._clear_numbers(each, scene, placement, window, clear, progress)
                clear &= (numbers != self._encoding.missing).any(axis=1)
                for stack in stacks:
                    stack.add(window, Layer(numbers, each.number, cloud_cover))
            for stack in stacks:
                stack.count(window, seen=hidden | clear, clear=clear)

    def _cloud_cover(self, classes: np.ndarray, regridder: Regridder) -> float:
        """Return the percentage of a date that is masked. With polygons, only the pixels within them count."""
        inside = self._plan.selection.inside
        if inside is None:
            return cover(classes, HIDDEN)
        within = [regridder.classes(classes, window)[inside[window.slices]] for window in self._plan.blocks]
        return cover(np.concatenate(within), HIDDEN)

    def _clear_numbers(
        self, each: Input, scene: Scene, placement: Placement, window: Window, clear: np.ndarray, progress: Progress
    ) -> np.ndarray:
        missing = self._encoding.missing
        numbers = np.full((window.rows, self._layout.band_count, window.columns), missing)
        for band, measured in zip(each.bands, scene.read(list(each.bands.values()), placement.source)):
            progress.check()
            placed = placement.moved(measured, window, np.nan)
            np.copyto(numbers[:, band], self._encoding.numbers(band, placed), where=clear)
        if self._layout.codes:  # they may have a code where the image has no data
            has_no_data = (numbers[:, self._layout.spectral] == missing).all(axis=1)
            np.copyto(numbers, missing, where=has_no_data[:, None])
        return numbers


def _record(plan: Plan, composite: Composite, recipe: Recipe, request: Request) -> dict[str, str]:
    """Return the metadata that names the dates, by their numbers in SOURCE, and the choices that were made."""
    period = composite.period
    given = {**request.reading, **request.finishing, **request.settings}
    parameters = {
        "METHOD": recipe.method,
        "DATE": period.middle if period and plan.date else plan.date,
        "MASKING": recipe.masking,
        "MASKS": recipe.masks and recipe.masks.name,
        "DETECTOR": request.detector,
        "SETTINGS": request.preset.name if request.preset.path else None,
        **{name.upper(): value for name, value in given.items()},
    }
    images = {f"CLOUDSIEVE_IMAGE_{each.number}": each.date.title for each in composite.inputs}
    days = {"time_coverage_start": str(period.first), "time_coverage_end": str(period.last)} if period else {}
    return {**run_record(plan.model.name, parameters, algorithm="composite"), **images, **days}
