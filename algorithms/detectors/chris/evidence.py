"""Measuring a scene: reflectance and the features of section 2.2, for every pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...atmosphere import gases, rayleigh
from ...atmosphere.rayleigh import Geometry
from ...atmosphere.water_vapour import scene_geometry
from ...core.grid import Window
from ...core.machine import map_in_threads, require_memory
from ...core.progress import SILENT, Progress
from ...core.scene import Quantity, Scene
from .band_roles import BandRoles, band_roles

SURFACE_FEATURES = ("visible_brightness", "infrared_brightness", "visible_whiteness", "infrared_whiteness", "whiteness")
_ICE_SPAN = 20.0  # nm; the index is scaled to the span of MERIS's snow index
_ICE_DAMPING = np.float32(0.05)  # keeps the noise of dark water out of it
_ICE_FLOOR_PERCENT = 5
_BYTES_PER_PIXEL = 110


@dataclass(frozen=True, eq=False)
class Evidence:
    """Images of the scene's size, which are 0 where not `valid`.

    `spectra` (band, row, column) is the reflectance at `wavelengths`, in the bands free of absorption. `features` has
    SURFACE_FEATURES, and those of 'oxygen_path', 'water_vapour_path' and 'ice' that the sensor allows. `blue`, `red`
    and `infrared` are corrected for Rayleigh scattering. `calibrated` says that the slope between two near-infrared
    bands can be trusted without comparing it with the ground's.
    """

    valid: np.ndarray
    saturated: np.ndarray
    wavelengths: np.ndarray
    spectra: np.ndarray
    features: dict[str, np.ndarray]
    blue: np.ndarray
    red: np.ndarray
    infrared: np.ndarray
    calibrated: bool


def measure(scene: Scene, progress: Progress = SILENT) -> Evidence:
    """Read a scene of reflectance, and return its spectra and features. Raise if it lacks a band that is needed."""
    scene.require_reflectance()
    roles = band_roles(scene)
    shape = scene.grid.shape
    surface = roles.visible + roles.infrared
    require_memory(shape[0] * shape[1] * (_BYTES_PER_PIXEL + 4 * len(surface)), scene.name)
    progress.info(
        f"Brightness and whiteness come from {len(roles.visible)} visible and {len(roles.infrared)} infrared bands."
    )
    if roles.missing():
        progress.info(
            f"These bands give no {' and no '.join(roles.missing())}, so cloud is harder to tell from snow and other "
            "white ground."
        )
    optional = {"oxygen_path": roles.oxygen, "water_vapour_path": roles.water_vapour, "ice": roles.ice}
    names = [*SURFACE_FEATURES, *(name for name, bands in optional.items() if bands)]
    evidence = Evidence(
        valid=np.empty(shape, bool),
        saturated=scene.saturated() if scene.saturated else np.zeros(shape, bool),
        wavelengths=np.array([scene.bands[index].wavelength for index in surface]),
        spectra=np.empty((len(surface), *shape), np.float32),
        features={name: np.empty(shape, np.float32) for name in names},
        blue=np.empty(shape, np.float32),
        red=np.empty(shape, np.float32),
        infrared=np.empty(shape, np.float32),
        # CHRIS's near infrared is miscalibrated by more than snow absorbs.
        calibrated=not scene.product.startswith("CHRIS"),
    )
    geometry = scene_geometry(scene, progress) if scene.quantity is Quantity.TOA_REFLECTANCE else None
    map_in_threads(_WindowReader(scene, roles, geometry, evidence).fill, scene.windows(), progress)
    if roles.ice and evidence.valid.any():
        # Where the first of its bands saturates the index plunges, and those pixels would stretch a cluster.
        ice = evidence.features["ice"]
        np.maximum(ice, min(np.percentile(ice[evidence.valid], _ICE_FLOOR_PERCENT), 0), out=ice)
    return evidence


def brightness_and_whiteness(spectra: np.ndarray, wavelengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return eq. 2.5 and 2.6: the mean of each spectrum over wavelength, and its mean distance from that.

    `spectra` is reflectance (band, ...) at `wavelengths` (nm). Both results are reflectance, without the band axis.
    """
    weights = trapezoid_weights(wavelengths)
    brightness = sum(weight * band for weight, band in zip(weights, spectra))
    return np.asarray(brightness), np.asarray(sum(w * np.abs(band - brightness) for w, band in zip(weights, spectra)))


