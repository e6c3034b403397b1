"""Each kernel, compiled and plain, against the slowest and most literal reading of what it means."""

import numpy as np
import pytest
from scipy import ndimage

from cloudsieve.algorithms.arrays.kernels import (
    assign,
    band_summaries,
    cell_match,
    feasible,
    first_match,
    flood,
    medians,
    rank,
    relaxation,
    runs,
    statistics,
    warp,
    window_count,
    window_median,
)
from cloudsieve.algorithms.arrays.kernels.compiler import Kernel
from cloudsieve.algorithms.arrays.regions import connected_to, holes
from cloudsieve.algorithms.arrays.selection import assign_where
from cloudsieve.algorithms.arrays.windows import focal_count


@pytest.fixture(params=["compiled", "plain"])
def version(request, monkeypatch):
    """Fail, rather than fall back, if the other version runs."""
    monkeypatch.setenv("CLOUDSIEVE_NUMBA", "1" if request.param == "compiled" else "0")
    modules = (band_summaries, cell_match, feasible, first_match, flood, medians, rank, relaxation, runs, statistics)
    for module in (*modules, assign, warp, window_count, window_median):
        for kernel in (each for each in vars(module).values() if isinstance(each, Kernel)):
            monkeypatch.setattr(kernel, "twin" if request.param == "compiled" else "_loop", None)


def random_image(seed, largest=24):
    """Few distinct values, so that ties and even splits are common, and gaps of any density."""
    random = np.random.default_rng(seed)
    values = random.integers(0, random.choice([3, 8, 100]), random.integers(1, largest, 2)).astype(np.float32)
    values[random.random(values.shape) < random.choice([0, 0.3, 0.9])] = np.nan
    return random, values


def median(values):
    known = values[~np.isnan(values)]
    return np.median(known) if known.size else np.nan


