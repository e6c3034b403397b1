#!/bin/sh
# Run qgis_process with this checkout as its only plugin, in a scratch profile that is removed afterwards.
# With PROFILES set, use the plugin that is installed in $PROFILES/profiles/default instead.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/plugins"
[ -n "${PROFILES:-}" ] || ln -s "$root" "$scratch/plugins/cloudsieve"
export QGIS_CUSTOM_CONFIG_PATH="${PROFILES:-$scratch/profile}" QGIS_PLUGINPATH="$scratch/plugins" QT_QPA_PLATFORM=offscreen
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-$scratch}"
# QGIS takes its Python from the PATH, and PyQGIS belongs to the system's, unless QGIS is conda's.
[ -x "${CONDA_PREFIX:-/none}/bin/qgis_process" ] || export PATH="/usr/bin:$PATH"

# Debian 12's wrapper passes an option that the program rejects; the real program is beside it.
program=$(command -v qgis_process) || { echo "qgis_process is not installed." >&2; exit 1; }
[ ! -x "$program.bin" ] || program="$program.bin"

if [ -z "${PROFILES:-}" ]; then # this spares a second start of QGIS
    mkdir -p "$scratch/profile/profiles/default/QGIS"
    printf '[PythonPlugins]\ncloudsieve=true\n' >"$scratch/profile/profiles/default/QGIS/QGIS3.ini"
elif ! "$program" plugins enable cloudsieve >"$scratch/log" 2>&1; then
    cat "$scratch/log" >&2
    exit 1
fi
"$program" "$@"
