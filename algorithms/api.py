"""The Python interface: one function for each algorithm, as `cloudsieve.<id>`. docs/python.md describes it."""

from __future__ import annotations

from .core.errors import Cancelled, CloudsieveError
from .core.progress import Progress
from .detectors.registry import DETECTORS
from .workflows.functions.applymask import applymask
from .workflows.functions.assess import assess
from .workflows.functions.batch import batch
from .workflows.functions.calibrate import calibrate
from .workflows.functions.composite import composite
from .workflows.functions.correct import correct
from .workflows.functions.cover import cover
from .workflows.functions.detect import detect, detector_function
from .workflows.functions.importmask import importmask
from .workflows.functions.mergemasks import mergemasks
from .workflows.functions.outlines import outlines
from .workflows.functions.parallaxfit import parallaxfit
from .workflows.functions.refine import refine
from .workflows.functions.sample import sample
from .workflows.functions.series import series
from .workflows.functions.shadows import shadows
from .workflows.functions.timeseries import timeseries
from .workflows.functions.watervapour import watervapour
from .workflows.result import Result

__all__ = [
    "Cancelled",
    "CloudsieveError",
    "Progress",
    "Result",
    "applymask",
    "assess",
    "batch",
    "calibrate",
    "composite",
    "correct",
    "cover",
    "detect",
    "importmask",
    "mergemasks",
    "outlines",
    "parallaxfit",
    "refine",
    "sample",
    "series",
    "shadows",
    "timeseries",
    "watervapour",
]

# cloudsieve.chiwawa and the others come from the registry, so that a new detector needs no line here.
globals().update({name: detector_function(detector) for name, detector in DETECTORS.items()})
PUBLIC_NAMES = (*__all__, *DETECTORS)
