"""From labelled scenes to the text of a class table, and back to the scenes that shaped it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..manifest import for_fitting, names_of
from .examples import examples_of
from .fit import fit_rules
from .layout import UNFITTED_RULES
from .scenes import MeasuredScene

SEED = 0
_HEADER = """\
# Model 1 of the PROBA-V classifier. These thresholds are Cloudsieve's: the paper's were never published.
# Fitted by training/probav on simulated mixtures; on Landsat scenes labelled by Hughes and Kennedy (SPARCS) and by
# the USGS (L8 Biome) and DLR (ukis-csmask); and on Copernicus Sentinel-2 chips with automatic labels.
# The first rule that a pixel meets gives its class. Reflectances are times 2000. docs/probav.md lists the parameters.
class,name,rule
"""
_SCENES_PREFIX = "# Scenes: "


def derive_table(scenes: Sequence[MeasuredScene], *, left_out: int | None = None) -> str:
    """Return the CSV text of a table fitted on those `scenes` that allow it, outside the fold `left_out`."""
    entries = for_fitting((scene.entry for scene in scenes), left_out=left_out)
    examples = examples_of([scene for scene in scenes if scene.entry in entries], np.random.default_rng(SEED))
    rows = [
        f"{number},{rule.name},{' and '.join(map(str, rule.conditions))}\n"
        for number, rule in enumerate(fit_rules(UNFITTED_RULES, examples), 1)
    ]
    return f"{_HEADER}{''.join(rows)}{_SCENES_PREFIX}{' '.join(names_of(entries))}\n"


def scenes_of(text: str) -> list[str]:
    """Return the names of the scenes that a table was fitted on, from the last line of its text."""
    return text.rpartition(_SCENES_PREFIX)[2].split()
