"""Our array operations beside scipy's, which they would give way to if they were not faster."""

from functools import partial

import numpy as np
from measuring import best_time
from scipy import ndimage

import support  # noqa: F401 (loads the checkout as cloudsieve)
from cloudsieve.algorithms.arrays.cells import interpolated
from cloudsieve.algorithms.arrays.kernels.runs import Regions
from cloudsieve.algorithms.arrays.regions import holes
from cloudsieve.algorithms.arrays.selection import assign_where, only_where
from cloudsieve.algorithms.arrays.windows import dilate, focal_count, focal_max
from cloudsieve.algorithms.core.grid import Window

if __name__ == "__main__":
    values = np.random.default_rng(0).integers(0, 256, (2000, 2000), np.uint8)
    mask = values < 10
    print("| On 2000 x 2000 pixels | Width | Ours | scipy or NumPy |\n|---|---|---|---|")
    for width in (3, 15, 101):
        pairs = {
            "Count": (partial(focal_count, mask, width), partial(ndimage.uniform_filter, mask, width, np.float32)),
            "Dilation": (partial(dilate, mask, width // 2), partial(ndimage.maximum_filter, mask, width)),
            "Maximum": (partial(focal_max, values, width), partial(ndimage.maximum_filter, values, width)),
        }
        for name, pair in pairs.items():
            ours, scipys = (1000 * best_time(work, 3) for work in pair)
            print(f"| {name} | {width} | {ours:.0f} ms | {scipys:.0f} ms |")
    smooth = ndimage.gaussian_filter(values.astype(np.float32), 6)
    blobs = smooth > np.quantile(smooth, 0.6)
    speckle = values < 77
    cells = smooth[:500, :500]
    pairs = {
        "Holes": (partial(holes, blobs), partial(ndimage.binary_fill_holes, blobs)),
        "Sums of regions": (
            lambda: Regions(blobs, corners=False).totals(values),
            lambda: np.bincount(ndimage.label(blobs)[0].ravel(), values.ravel()),
        ),
        "Assignment": (
            partial(assign_where, values, 3, speckle),
            partial(np.copyto, values, np.uint8(3), where=speckle),
        ),
        "Selection": (partial(only_where, speckle, values), partial(np.where, speckle, values, np.uint8(0))),
        "Interpolation from cells": (
            partial(interpolated, cells, 4, Window(0, 0, *smooth.shape)),
            partial(ndimage.zoom, cells, 4, order=1, mode="nearest", grid_mode=True),
        ),
    }
    for name, pair in pairs.items():
        ours, scipys = (1000 * best_time(work, 3) for work in pair)
        print(f"| {name} | | {ours:.0f} ms | {scipys:.0f} ms |")
