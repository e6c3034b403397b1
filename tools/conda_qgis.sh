#!/bin/sh
# Run the tests on QGIS 3.44 from conda-forge, which is installed on first use. Needs micromamba.
# usage: tools/conda_qgis.sh [PYTEST ARGUMENTS]
set -eu
cd "$(dirname "$0")/.."
prefix="${CONDA_QGIS_PREFIX:-${XDG_CACHE_HOME:-$HOME/.cache}/cloudsieve-qgis-3.44}"
command -v micromamba >/dev/null || { echo "micromamba is needed; see mamba.readthedocs.io." >&2; exit 1; }

if [ ! -x "$prefix/bin/qgis_process" ]; then
    micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge \
        qgis=3.44 scipy numba h5py scikit-image scikit-learn pyhdf xarray distributed pip setuptools wheel
fi
if ! cmp -s tools/requirements-dev.txt "$prefix/requirements-installed.txt"; then
    "$prefix/bin/python" -m pip install --quiet -r tools/requirements-dev.txt
    cp tools/requirements-dev.txt "$prefix/requirements-installed.txt"
fi

# Conda's BLAS spins while it waits for its own threads, which makes tests crawl on a busy machine.
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
exec micromamba run --prefix "$prefix" python -m pytest "$@"
