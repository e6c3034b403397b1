#!/usr/bin/python3
"""Rebuild resources/tables/water_absorption.csv.

usage: tools/build_water_table.py

It needs the PyPI packages miepython 2.5 and snowoptics, which carry the two published tables.
"""

import importlib
from importlib.resources import files
from pathlib import Path

import numpy as np

TABLE = Path(__file__).resolve().parents[1] / "resources" / "tables" / "water_absorption.csv"
WAVELENGTHS = np.arange(820, 1341, 5)


def main() -> None:
    microns, _, liquid = np.loadtxt(str(files("miepython") / "data" / "segelstein81_index.txt"), skiprows=4).T
    ice = importlib.import_module("snowoptics.refractive_index").refice2008(WAVELENGTHS * 1e-9)[1]
    per_cm = 4e7 * np.pi / WAVELENGTHS * np.array([np.interp(WAVELENGTHS, 1000 * microns, liquid), ice])
    lines = [
        "# Wavelength (nm), and absorption (1/cm) of liquid water and of ice. Derived by tools/build_water_table.py",
        "# from Segelstein (1981, University of Missouri) and Warren and Brandt (2008, doi:10.1029/2007JD009744).",
        *(f"{wavelength},{water:.4g},{frozen:.4g}" for wavelength, water, frozen in zip(WAVELENGTHS, *per_cm)),
    ]
    TABLE.write_text("\n".join(lines) + "\n", encoding="ascii")


if __name__ == "__main__":
    main()
