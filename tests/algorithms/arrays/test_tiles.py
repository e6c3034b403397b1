import numpy as np
import pytest

from cloudsieve.algorithms.arrays.tiles import ALIGNMENT, tile_rows


@pytest.mark.parametrize("seed", range(20))
def test_each_pixel_is_kept_by_one_aligned_tile(seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(1, 400, 2))
    counts = np.zeros(shape, int)
    for row in tile_rows(shape, int(random.integers(16, 200)), 20, threads=int(random.integers(1, 9))):
        for tile in row:
            counts[tile.read.slices][tile.middle] += 1
            assert tile.read.row % ALIGNMENT == tile.read.column % ALIGNMENT == 0
    assert (counts == 1).all()


@pytest.mark.parametrize(("threads", "across"), [(1, 7), (2, 8), (3, 9), (8, 7)])
def test_a_row_of_tiles_keeps_all_threads_busy(threads, across):
    rows = tile_rows((5490, 5490), 800, 96, threads=threads)
    assert [len(row) for row in rows] == [across] * 7
