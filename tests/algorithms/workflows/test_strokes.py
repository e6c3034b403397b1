"""Properties of the strokes' effect, for random strokes."""

from dataclasses import replace

import numpy as np
import pytest

from cloudsieve.algorithms.core.errors import Cancelled
from cloudsieve.algorithms.core.grid import Window
from cloudsieve.algorithms.core.mask import is_cloud
from cloudsieve.algorithms.core.progress import SILENT, Progress
from cloudsieve.algorithms.masks.correct import UNTOUCHED, painted
from cloudsieve.algorithms.masks.spread.shifts import Spread
from cloudsieve.algorithms.masks.strokes import brush_stroke
from cloudsieve.algorithms.rasters.area import Area
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.workflows.job import job_for
from cloudsieve.algorithms.workflows.request import Request
from cloudsieve.algorithms.workflows.run import run
from support.scenes import SENTINEL2, toa_scene

BANDS = tuple(band for band in SENTINEL2 if band.name in ("B02", "B03", "B04", "B08", "B11"))


@pytest.fixture(scope="module")
def scene():
    scene = toa_scene(simulate_landscape((48, 700), seed=2, cloud_size=16), BANDS)
    scene.source.cube[:, :6, 300:330] = np.nan
    scene.source.cube[3, 20:24, 340:350] = np.nan
    return scene


def random_strokes(scene, random, count, columns=(0, 700)):
    points = zip(random.uniform(0, 48, count), random.uniform(*columns, count))
    return [brush_stroke(scene.grid, [point], random.uniform(1, 6), int(random.integers(6))) for point in points]


@pytest.mark.parametrize("detector", ["combined", "probav"])
def test_an_area_is_that_part_of_the_whole_though_the_strokes_lie_outside_it(scene, random, detector):
    columns = slice(301, 392)
    strokes = [*random_strokes(scene, random, 3, (0, 200)), *random_strokes(scene, random, 4, (280, 410))]
    request = replace(Request.of({"buffer": 60, "reach": 100_000}, detector=detector), strokes=strokes)
    whole = run(job_for(scene, request)).mask
    area = Area.of_box(columns.start * 30, -48 * 30, columns.stop * 30, 0)
    assert np.array_equal(run(job_for(scene, replace(request, areas=[area]))).mask, whole[:, columns])
    assert not np.array_equal(
        run(job_for(scene, replace(request, strokes=strokes[3:]))).mask[:, columns], whole[:, columns]
    )
    paint = painted(scene.grid, strokes)
    is_painted = (paint != UNTOUCHED) & (whole != 255)
    assert np.array_equal(whole[is_painted], paint[is_painted]) and (whole[:6, 300:330] == 255).all()


def test_a_stroke_of_cloud_only_adds_cloud_and_one_that_is_right_changes_nothing(scene):
    request = Request(detector="combined")
    plain = run(job_for(scene, request)).mask
    pixel = np.unravel_index(np.where(is_cloud(plain), scene.source.cube[0], 0).argmax(), plain.shape)
    right = brush_stroke(scene.grid, [pixel], 1, int(plain[pixel]))
    assert (run(job_for(scene, replace(request, strokes=[right]))).mask != plain).sum() < 5
    wrong = brush_stroke(scene.grid, [tuple(np.argwhere(plain == 0)[5000])], 3, 1)
    added = is_cloud(run(job_for(scene, replace(request, strokes=[wrong]))).mask)
    assert added[is_cloud(plain)].all() and added.sum() > is_cloud(plain).sum() + 50


def test_strokes_added_one_by_one_undone_or_cancelled_give_what_all_at_once_do(scene, random):
    def spread():
        return Spread(scene, Window(0, 0, *scene.grid.shape), lambda pixels, _: np.sin(pixels.columns))

    def total(spread, strokes, progress=SILENT):
        return spread.shifts(strokes, reach=6000, threshold=0, progress=progress).total.copy()

    strokes = random_strokes(scene, random, 6)
    kept = spread()
    for count in (1, 2, 3, 2, 4):
        assert np.array_equal(total(kept, strokes[:count]), total(spread(), strokes[:count]))
    fractions = [0]
    with pytest.raises(Cancelled):
        total(kept, strokes, Progress(on_fraction=fractions.append, is_cancelled=lambda: fractions[-1] > 0))
    result = total(kept, strokes)
    assert np.array_equal(result, total(spread(), strokes)) and np.isfinite(result).all() and result.any()
