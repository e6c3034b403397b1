"""The dialog that shows which packages work, and how to add the rest."""

from __future__ import annotations

import sys
from html import escape

from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QTabWidget, QTextBrowser, QVBoxLayout, QWidget

from ..algorithms.core.dependencies import OPTIONAL, REQUIRED, optional_module
from ..algorithms.core.package import version

_SYSTEMS = {"win32": "Windows", "darwin": "macOS", "linux": "Linux"}


class PackagesDialog(QDialog):
    """Lists each package with its state, and the steps to install the missing ones."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Cloudsieve {version()}: packages")
        self.table = _page(_table())
        self.steps = QTabWidget()
        for platform, text in _steps().items():
            index = self.steps.addTab(_page(text), _SYSTEMS[platform])
            if platform == sys.platform:
                self.steps.setCurrentIndex(index)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (self.table, self.steps, buttons):
            layout.addWidget(widget)
        self.resize(46 * self.fontMetrics().height(), 34 * self.fontMetrics().height())


def _page(text: str) -> QTextBrowser:
    page = QTextBrowser()
    page.setHtml(text)
    return page


def _table() -> str:
    rows = (
        f"<tr><td>{each.name}</td><td><b>{escape(each.state())}</b></td><td>{each.use}</td></tr>"
        for each in REQUIRED + OPTIONAL
    )
    return (
        "<p>Every detector works with the first three alone. The others are optional.</p>"
        f"<table cellpadding='3'>{''.join(rows)}</table>"
    )


def _steps() -> dict[str, str]:
    pins = [f"{name}=={module.__version__}" for name in ("numpy", "scipy") if (module := optional_module(name))]
    pip = f"-m pip install --user {escape(' '.join(pins))}"
    why = (
        "Naming numpy's version makes pip keep the one that QGIS has, or stop. Never upgrade it: QGIS would not start."
    )
    debian = " ".join(each.package for each in (*REQUIRED, *OPTIONAL))
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    return {
        "win32": "<ol><li>Close QGIS, and start <b>OSGeo4W Setup</b> from its folder in the Start menu.</li>"
        "<li>Choose <i>Advanced Install</i>, and tick <code>python3-numba</code> and <code>python3-h5py</code>.</li>"
        "<li>Start QGIS again.</li></ol><p>Do not take h5py from pip: it brings a second HDF5 library, which clashes "
        f"with QGIS's. For Dask and scikit-image, run this in the <b>OSGeo4W Shell</b>:</p>"
        f"<p><code>python {pip} distributed scikit-image</code></p><p>{why}</p>",
        "darwin": "<p>Close QGIS, and run this in Terminal, with your own application's name:</p>"
        f"<p><code>/Applications/QGIS.app/Contents/MacOS/bin/python3 {pip} numba scikit-image</code></p>"
        f"<p>In QGIS 4, the program is <code>Contents/MacOS/{python}</code>. Add <code>distributed</code> for Dask. "
        f"Leave h5py out, since GDAL reads the same files.</p><p>{why}</p>",
        "linux": f"<p>On Debian and Ubuntu:</p><p><code>sudo apt install {debian}</code></p>"
        f"<p>For the Flatpak:</p><p><code>flatpak run --command=python3 org.qgis.qgis {pip} scipy numba</code></p>"
        f"<p>With conda:</p><p><code>conda install -c conda-forge numba h5py pyhdf distributed scikit-image</code></p>"
        f"<p>{why} "
        "If QGIS crashes once numba is in use, start it with <code>CLOUDSIEVE_NUMBA=0</code> in the environment.</p>",
    }
