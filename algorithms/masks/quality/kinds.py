"""The kinds of quality band, and the names that their producers give them. The forms import this, so no numpy."""

from __future__ import annotations

import re
from typing import NamedTuple


class Kind(NamedTuple):
    """`key` is its name in quality_bands.csv. `name_pattern` is found in the name of its file or band, in any case."""

    key: str
    title: str
    name_pattern: str = ""

    def found_in(self, name: str) -> re.Match | None:
        return re.search(self.name_pattern, name, re.IGNORECASE) if self.name_pattern else None


def _word(pattern: str) -> str:
    return rf"(?<![a-z0-9])(?:{pattern})(?![a-z0-9])"


# Stored models hold the places in this list, so add to its end.
KINDS = {
    kind.key: kind
    for kind in (
        Kind("landsat_qa_pixel", "Landsat QA_PIXEL (Collection 2)", _word("QA_PIXEL")),
        Kind("landsat_bqa", "Landsat BQA (Collection 1)", _word("BQA")),
        Kind("landsat_bqa_early", "Landsat 8 BQA (before Collection 1)", _word("BQA")),
        Kind("sentinel2_scl", "Sentinel-2 SCL", _word("SCL|Scene_classification(?:_map)?")),
        Kind("hls_fmask", "HLS Fmask", _word("Fmask")),
        Kind("planet_udm2", "Planet UDM2", _word("udm2")),
        Kind("planet_udm", "Planet UDM (the older mask)", _word("(?:DN_)?udm")),
        Kind("emit", "EMIT L2A mask"),
        Kind("enmap", "EnMAP quality layers", "QL_QUALITY_(CLASSES|CLOUDSHADOW|CLOUD|CIRRUS|HAZE|SNOW)"),
        Kind("prisma", "PRISMA L1 masks"),
        Kind("fmask", "Fmask (0 clear, 4 cloud)", _word(r"c?Fmask\d*")),
        Kind("python_fmask", "Python Fmask (1 clear, 2 cloud)", _word("Fmask")),
        Kind("omnicloudmask", "OmniCloudMask", _word("OCM|OmniCloudMask")),
        Kind("sentinel2_qa60", "Sentinel-2 QA60", _word("QA60")),
        Kind("sentinel2_classi", "Sentinel-2 MSK_CLASSI", _word("MSK_CLASSI")),
        Kind("sentinel2_cldprb", "Sentinel-2 MSK_CLDPRB (cloud probability)", _word("(?:MSK_)?CLDPRB|CLD_[26]0m")),
        Kind("s2cloudless", "s2cloudless (cloud probability)", _word("s2_?cloudless|S2_CLOUD_PROBABILITY|CLP")),
        Kind("cloud_score_plus", "Cloud Score+ (clear-sky score)", _word("cs_cdf|^cs$|cloud_?score_?(?:plus|\\+)")),
        Kind("modis_state", "MODIS state flags", _word("StateQA|^State$|state_(?:1km|500m|250m)")),
        Kind("landsat_pixel_qa", "Landsat pixel_qa (Collection 1)", _word("pixel_?qa")),
        Kind("landsat_cloud_qa", "Landsat 4 to 7 SR_CLOUD_QA", _word("(?:SR_)?CLOUD_QA")),
        Kind("maja_clm", "MAJA CLM", _word("CLM")),
        Kind("force_qai", "FORCE QAI", _word("QAI")),
    )
}
