"""CHRIS's clusters as a table, in which each can be marked as cloud, clear, snow or rejected."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QCheckBox,
    QHBoxLayout,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.detectors.chris.decision import Decision
from ...algorithms.detectors.chris.labelling import Label
from ...algorithms.detectors.chris.report import cluster_legend

_BUTTONS = {Label.CLOUD: "Cloud", Label.CLEAR: "Clear", Label.SNOW: "Snow", Label.REJECTED: "Reject"}


class ClusterTable(QWidget):
    """Lists the clusters, and says through `marked` when the user gives one a label."""

    marked = pyqtSignal(int, object)  # a cluster's number, and its Label

    def __init__(self) -> None:
        super().__init__()
        self.table = QTableWidget(0, 3)
        self.table.setHorizontalHeaderLabels(["Cluster", "Share", "Label"])
        self.table.horizontalHeader().setDefaultSectionSize(5 * self.fontMetrics().height())
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.table.setMinimumHeight(9 * self.fontMetrics().height())
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.buttons = {label: QPushButton(text) for label, text in _BUTTONS.items()}
        self.by_click = QCheckBox("A click on the map flips its cluster")
        self.by_click.setToolTip("Cloud becomes clear, and anything else becomes cloud.")
        layout = QVBoxLayout(self)
        row = QHBoxLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        for label, button in self.buttons.items():
            button.clicked.connect(lambda _=False, label=label: self._mark(label))
            row.addWidget(button)
        layout.addWidget(self.table)
        layout.addLayout(row)
        layout.addWidget(self.by_click)

    def show_clusters(self, decision: Decision, may_mark: bool) -> None:
        """Fill the table from a decision. Without `may_mark` the buttons are disabled."""
        total = max(sum(cluster.pixels for cluster in decision.clusters), 1)
        self.table.setRowCount(len(decision.clusters))
        for row, (cluster, entry) in enumerate(zip(decision.clusters, cluster_legend(decision))):
            for column, text in enumerate((str(cluster.number), f"{cluster.pixels / total:.1%}", cluster.label.value)):
                item = QTableWidgetItem(text)
                item.setToolTip(cluster.reason)
                self.table.setItem(row, column, item)
            self.table.item(row, 0).setData(Qt.ItemDataRole.DecorationRole, QColor(entry.colour))
        for widget in (*self.buttons.values(), self.by_click):
            widget.setEnabled(may_mark)
        self.setToolTip("" if may_mark else "The clusters of a part are not the whole scene's, so they take no marks.")

    def pick(self, decision: Decision, row: int, column: int) -> None:
        """Select the cluster of a pixel that was clicked."""
        if number := int(decision.numbers[row, column]):
            self.table.selectRow(number - 1)
            if self.by_click.isChecked() and self.by_click.isEnabled():
                self._mark(Label.CLEAR if decision.clusters[number - 1].label is Label.CLOUD else Label.CLOUD)

    def _mark(self, label: Label) -> None:
        """Give the selected cluster a label."""
        if self.table.currentRow() >= 0:
            self.marked.emit(self.table.currentRow() + 1, label)
