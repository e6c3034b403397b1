"""What QGIS loads and unloads."""

from __future__ import annotations

from qgis.core import QgsApplication

from .processing_provider.provider import CloudsieveProvider


class CloudsievePlugin:
    """Registers the Processing provider. Under qgis_process `iface` is None and `initGui` is never called."""

    def __init__(self, iface: object) -> None:
        self.iface = iface
        self.provider: CloudsieveProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = CloudsieveProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()  # now the example models can be loaded

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
