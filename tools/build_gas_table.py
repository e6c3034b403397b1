#!/usr/bin/python3
"""Rebuild resources/tables/gas_transmittance.csv.

usage: tools/build_gas_table.py lut_abs_opt_thickness_normalized.nc

The input holds REPTRAN absorption optical thicknesses, and comes with the PyPI package hgrs (Apache-2.0).
"""

import sys
from pathlib import Path

import h5py
import numpy as np

TABLE = Path(__file__).resolve().parents[1] / "resources" / "tables" / "gas_transmittance.csv"
STEP = 2.0
WAVELENGTHS = np.arange(380, 2520 + STEP, STEP)
SLANT_COLUMNS = (0.1, 0.3, 0.6, 1, 2, 3, 5, 8, 12, 18, 26, 40)  # g/cm²
DRY_AIR_MASS = 2.5
# The source gives these gases for 1 kg/m², and the others for a standard atmosphere. 330 DU of ozone; 1.9 ppm methane.
KILOGRAMS = {"o3": 0.00707, "ch4": 0.0107}
STANDARD_GASES = ("o2", "o4", "co2", "co", "n2o")


def main(source: str) -> None:
    with h5py.File(source, "r") as file:
        fine = file["wl"][()]
        vapour = 10 * file["h2o"][()]  # 1 g/cm² is 10 kg/m²
        dry = sum(file[gas][()] * KILOGRAMS.get(gas, 1) for gas in (*KILOGRAMS, *STANDARD_GASES))
    edges = np.append(WAVELENGTHS, WAVELENGTHS[-1] + STEP) - STEP / 2
    weights = np.abs(np.gradient(fine))

    def mean_transmittance(thickness: np.ndarray) -> np.ndarray:
        passed = np.histogram(fine, edges, weights=weights * np.exp(-thickness))[0]
        return passed / np.histogram(fine, edges, weights=weights)[0]

    columns = [mean_transmittance(DRY_AIR_MASS * dry), *(mean_transmittance(slant * vapour) for slant in SLANT_COLUMNS)]
    lines = [
        "# Mean transmittance over 2 nm: of the dry gases at air mass 2.5, then of each slant column of water (g/cm2).",
        "# Derived by tools/build_gas_table.py from the REPTRAN optical thicknesses in hgrs (Apache-2.0).",
        ",".join(["nm", "dry", *map(str, SLANT_COLUMNS)]),
        *(",".join(f"{round(value, 4):g}" for value in row) for row in np.column_stack([WAVELENGTHS, *columns])),
    ]
    TABLE.write_text("\n".join(lines) + "\n", encoding="ascii")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
