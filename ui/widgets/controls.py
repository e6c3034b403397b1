"""A control for each declared setting: a detector's, those for reading, and those for finishing."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from html import escape

from qgis.core import QgsApplication
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QGridLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.core.declarations import Choice, Declaration, Number, Switch, Text, TextFile, Value
from ...algorithms.core.errors import SettingsError
from ...algorithms.core.settings import Settings

_SLIDER_STEPS = 200
_HIGHLIGHT_MILLISECONDS = 2500


class Control(QWidget):
    """`changed` gives the new value, or None for a reset."""

    changed = pyqtSignal(str, object)
    refused = pyqtSignal(str)

    def __init__(self, name: str, declaration: Declaration) -> None:
        super().__init__()
        self._name = name
        self._declaration = declaration
        self._showing = False
        self._slider_range = (0.0, 1.0)
        self.setToolTip(f"<b>{declaration.parameter_name(name)}</b><br>{escape(declaration.help)}")
        self.label = QLabel(declaration.label_with_unit)
        self.label.setWordWrap(True)
        self.reset = QToolButton()
        self.reset.setIcon(QgsApplication.getThemeIcon("/mActionUndo.svg"))
        self.reset.setAutoRaise(True)
        self.reset.setToolTip("Back to the default")
        self.reset.clicked.connect(lambda: self.changed.emit(name, None))
        self.slider: QSlider | None = None
        self.editor = self._new_editor()
        self.editor.setAccessibleName(declaration.label)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 2)
        layout.setVerticalSpacing(0)
        layout.setColumnStretch(0, 1)
        # A slider or a long entry needs a row of its own, under the label.
        is_wide = isinstance(declaration, (Choice, Text))
        row = 1 if self.slider is not None or is_wide else 0
        layout.addWidget(self.label, 0, 0, 1, 3 if row else 1)
        if self.slider is not None:
            layout.addWidget(self.slider, row, 0)
        layout.addWidget(self.editor, row, 0 if is_wide else 1, 1, 2 if is_wide else 1)
        layout.addWidget(self.reset, row, 2)
        for widget in (self.slider, self.editor, self.reset):
            if widget is not None:
                widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
                widget.installEventFilter(self)
        self._highlight = QTimer(self)
        self._highlight.setSingleShot(True)
        self._highlight.timeout.connect(lambda: self.label.setStyleSheet(""))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # The wheel scrolls the list, and moves only a control that has the focus.
        is_stray_wheel = event.type() == QEvent.Type.Wheel and not watched.hasFocus()
        # A box claims every key while it has the focus, but a number has no use for the map's M.
        is_map_key = (
            event.type() == QEvent.Type.ShortcutOverride
            and event.key() == Qt.Key.Key_M
            and not isinstance(self._declaration, Text)
        )
        if is_stray_wheel or is_map_key:
            event.ignore()
            return True
        return False

    def highlight(self) -> None:
        """Take the focus, and catch the eye for a moment."""
        (self.editor if self.slider is None else self.slider).setFocus()
        self.label.setStyleSheet("background: #f0e442; color: black")
        self._highlight.start(_HIGHLIGHT_MILLISECONDS)

    def enter(self, number: float) -> None:
        """Set a number as if it had been typed, rounded and within its limits."""
        self.editor.setValue(number)

    def show_value(self, value: Value, is_changed: bool) -> None:
        self._showing = True
        editor = self.editor
        if isinstance(editor, QCheckBox):
            editor.setChecked(bool(value))
        elif isinstance(editor, QComboBox):
            editor.setCurrentIndex(0 if value is None else editor.findData(value))
        elif isinstance(editor, QPushButton):
            name = "Choose…" if value is None else str(value).replace("&", "&&")
            editor.setText(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, editor.width() - 12))
        elif isinstance(editor, QLineEdit):
            if not editor.isModified():
                editor.setText(_as_text(value))
        elif isinstance(value, (int, float)) and editor.value() != value:
            editor.setValue(float(value))
        self._follow_editor()
        self.reset.setEnabled(is_changed)
        self._showing = False

    def _new_editor(self) -> QWidget:
        declaration = self._declaration
        if isinstance(declaration, Switch):
            editor = QCheckBox()
            editor.toggled.connect(self._edited)
        elif isinstance(declaration, Choice):
            editor = QComboBox()
            if declaration.default is None:
                editor.addItem("Automatic", None)
            for label, choice in zip(declaration.shown, declaration.choices):
                editor.addItem(label, choice)
            editor.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            editor.setMinimumContentsLength(min(14, max(map(len, declaration.shown))))
            editor.currentIndexChanged.connect(lambda index: self._edited(editor.itemData(index)))
        elif isinstance(declaration, TextFile):
            editor = QPushButton()
            editor.setFixedWidth(6 * self.fontMetrics().height())
            editor.clicked.connect(lambda: self._choose_file(declaration))
        elif isinstance(declaration, Number) and declaration.default is not None:
            editor = self._new_number_box(declaration)
        else:
            editor = QLineEdit()
            if isinstance(declaration, Text):
                editor.setPlaceholderText(f"such as {declaration.example}")
            else:
                editor.setPlaceholderText("Automatic")
                editor.setFixedWidth(5 * self.fontMetrics().height())
            editor.returnPressed.connect(editor.clearFocus)  # so that the window's keys work again
            editor.editingFinished.connect(self._typed)
        return editor

    def _choose_file(self, declaration: TextFile) -> None:
        if path := QFileDialog.getOpenFileName(self, declaration.label, "", declaration.file_filter)[0]:
            self._edited(path)

    def _new_number_box(self, declaration: Number) -> QDoubleSpinBox:
        self._slider_range = declaration.usual_range
        low, high = declaration.usual_range
        whole = declaration.whole
        power = math.floor(math.log10((high - low) / 20))
        box = QDoubleSpinBox()
        box.setDecimals(0 if whole or not declaration.decimals else max(1, 1 - power))
        box.setRange(*declaration.limits)
        box.setSingleStep(1 if whole else 10.0**power)
        box.setKeyboardTracking(False)
        box.setFixedWidth(5 * self.fontMetrics().height())
        box.valueChanged.connect(self._edited)
        slider = QSlider(Qt.Orientation.Horizontal)
        self.slider = slider
        slider.setRange(0, min(_SLIDER_STEPS, round(high - low)) if whole else _SLIDER_STEPS)
        slider.valueChanged.connect(lambda step: box.setValue(low + (high - low) * step / slider.maximum()))
        return box

    def _follow_editor(self) -> None:
        if self.slider is not None and not self.slider.isSliderDown():
            low, high = self._slider_range
            share = min(max((self.editor.value() - low) / (high - low), 0), 1)
            self.slider.blockSignals(True)
            self.slider.setValue(round(share * self.slider.maximum()))
            self.slider.blockSignals(False)

    def _typed(self) -> None:
        if self.editor.isModified():
            self.editor.setModified(False)
            text = self.editor.text().strip()
            self._edited(text if text or self._declaration.default is not None else None)

    def _edited(self, value: object) -> None:
        if self._showing:
            return
        self._follow_editor()
        try:
            self.changed.emit(self._name, self._declaration.checked(self._name, value))
        except SettingsError as error:
            self.refused.emit(str(error))


class Controls(QWidget):
    """The controls of one set of settings. With a `folded_title`, all but the key ones are folded away under it."""

    changed = pyqtSignal(str, object)
    refused = pyqtSignal(str)

    def __init__(
        self,
        settings_type: type[Settings],
        folded_title: str | None = "More settings",
        *,
        without: Collection[str] = (),
    ) -> None:
        super().__init__()
        declarations = {name: each for name, each in settings_type.declarations().items() if name not in without}
        self.by_name = {name: Control(name, declaration) for name, declaration in declarations.items()}
        self.more = QgsCollapsibleGroupBoxBasic(folded_title or "", self)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 4, 0)
        folded = QVBoxLayout(self.more)
        for name, control in self.by_name.items():
            control.changed.connect(self.changed)
            control.refused.connect(self.refused)
            is_folded = folded_title is not None and not declarations[name].key
            (folded if is_folded else layout).addWidget(control)
        layout.addWidget(self.more)
        self.more.setCollapsed(True)
        self.more.setVisible(folded.count() > 0)

    def show_values(self, values: Mapping[str, Value], changed: Collection[str]) -> None:
        for name in values.keys() & self.by_name.keys():
            self.by_name[name].show_value(values[name], name in changed)

    def reveal(self, name: str) -> Control:
        """Unfold a control if need be, and point it out."""
        control = self.by_name[name]
        if self.more.isAncestorOf(control):
            self.more.setCollapsed(False)
        control.highlight()
        return control


def _as_text(value: Value) -> str:
    """A small scale is written out, since 1e-05 could not be typed back."""
    if isinstance(value, float):
        return f"{value:.12f}".rstrip("0").rstrip(".")
    return "" if value is None else str(value)
