"""One scene, stored in random combinations of the ordinary forms, gives one mask or a warning that names the cause."""

import re
from functools import partial

import numpy as np
import pytest

from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.workflows.request import Request
from cloudsieve.algorithms.workflows.run import run_file
from support import deliveries
from support.products import write_tiff

BAND_SETS = [
    "B01 B02 B03 B04 B05 B06 B07 B08 B8A B09 B10 B11 B12",
    "B01 B02 B03 B04 B05 B06 B07 B08 B8A B09 B11 B12",
    "B02 B03 B04 B8A B11 B12",
    "B02 B03 B04 B08",
]
MISSING = np.tri(*deliveries.SHAPE, -50, dtype=bool)
SPELLINGS = {
    "padded": lambda name: name,
    "Earth Engine": lambda name: name.replace("B0", "B"),
    "lower case": lambda name: name.lower(),
    "with a date": lambda name: f"20240305_{name}",
    "with a resolution": lambda name: f"{name}_20m",
}
# For each: the stored numbers from reflectance x 10000, the stated scale, and the fill that may stand for no data.
VALUES = {
    "unstated": (lambda counts: counts, None, [0, 65535]),
    "stated": (lambda counts: counts, 1e-4, [0, 65535]),
    "signed": (lambda counts: counts.astype("i2"), None, [-9999, -32768, 0]),
    "with the offset": (lambda counts: counts + 1000, None, [0]),
    "floats": (lambda counts: (counts / 1e4).astype("f4"), None, [np.nan, -9999, 0]),
    "floats with a stale scale": (lambda counts: (counts / 1e4).astype("f4"), 1e-4, [np.nan, -9999]),
}


def as_stack(folder, counts, names, **details):
    write_tiff(folder / "stack.tif", counts, names=names, geotransform=deliveries.grid(), **details)
    return folder / "stack.tif"


def as_band_files(folder, counts, names, **details):
    deliveries.write_band_files(folder, counts, names, **details)
    return folder


def as_netcdf(folder, counts, names, **details):
    return deliveries.write_netcdf(folder / "cube.nc", counts, names, **details)


def in_archive(write, kind, folder, counts, names, **details):
    return deliveries.packed(write(folder, counts, names, **details), kind)


PACKAGES = {
    "stack": as_stack,
    "band files": as_band_files,
    "VRT": deliveries.write_vrt,
    "netCDF": as_netcdf,
    "zipped stack": partial(in_archive, as_stack, "zip"),
    "band files in a tar.gz": partial(in_archive, as_band_files, "gztar"),
}


def mask_and_warnings(path):
    warnings = []
    return run_file(str(path), Request(), progress=Progress(warn=warnings.append)).mask, " ".join(warnings)


@pytest.fixture(scope="module")
def usual_masks(tmp_path_factory):
    """The mask of each set of bands, from a stack that states everything."""
    masks = {}
    for names in map(str.split, BAND_SETS):
        counts = deliveries.sentinel2_counts(names) * ~MISSING
        stack = as_stack(tmp_path_factory.mktemp("usual"), counts, names, scale=1e-4, no_data=0)
        masks[tuple(names)], _ = mask_and_warnings(stack)
    return masks


@pytest.mark.parametrize("seed", range(60))
def test_any_encoding_gives_the_same_mask_or_names_the_doubt(usual_masks, tmp_path, seed):
    random = np.random.default_rng(seed)
    names = random.choice(BAND_SETS).split()
    spelling, values, package = (random.choice(list(forms)) for forms in (SPELLINGS, VALUES, PACKAGES))
    counts = deliveries.sentinel2_counts(names)
    expected = usual_masks[tuple(names)]
    assert 0.05 < np.isin(expected, (1, 2)).mean() < 0.6

    encode, scale, fills = VALUES[values]
    order = random.permutation(len(names)) if random.random() < 0.5 else np.arange(len(names))
    stored = encode(counts)[order]
    fill = fills[random.integers(len(fills))]
    stored[:, MISSING] = fill
    (tmp_path / "scene").mkdir()
    path = PACKAGES[package](
        tmp_path / "scene",
        stored,
        [SPELLINGS[spelling](names[index]) for index in order],
        scale=scale,
        no_data=fill if random.random() < 0.5 else None,
    )
    mask, warnings = mask_and_warnings(path)
    form = f"{len(names)} bands, {spelling}, {values}, fill {fill}, {package}: {warnings}"
    assert ((mask == 255) == MISSING).all(), form
    may_doubt_offset = values == "with the offset" and re.search("may still have the offset", warnings)
    may_doubt_sensor = re.search("fit more than one sensor", warnings)
    assert (mask == expected).mean() >= 0.99 or may_doubt_offset or may_doubt_sensor, form