def trapezoid_weights(wavelengths: np.ndarray) -> np.ndarray:
    """Return each band's weight in a trapezoidal mean over wavelength. The weights sum to 1."""
    padded = np.pad(wavelengths, 1, mode="edge")
    spans = padded[2:] - padded[:-2] + 1e-9
    return (spans / spans.sum()).astype(np.float32)


class _WindowReader:
    """Fills the evidence a window at a time. `geometry` is None for surface reflectance, which needs no correction."""

    def __init__(self, scene: Scene, roles: BandRoles, geometry: Geometry | None, evidence: Evidence) -> None:
        self._scene = scene
        self._roles = roles
        self._evidence = evidence
        self._surface = roles.visible + roles.infrared
        found = {"oxygen_path": roles.oxygen, "water_vapour_path": roles.water_vapour}
        self._gases = {
            name: (gas, gas.sea_level_depth(scene.bands, geometry)) for name, gas in found.items() if gas and geometry
        }
        others = {index for gas, _ in self._gases.values() for index in gas.bands}
        self._bands = self._surface + sorted(others - set(self._surface))
        self._air = dict.fromkeys(self._surface, (0.0, 1.0))
        if geometry:
            passed = gases.dry_transmittance([scene.bands[index] for index in self._surface], geometry.air_mass)
            path = rayleigh.path_reflectance(evidence.wavelengths, geometry) * passed
            passed = passed * rayleigh.transmittance(evidence.wavelengths, geometry)
            self._air = {band: (float(path[at]), float(passed[at])) for at, band in enumerate(self._surface)}

    def fill(self, window: Window) -> None:
        """Read one window, and fill its part of every image of the evidence."""
        evidence = self._evidence
        roles = self._roles
        at = window.slices
        values = self._scene.read(self._bands, window)
        valid = np.isfinite(values).all(axis=0)
        evidence.valid[at] = valid
        values[:, ~valid] = 0
        band = dict(zip(self._bands, values))
        spectra = values[: len(self._surface)]
        evidence.spectra[(slice(None), *at)] = spectra
        for name, part in (("visible", slice(len(roles.visible))), ("infrared", slice(len(roles.visible), None))):
            pair = brightness_and_whiteness(spectra[part], evidence.wavelengths[part])
            evidence.features[f"{name}_brightness"][at], evidence.features[f"{name}_whiteness"][at] = pair
        evidence.features["whiteness"][at] = brightness_and_whiteness(spectra, evidence.wavelengths)[1]
        for name, (gas, depth) in self._gases.items():
            evidence.features[name][at] = gas.path(band, depth)

        def corrected_mean(*indices: int) -> np.ndarray:
            """Return the mean of some bands, with the air's path reflectance and transmittance taken out."""
            total = sum((band[index] - self._air[index][0]) / self._air[index][1] for index in indices)
            return np.where(valid, total / np.float32(len(indices)), np.float32(0))

        evidence.blue[at] = corrected_mean(*roles.blue)
        evidence.red[at] = corrected_mean(*roles.red)
        evidence.infrared[at] = corrected_mean(*roles.infrared)
        if roles.ice:
            before, after = (np.maximum(corrected_mean(index), 0) for index in roles.ice)
            span = np.ptp([self._scene.bands[index].wavelength or 0 for index in roles.ice])
            evidence.features["ice"][at] = (before - after) / (before + after + _ICE_DAMPING) * (_ICE_SPAN / span)
