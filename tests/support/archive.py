"""A folder of small scenes, and the core as pip installs it."""

import csv
import shutil
import subprocess
import sys

from cloudsieve.algorithms.readers.products.probav import BANDS
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support import ROOT
from support.products import UTM, write_tiff


def write_scene(path, seed=0, shape=(60, 70)):
    path.parent.mkdir(parents=True, exist_ok=True)
    cube = top_of_atmosphere(simulate_landscape(shape, seed=seed), BANDS)
    wavelengths = [band.wavelength for band in BANDS]
    return write_tiff(path, cube, wavelengths=wavelengths, geotransform=(UTM[0], 300, 0, UTM[3], 0, -300))


def summary_of(folder):
    with open(folder / "summary.csv", newline="", encoding="utf-8-sig") as file:
        return {row["scene"]: row for row in csv.DictReader(file)}


def committed_copy(folder):
    """Copy the working tree to `folder`, as a git repository with one commit, and return that folder."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__"))
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-C", folder]
    for words in (["init"], ["add", "."], ["commit", "-m", "The working tree"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    return folder


def pip_install(folder, *, from_git=False):
    """Install a copy of the checkout, from a wheel or from a git URL, and return the folder to put on PYTHONPATH."""
    source = committed_copy(folder / "source")
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    if from_git:
        package = f"git+{source.as_uri()}"
    else:
        subprocess.run([*pip, "wheel", *offline, "-w", folder, source], check=True)
        (package,) = folder.glob("*.whl")
    subprocess.run([*pip, "install", *offline, "--target", folder / "site", package], check=True)
    shutil.rmtree(source)
    return folder / "site"


def hide_qgis(site):
    """Make QGIS and Qt unimportable for a Python that has the folder `site` first on its path."""
    for name in ("qgis", "PyQt5", "PyQt6"):
        (site / f"{name}.py").write_text("raise ImportError('this machine has no QGIS')")
