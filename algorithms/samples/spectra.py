"""Reflectance spectra drawn for this project, with the features of the real materials but not their detail."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import PchipInterpolator

# fmt: off
_KNOTS = {
    "vegetation": {
        380: 0.025, 450: 0.035, 550: 0.08, 670: 0.035, 700: 0.09, 750: 0.36, 800: 0.41, 900: 0.43, 970: 0.41,
        1080: 0.44, 1190: 0.39, 1280: 0.41, 1450: 0.10, 1530: 0.15, 1660: 0.24, 1780: 0.19, 1930: 0.04, 2080: 0.08,
        2210: 0.12, 2350: 0.07, 2520: 0.03,
    },
    "soil": {
        380: 0.06, 450: 0.09, 550: 0.14, 650: 0.19, 800: 0.24, 1000: 0.28, 1300: 0.32, 1420: 0.29, 1650: 0.35,
        1800: 0.34, 1920: 0.26, 2130: 0.32, 2210: 0.28, 2270: 0.30, 2520: 0.24,
    },
    "sand": {380: 0.12, 450: 0.18, 550: 0.29, 650: 0.39, 800: 0.45, 1300: 0.54, 1700: 0.57, 2210: 0.50, 2520: 0.44},
    "concrete": {380: 0.15, 450: 0.19, 650: 0.23, 1000: 0.25, 1650: 0.28, 2200: 0.25, 2520: 0.21},
    "water": {380: 0.035, 500: 0.045, 560: 0.04, 650: 0.018, 750: 0.008, 900: 0.005, 2520: 0.003},
    "snow": {
        380: 0.92, 600: 0.93, 800: 0.86, 900: 0.80, 960: 0.76, 1030: 0.61, 1095: 0.69, 1170: 0.58, 1250: 0.40,
        1330: 0.42, 1500: 0.03, 1650: 0.07, 1820: 0.14, 2000: 0.01, 2100: 0.03, 2240: 0.10, 2350: 0.04, 2520: 0.02,
    },
    "cloud": {
        380: 1.0, 1000: 1.0, 1300: 0.96, 1450: 0.70, 1650: 0.80, 1800: 0.76, 1950: 0.40, 2200: 0.58, 2350: 0.48,
        2520: 0.32,
    },
}
# fmt: on


def spectrum(material: str, wavelengths: np.ndarray) -> np.ndarray:
    """Return a material's reflectance as float32 at `wavelengths` in nm. For 'cloud' it is relative to the visible."""
    knots = _KNOTS[material]
    curve = PchipInterpolator(list(knots), list(knots.values()))
    return curve(np.clip(wavelengths, min(knots), max(knots))).astype(np.float32)