@pytest.mark.parametrize("seed", range(30))
def test_window_median_is_the_median_of_each_square(version, seed, monkeypatch):
    monkeypatch.setattr(window_median, "_TASK_SIDE_TIMES_WIDTH", 1 if seed % 2 else 1000)
    random, values = random_image(seed, largest=60 if seed < 6 else 24)
    counted, where = random.random((2, *values.shape)) < 0.8
    where &= ~np.isnan(values)
    reach, rise = int(random.integers(0, 5)), random.choice([-1, 0, 0.5, 1])
    ground, expected = np.where(counted, values, np.nan), np.zeros_like(where)
    for row, column in np.argwhere(where):
        square = ground[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
        expected[row, column] = median(square) > values[row, column] + rise
    found = window_median.window_median_exceeds(values, counted, where, rise, width=2 * reach + 1)
    assert np.array_equal(found, expected)


@pytest.mark.parametrize("seed", range(30))
def test_flood_is_the_papers_repeated_scan(version, seed):
    random, values = random_image(seed)
    seeds, allowed = random.random(values.shape) < 0.05, random.random(values.shape) < 0.7
    expected, before = seeds.copy(), -1
    while expected.sum() != before:
        before = expected.sum()
        for row, column in np.argwhere(allowed & ~expected):
            near = np.s_[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
            expected[row, column] = (expected[near] & (np.abs(values[near] - values[row, column]) <= 2)).any()
    assert np.array_equal(flood.flood_similar(values, seeds, allowed, tolerance=2), expected)


@pytest.mark.parametrize("seed", range(30))
def test_ring_is_the_difference_of_two_dilations(version, seed):
    random, values = random_image(seed)
    values -= 2  # negative floats sort otherwise than their bits do
    mask = random.random(values.shape) < random.choice([0.02, 0.2, 0.5])
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    inner, outer = sorted(random.choice(6, 2, replace=False).tolist())
    outside = np.where(labels > 0, np.nan, values)
    inside, ring = medians.region_and_ring_medians(runs.Regions(mask), values, inner=inner, outer=outer)
    expected = [(np.nan, np.nan)]
    for label in range(1, count + 1):
        near, far = (ndimage.maximum_filter(labels == label, 2 * reach + 1) for reach in (inner, outer))
        expected.append((median(values[labels == label]), median(outside[far & ~near])))
    np.testing.assert_array_equal(np.c_[inside, ring], expected)


@pytest.mark.parametrize("seed", range(10))
def test_counts_and_holes_agree_with_scipy(version, seed):
    random = np.random.default_rng(seed)
    mask = random.random(random.integers(1, 30, 2)) < 0.6
    for width in (1, 7, 41, 201):
        for mode in ("constant", "reflect"):
            expected = np.rint(width**2 * ndimage.uniform_filter(mask * 1.0, width, mode=mode))
            assert np.array_equal(focal_count(mask, width, mirrored=mode == "reflect"), expected)
    assert focal_count(np.ones((201, 201), bool), 201, mirrored=False).max() == 201**2
    assert np.array_equal(holes(mask), ndimage.binary_fill_holes(mask) & ~mask)
    seeds = random.random(mask.shape) < 0.03
    assert np.array_equal(connected_to(seeds, ~mask), ndimage.binary_propagation(seeds, np.ones((3, 3)), seeds | ~mask))


@pytest.mark.parametrize("seed", range(20))
def test_regions_are_scipys_and_total_their_values(version, seed):
    random = np.random.default_rng(seed)
    mask = random.random(random.integers(1, 30, 2)) < [0, 0.2, 0.5, 0.7, 1][seed % 5]
    values = random.integers(0, 8000, mask.shape).astype(np.int16)
    for corners in (False, True):
        labels, count = ndimage.label(mask, ndimage.generate_binary_structure(2, 1 + corners))
        regions = runs.Regions(mask, corners=corners)
        assert np.array_equal(regions.painted(np.arange(count + 1, dtype=np.int16)), labels)
        inside = [values[labels == label].astype(int) for label in range(1, count + 1)]
        expected = [(0, 0, 0, 0), *((each.size, each.sum(), each @ each, each.max()) for each in inside)]
        assert np.array_equal(np.column_stack([regions.sizes(), *regions.totals(values)]), expected)


@pytest.mark.parametrize("seed", range(15))
def test_block_medians_are_the_upper_middle_values(version, seed):
    random, values = random_image(seed)
    where, side = random.random(values.shape) < 0.7, int(random.integers(1, 9))
    found, counts = medians.block_medians(values, where, side)
    for row, column in np.ndindex(found.shape):
        block = np.s_[row * side : (row + 1) * side, column * side : (column + 1) * side]
        known = np.sort(values[block][where[block] & ~np.isnan(values[block])])
        np.testing.assert_equal(
            (found[row, column], counts[row, column]), ([*known, np.nan][known.size // 2], known.size)
        )


@pytest.mark.parametrize("seed", range(15))
def test_statistics_are_numpys_of_the_known_values(version, seed):
    random, values = random_image(seed, largest=40)
    values *= np.float32(0.1)  # so that values fall on the edges, give or take their rounding
    values[0, 0] = 0.2
    known = ~np.isnan(values)
    chosen = values[known].astype(float)
    np.testing.assert_equal(statistics.histogram(values, 7), np.histogram(chosen, 7))
    assert statistics.mean_and_deviation(values, known) == pytest.approx((chosen.mean(), chosen.std()), abs=1e-7)
    assert np.isnan(statistics.mean_and_deviation(values, known & False)).all()
    heights = random.integers(-40, 90, values.shape).astype(np.float32)
    slices = ((heights[known] - heights[known].min()) // 25).astype(int)
    expected = [np.bincount(slices, each) for each in (None, heights[known], chosen)]
    assert np.array_equal(statistics.sums_by_slice(heights, values, known, 25), expected)


def test_assignment_changes_just_the_chosen_pixels(version, random):
    target, where = random.integers(0, 256, (20, 31), np.uint8), random.random((20, 31)) < 0.4
    expected = np.where(where, 200, target)
    assign_where(target, 200, where)
    assert np.array_equal(target, expected)


def test_first_match_is_the_first_rule_that_passes_every_test(version, random):
    met, tables = random.random((400, 128)) < 0.1, random.random((2, 5, 128)) < 0.35
    keys = random.integers(0, 8, (2, 400)).astype(np.int16)
    passed = met & tables[0, keys[0].clip(0, 4)] & tables[1, keys[1].clip(0, 4)]
    met_bits, table_bits = (np.packbits(each, -1, "little").view("<u8") for each in (met, tables))
    found = first_match.first_match(met_bits, keys, table_bits)
    assert np.array_equal(found, np.where(passed.any(axis=1), passed.argmax(axis=1) + 1, 0))
    assert found.min() == 0 and found.max() > 64


def test_first_feasible_takes_the_first_solution_with_no_negative_part(version, random):
    solutions, kept, values = random.normal(size=(4, 2, 3)), random.random((4, 2)) < 0.7, random.normal(size=(3, 200))
    for found, pixel in zip(feasible.first_feasible(solutions, kept, values).T, values.T):
        fitting = (parts * own for parts, own in zip(solutions @ pixel, kept) if parts.min() >= 0)
        assert found == pytest.approx(next(fitting, np.zeros(2)))


@pytest.mark.parametrize("seed", range(5))
def test_rank_counts_the_darker_valid_neighbours(version, seed):
    random = np.random.default_rng(seed)
    image = random.choice([1, 2, 3, 40_000, 65_534], random.integers(1, 50, 2)).astype(np.uint16)
    valid, counts = random.random(image.shape) < 0.8, np.zeros(image.shape, int)
    for row, column in np.ndindex(image.shape):
        near = np.s_[max(row - 17, 0) : row + 18, max(column - 17, 0) : column + 18]
        counts[row, column] = (valid[near] & (image[near] < image[row, column])).sum()
    assert np.array_equal(rank.count_darker(image, valid), counts)


def test_cubic_warp_is_exact_on_a_parabola_and_holds_the_edge(version, random):
    rows, columns = np.indices((20, 24))
    flow = random.uniform(-2, 2, (2, 20, 24))
    flow[:, 0, 0] = -50
    warped = warp.warp_cubic(np.stack([rows**2 + 3 * columns, rows * columns + 7]), flow)
    y, x = rows + flow[1], columns + flow[0]
    np.testing.assert_allclose(warped[:, 4:-4, 4:-4], np.stack([y**2 + 3 * x, x * y + 7])[:, 4:-4, 4:-4], rtol=1e-5)
    assert warped[:, 0, 0].tolist() == [0, 7]


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (7, 8), (8, 5)])
def test_relaxation_solves_its_system(version, random, shape):
    tensor = np.stack([random.uniform(1, 2, shape), random.uniform(-0.5, 0.5, shape), random.uniform(1, 2, shape)])
    target, (across, down) = random.normal(size=(2, *shape)), random.uniform(0, 5, (2, *shape))
    across[:, -1] = down[-1] = 0
    d = relaxation.relax_flow(tensor, target, across, down, tolerance=1e-7, sweeps=400)
    pull = np.diff(across * np.diff(d, axis=2, append=0), axis=2, prepend=0)
    pull += np.diff(down * np.diff(d, axis=1, append=0), axis=1, prepend=0)
    np.testing.assert_allclose(tensor[[0, 2]] * d + tensor[1] * d[::-1] - pull, target, atol=1e-4)


def test_cell_match_sums_gradients_and_residuals(version, random):
    border = cell_match.BORDER
    first, second = random.uniform(0, 255, (2, 12 + 2 * border, 20 + 2 * border)).astype(np.float32)
    flow = random.uniform(-9, 9, (2, 3, 5))
    inside = np.s_[border:-border, border:-border]
    positions = np.indices((12, 20)) + border + np.kron(flow[::-1], np.ones((4, 4)))
    residual = ndimage.map_coordinates(second, positions, order=1) - first[inside]
    gy, gx = (part[inside] for part in np.gradient(first))
    terms = np.stack([gx * gx, gx * gy, gy * gy, gx * residual, gy * residual, residual**2])
    expected = terms.reshape(6, 3, 4, 5, 4).sum(axis=(2, 4))
    np.testing.assert_allclose(cell_match.match_cells(first, second, flow), expected, rtol=1e-4, atol=0.5)


@pytest.mark.parametrize("seed", range(8))
def test_band_summaries_are_those_of_the_smoothed_cube(version, seed):
    random = np.random.default_rng(seed)
    cube = random.random((9, *random.integers(1, 40, 2))).astype(np.float32)
    cube[0][random.random(cube.shape[1:]) < 0.3] = np.nan
    smoothing = np.eye(7, 9) + 0.5 * np.eye(7, 9, 2)
    smooth = cube[:7] + 0.5 * cube[2:]
    fold = band_summaries.Fold
    summaries = [
        band_summaries.Summary(fold.MAXIMUM, {0: 1, 1: 1, 4: 1}),
        band_summaries.Summary(fold.MINIMUM, {0: 1, 6: 1}),
        band_summaries.Summary(fold.SUM, {0: 0.25, 3: 2}),
    ]
    expected = [np.nanmax(smooth[[0, 1, 4]], 0), np.nanmin(smooth[[0, 6]], 0), 0.25 * smooth[0] + 2 * smooth[3]]
    np.testing.assert_allclose(band_summaries.BandSummaries(smoothing, summaries)(cube), expected, rtol=1e-6)
