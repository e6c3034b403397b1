"""cloudsieve.sample"""

from __future__ import annotations

from dataclasses import dataclass

from ...core.progress import Progress
from ...samples.folder import write_samples
from .arguments import LOGGED, AnyPath, given_number, given_path
from .parameters import SEED


@dataclass(frozen=True)
class SampleResult:
    """The folder, `output`, and the path of each scene and of its true mask."""

    output: str
    chiwawa_scene: str
    chiwawa_dem: str
    chiwawa_truth: str
    parallax_scene: str
    parallax_truth: str
    chris_scene: str
    chris_truth: str
    probav_scene: str
    probav_truth: str
    combined_scene: str
    combined_truth: str


def sample(output: AnyPath, *, seed: int = 0, progress: Progress = LOGGED) -> SampleResult:
    """Write a simulated scene with known clouds for each detector, into the folder `output`.

    Each `seed` gives another landscape and other clouds.
    """
    folder = given_path(output, "OUTPUT")
    paths = write_samples(folder, seed=int(given_number(seed, SEED, "SEED")), progress=progress)
    return SampleResult(output=folder, **paths)
