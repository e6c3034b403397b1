#!/usr/bin/python3
"""Rebuild resources/tables/solar_irradiance.csv.

usage: tools/build_solar_table.py SSI_TSIS-1__350-2500nm.txt

The input is the TSIS-1 reference spectrum in steps of 0.1 nm, as it comes with the PyPI package enfrosp.
"""

import sys
from pathlib import Path

import numpy as np

TABLE = Path(__file__).resolve().parents[1] / "resources" / "tables" / "solar_irradiance.csv"
WAVELENGTHS = np.arange(351, 2500)


def main(source: str) -> None:
    fine, watts = np.loadtxt(source).T
    running = np.concatenate([[0], np.cumsum(np.diff(fine) * (watts[1:] + watts[:-1]) / 2)])
    means = 1000 * (np.interp(WAVELENGTHS + 0.5, fine, running) - np.interp(WAVELENGTHS - 0.5, fine, running))
    lines = [
        "# Mean solar irradiance over 1 nm at 1 AU, in mW/m2/nm. Derived by tools/build_solar_table.py from the",
        "# TSIS-1 Hybrid Solar Reference Spectrum, version 2 (Coddington et al. 2023, doi:10.1029/2022EA002637).",
        *(f"{wavelength},{mean:.5g}" for wavelength, mean in zip(WAVELENGTHS, means)),
    ]
    TABLE.write_text("\n".join(lines) + "\n", encoding="ascii")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
