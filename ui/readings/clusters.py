"""A detector's clusters as a table, in which each can be given another label."""

from __future__ import annotations

from collections.abc import Sequence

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

from ...algorithms.detectors.display import Clusters


class ClusterTable(QWidget):
    """Lists the clusters, and says through `marked` when the user gives one a label."""

    marked = pyqtSignal(int, str)  # a cluster's number, and the action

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
        self.buttons: dict[str, QPushButton] = {}
        self.by_click = QCheckBox("A click flips a pixel's cluster")
        self.by_click.setToolTip("Cloud becomes clear, and anything else becomes cloud.")
        layout = QVBoxLayout(self)
        self._button_row = QHBoxLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.table)
        layout.addLayout(self._button_row)
        layout.addWidget(self.by_click)

    def show_clusters(self, clusters: Clusters, may_mark: bool) -> None:
        """Fill the table. Without `may_mark` the buttons are disabled."""
        self._show_buttons(clusters.actions)
        self.table.setRowCount(len(clusters.rows))
        for row, cluster in enumerate(clusters.rows):
            for column, text in enumerate((str(row + 1), f"{cluster.share:.1%}", cluster.label)):
                item = QTableWidgetItem(text)
                item.setToolTip(cluster.reason)
                self.table.setItem(row, column, item)
            self.table.item(row, 0).setData(Qt.ItemDataRole.DecorationRole, QColor(cluster.colour))
        for widget in (*self.buttons.values(), self.by_click):
            widget.setEnabled(may_mark)
        self.setToolTip("" if may_mark else "The clusters of a part are not the whole scene's, so they take no marks.")

    def pick(self, clusters: Clusters, row: int, column: int) -> None:
        """Select the cluster of a pixel that was clicked."""
        if number := int(clusters.numbers[row, column]):
            self.table.selectRow(number - 1)
            if self.by_click.isChecked() and self.by_click.isEnabled():
                self._mark(clusters.rows[number - 1].opposite)

    def _show_buttons(self, actions: Sequence[str]) -> None:
        if list(self.buttons) == list(actions):
            return
        for button in self.buttons.values():
            button.deleteLater()
        self.buttons = {action: QPushButton(action) for action in actions}
        for action, button in self.buttons.items():
            button.setMinimumWidth(self.fontMetrics().horizontalAdvance(f"  {action}  "))  # less than a style's own
            button.clicked.connect(lambda _=False, action=action: self._mark(action))
            self._button_row.addWidget(button)

    def _mark(self, action: str) -> None:
        """Take an action on the selected cluster."""
        if self.table.currentRow() >= 0:
            self.marked.emit(self.table.currentRow() + 1, action)
