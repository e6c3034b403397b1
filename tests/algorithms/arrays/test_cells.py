import numpy as np
import pytest
from scipy import ndimage

from cloudsieve.algorithms.arrays.cells import interpolated
from cloudsieve.algorithms.core.grid import Window


@pytest.mark.parametrize("seed", range(20))
def test_any_window_is_that_part_of_a_bilinear_zoom(seed):
    random = np.random.default_rng(seed)
    cell = int(random.choice([1, 2, 3, 16]))
    cells = random.random((2, *random.integers(1, 9, 2))).astype(np.float16)
    whole = ndimage.zoom(cells.astype(np.float32), (1, cell, cell), order=1, mode="nearest", grid_mode=True)
    row, column = (int(random.integers(side)) for side in whole.shape[1:])
    rows, columns = (int(random.integers(1, left + 1)) for left in np.subtract(whole.shape[1:], (row, column)))
    window = Window(row, column, rows, columns)
    found = interpolated(cells, cell, window)
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, whole[(..., *window.slices)], atol=1e-5)
