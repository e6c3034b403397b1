#!/bin/sh
# Prepare a Debian 12 or 13 machine: QGIS and the scientific packages from apt, the development tools in .venv.
# Does nothing when both are in place.
set -eu
cd "$(dirname "$0")/.."

packages="make git qgis qgis-providers python3-qgis python3-gdal python3-numpy python3-scipy python3-h5py
          python3-numba python3-skimage python3-hdf4 python3-sklearn python3-venv python3-distributed
          python3-setuptools python3-wheel python3-xarray libegl1"
missing=""
for package in $packages; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
done
if [ -n "$missing" ]; then
    echo "Installing:$missing"
    [ "$(id -u)" -eq 0 ] && as_root="" || as_root="sudo"
    $as_root apt-get update -qq
    # shellcheck disable=SC2086
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
fi

if ! cmp -s tools/requirements-dev.txt .venv/requirements-installed.txt; then
    # PyQGIS belongs to the system's Python, which need not be the first python3 on the PATH.
    /usr/bin/python3 -m venv --system-site-packages .venv
    .venv/bin/python -m pip install --quiet -r tools/requirements-dev.txt
    cp tools/requirements-dev.txt .venv/requirements-installed.txt
fi
