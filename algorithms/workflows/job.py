"""A request applied to one open image: the detector, its settings and inputs, and the part to work on."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..core.declarations import Value
from ..core.errors import CloudsieveError, InputError, SettingsError
from ..core.grid import Grid, Window
from ..core.links import name_of
from ..core.progress import SILENT, Progress
from ..core.reading import ReadingSettings
from ..core.scene import Scene
from ..core.settings import Changes
from ..detectors.choice import choose_detector
from ..detectors.declaration import DEM, MASK, Detector, Padding
from ..detectors.given_mask import GIVEN_MASK
from ..masks.correct import Correction, in_crs
from ..masks.part import part_record
from ..masks.read import sentinel2_pixel_size
from ..masks.shadows import check_heights, shadow_reach
from ..masks.spread.footprint import Footprint
from ..rasters.area import Selection, select
from ..rasters.resample import map_grid
from ..readers import open_scene
from ..readers.options import read_options
from ..series import Date
from .finishing import FinishingSettings
from .identity import ImageIdentity
from .other_series import OtherSeries, open_other_series
from .presets import Preset
from .request import Request
from .reuse import fitted_to, found_file, saved_inputs, saved_other_dates


class Part(NamedTuple):
    """A whole image, and a window of it."""

    whole: Scene
    window: Window


@dataclass(frozen=True, eq=False)
class Job:
    """Use it in a `with` block, which closes the image's files.

    `scene` is what the detector sees: the whole image, or the area of interest with a margin. `selection` is then the
    area within `scene`. `grid` is that of the mask, and `output_grid` that of the files.
    """

    scene: Scene
    selection: Selection | None
    area_record: Mapping[str, str]  # the metadata that says where the area lies in the image
    grid: Grid
    output_grid: Grid
    image: ImageIdentity
    detector: Detector
    changes: Mapping[str, Value]
    inputs: Mapping[str, str]
    reading: ReadingSettings
    finishing: FinishingSettings
    files: tuple[str, ...]  # all that is read, so that no output replaces any of it
    other_dates: tuple[str, ...] = ()  # as they were given
    other_series: tuple[Date, ...] = ()  # what they hold, without the image itself
    strokes: tuple[Correction, ...] = ()  # in the image's CRS
    cut_from: Part | None = None  # unless `scene` is the whole image

    @property
    def part(self) -> Part:
        """The whole image, and where `scene` lies in it."""
        return self.cut_from or Part(self.scene, Window(0, 0, *self.scene.grid.shape))

    def __enter__(self) -> Job:
        return self

    def __exit__(self, *_: object) -> None:
        self.scene.source.close()

    def cropped(self, window: Window) -> Job:
        """Return the job for a window of its scene, to measure and decide on. It shares this one's open files."""
        selection = self.selection
        if selection:
            inside = selection.as_image(self.scene.grid.shape)[window.slices].copy()
            selection = Selection(Window(0, 0, window.rows, window.columns), inside)
        scene = self.scene.cropped(window)
        part = self.part._replace(window=window.within(self.part.window))
        return replace(self, scene=scene, selection=selection, grid=scene.grid, output_grid=scene.grid, cut_from=part)

    def around(self, window: Window) -> Job:
        """Return the job that measures any window of the whole image as the whole would be measured there."""
        whole = self.part.whole
        padded = _padded(window, whole, self.detector.padding(whole, self.changes), FinishingSettings())
        return replace(self, scene=whole, selection=None, cut_from=None).cropped(padded)

    def preset(self, settings: Changes) -> Preset:
        """Return the preset that repeats this job, with these settings for its detector."""
        return Preset(
            detector=None if self.detector is GIVEN_MASK else self.detector.id,
            settings=settings,
            reading=self.reading.changes(),
            finishing=self.finishing.changes(),
            inputs={name: _absolute(path) for name, path in self.inputs.items()},
            other_dates=tuple(map(_absolute, self.other_dates)),
            strokes=self.strokes,
            image=self.image,
        )


