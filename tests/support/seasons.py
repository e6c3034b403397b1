"""Small dates of one place, as level-2A counts."""

import datetime

import numpy as np

from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.series import open_series
from support.products import UTM, write_tiff

NAMES = ["B02", "B03", "B04", "B08"]
GRID = (UTM[0], 10.0, 0.0, UTM[3], 0.0, -10.0)


def ground(shape=(16, 16), seed=0):
    """Fields, from green to bare."""
    bare = np.random.default_rng(seed).random(shape)
    green, soil = np.array([[200, 500, 250, 3800], [800, 1100, 1400, 2300]])[..., None, None]
    return np.rint(green + (soil - green) * bare).astype("u2")


def veiled(counts, thickness=0.25):
    """An uneven veil, which adds about as much to the darkest ground as Sentinel-2's offset does."""
    opacity = thickness * np.linspace(0.8, 1.5, counts.shape[2])
    return np.rint(counts * (1 - opacity) + 5000 * opacity).astype("u2")


def write_date(path, counts, *, column=0, **details):
    path.parent.mkdir(parents=True, exist_ok=True)
    geotransform = (GRID[0] + column * GRID[1], *GRID[1:])
    return write_tiff(path, counts, **{"names": NAMES, "geotransform": geotransform, **details})


def opened(images=(), reading=None, **arguments):
    """Return a series, its log and its warnings."""
    log, warnings = [], []
    series = open_series(images, reading, progress=Progress(info=log.append, warn=warnings.append), **arguments)
    return series, "\n".join(log), "\n".join(warnings)


def values_of(date):
    with date.open() as scene:
        return scene.read(range(len(scene.bands)))


def day(text):
    return datetime.date.fromisoformat(text)