def open_job(path: str, request: Request, progress: Progress = SILENT) -> Job:
    """Open an image, and choose the detector, its settings and the part to read for a request."""
    if request.preset.reading:
        preset = fitted_to(request.preset, _identity_as_saved(path, request), progress)
        request = replace(request, preset=preset)
    others = None
    if paths := request.other_dates or saved_other_dates(request.preset, path, SILENT):
        others = open_other_series(path, paths, _reading(request, request.preset), progress)
    # What the series settles is not recorded as the user's choice, which a repeat would apply to every date.
    settled = others.settled if others else {}
    scene = _open(path, replace(request, reading={**settled, **request.reading}), progress)
    try:
        return job_for(scene, request, progress, others=others)
    except BaseException:
        scene.source.close()
        raise


def job_for(scene: Scene, request: Request, progress: Progress = SILENT, *, others: OtherSeries | None = None) -> Job:
    """Do as `open_job` does, for a scene that is open already."""
    progress.info(scene.description)
    image = ImageIdentity.of(scene)
    preset = fitted_to(request.preset, image, progress)
    given = [*request.inputs, *request.settings]
    inputs = {**saved_inputs(preset, scene.path, given, progress), **request.inputs}
    detector = _detector(scene, request, inputs, progress)
    finishing = _finishing(scene, request, progress)
    changes = _changes(detector, request, preset, progress)
    strokes = _strokes(scene, request, preset, progress)
    other_dates = _other_dates(scene, detector, request, preset, progress)
    if other_dates and others is None:
        others = open_other_series(None, other_dates, _reading(request, preset), progress)
    dates = others.dates if others and other_dates else ()
    selection = select(request.areas, scene.grid, scene.name) if request.areas else None
    grid = scene.grid
    area_record = {}
    cut_from = None
    if selection:
        area_record = part_record(selection.window, grid.shape)
        grid = grid.cropped(selection.window)
        progress.info(f"The area spans {grid.columns} x {grid.rows} pixels.")
        window = _padded(selection.window, scene, detector.padding(scene, changes), finishing)
        cut_from = Part(scene, window)
        selection = selection.within(window)
        scene = scene.cropped(window)
    files = (scene.path, *scene.files, scene.paired_product, *inputs.values(), *other_dates, *request.files)
    files += tuple(file for date in dates for file in date.files)
    return Job(
        scene=scene,
        selection=selection,
        area_record=area_record,
        grid=grid,
        output_grid=map_grid(grid, scene.name) if finishing.map_grid else grid,
        image=image,
        detector=detector,
        changes=changes,
        inputs=_inputs_used(detector, finishing, inputs, progress),
        reading=_reading(request, preset),
        finishing=finishing,
        files=tuple(filter(None, files)),
        other_dates=other_dates,
        other_series=dates,
        strokes=strokes,
        cut_from=cut_from,
    )


def _open(path: str, request: Request, progress: Progress) -> Scene:
    candidates, _ = request.candidates()
    pixel_size = candidates[0].pixel_size if len(candidates) == 1 else None
    if mask := _given_mask(path, request):
        with suppress(CloudsieveError):  # a product is no single raster, and the session says what else is wrong
            pixel_size = sentinel2_pixel_size(mask)
    return open_scene(path, read_options(_reading(request, request.preset), pixel_size), progress)


def _given_mask(image_path: str, request: Request) -> str | None:
    saved = None if request.detector else request.preset.inputs.get(MASK.name)
    return request.inputs.get(MASK.name) or (saved and found_file(saved, request.preset, image_path))


def _absolute(path: str) -> str:
    return os.path.abspath(path) if os.path.exists(path) else path


def _identity_as_saved(path: str, request: Request) -> ImageIdentity | None:
    """Return the image's identity when it is opened with the preset's reading settings; None if it does not open so."""
    try:
        with _open(path, request, SILENT) as scene:
            return ImageIdentity.of(scene)
    except CloudsieveError:
        return None  # if the fault is not the preset's, it comes again without it


def _reading(request: Request, preset: Preset) -> ReadingSettings:
    return ReadingSettings().changed({**preset.reading, **request.reading})


def _finishing(scene: Scene, request: Request, progress: Progress) -> FinishingSettings:
    finishing = FinishingSettings().changed({**request.preset.finishing, **request.finishing})
    for name, value in request.preset.finishing.items():
        if value is True and not getattr(finishing, name):  # a form always sends its tick boxes
            progress.info(f"{request.preset.name} was made with {name.upper()}, which is off in this run.")
    if finishing.shadows:
        check_heights((finishing.min_height, finishing.max_height))
    if finishing.buffer and scene.grid.pixel_size() is None:
        raise InputError(f"{scene.name} has no georeferencing to measure metres by; set BUFFER to 0.")
    return finishing


def _detector(scene: Scene, request: Request, inputs: Mapping[str, str], progress: Progress) -> Detector:
    if request.detector and MASK.name in request.inputs:
        raise SettingsError(f"MASK takes the place of a detector; remove it, or do not ask for {request.detector}.")
    if not request.detector and MASK.name in inputs:
        progress.info(f"No detector is run, since the mask starts from {name_of(inputs[MASK.name])}.")
        return GIVEN_MASK
    candidates, reason = request.candidates()
    detector = candidates[0]
    if len(candidates) > 1:
        detector, reason = choose_detector(scene, inputs, candidates)
    progress.info(f"The detector for {scene.name} is {detector.id}, since {reason}.")
    return detector


def _changes(detector: Detector, request: Request, preset: Preset, progress: Progress) -> dict[str, Value]:
    given = detector.settings_type.checked(request.settings)
    if detector is GIVEN_MASK:
        return given
    saved = preset.checked_for(detector.id).settings
    declarations = detector.settings_type.declarations()
    if "builtin_preset" in given:
        usual = (declarations["builtin_preset"].default, saved.get("builtin_preset"))
        key_settings = {name for name, each in declarations.items() if each.key and not each.shared}
        if given["builtin_preset"] not in usual and key_settings <= saved.keys():
            progress.warn("The saved settings give the thresholds, so PRESET has no effect on them.")
    return detector.settings_type.checked({**saved, **given})


def _inputs_used(
    detector: Detector, finishing: FinishingSettings, inputs: Mapping[str, str], progress: Progress
) -> dict[str, str]:
    used = [each.name for each in detector.inputs]
    if finishing.shadows:
        used.append(DEM.name)
    for name in inputs:
        if name not in used:
            progress.info(f"{name.upper()} is not used by {detector.id}.")
    return {name: inputs[name] for name in used if name in inputs}


def _other_dates(
    scene: Scene, detector: Detector, request: Request, preset: Preset, progress: Progress
) -> tuple[str, ...]:
    if detector.uses_other_dates:
        return tuple(request.other_dates) or saved_other_dates(preset, scene.path, progress)
    if request.other_dates:
        progress.warn(f"OTHER_DATES is not used by {detector.id}; choose the combined detector to use them.")
    return ()


def _strokes(scene: Scene, request: Request, preset: Preset, progress: Progress) -> tuple[Correction, ...]:
    if preset.strokes:
        fate = "are used again" if request.strokes is None else "are replaced by STROKES"
        progress.info(f"The strokes of {preset.name} ({len(preset.strokes)}) {fate}.")
    strokes = in_crs(preset.strokes if request.strokes is None else request.strokes, scene.grid.crs, "STROKES")
    if strokes and not any(Footprint.of(stroke, scene.grid) for stroke in strokes):
        progress.warn(f"No stroke holds the centre of a pixel of {scene.name}, so nothing changes; check their CRS.")
    return tuple(strokes)


def _padded(window: Window, scene: Scene, padding: Padding, finishing: FinishingSettings) -> Window:
    """Return an area's window with the surroundings that decide its pixels, as far as the image has them."""
    grid = scene.grid
    steps = grid.pixel_steps()
    buffer = 0 if steps is None else math.ceil(finishing.buffer / steps.min())
    shadow_margins = shadow_reach(scene) if finishing.shadows else (0, 0, 0, 0)
    up, down, left, right = (buffer + max(padding.margin, margin) for margin in shadow_margins)

    def aligned(start: int, stop: int, length: int) -> range:
        step = padding.alignment
        return range(max(start // step * step, 0), min(math.ceil(stop / step) * step, length))

    rows = aligned(window.row - up, window.row + window.rows + down, grid.rows)
    columns = aligned(window.column - left, window.column + window.columns + right, grid.columns)
    return Window(rows.start, columns.start, len(rows), len(columns))
