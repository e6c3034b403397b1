"""A small chart in the theme's colours, with a threshold that can be dragged."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QHBoxLayout, QMenu, QToolButton, QWidget

from ...algorithms.detectors.display import Chart, Series

_DATA = "#3d94d1"
_MARKER = "#e7298a"
_PICTURE_SIZE = QSize(600, 360)
_PICTURE_SCALE = 2
_ALIGN = Qt.AlignmentFlag


class Plot(QWidget):
    """Draws one of a detector's charts."""

    dragged = pyqtSignal(str, float)  # a setting, and its new value
    save_asked = pyqtSignal(object, object)  # the chart; and its picture, or None for its numbers

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.emphasised: int | None = None
        self._x = (0.0, 1.0)  # the limits of the axes
        self._y = (0.0, 1.0)
        self._held_at: float | None = None
        menu = QMenu(self)
        menu.addAction("Save as a picture…", lambda: self.save_asked.emit(self.chart, self.picture()))
        menu.addAction("Save as CSV…", lambda: self.save_asked.emit(self.chart, None))
        self.save = QToolButton()
        self.save.setIcon(QgsApplication.getThemeIcon("/mActionFileSave.svg"))
        self.save.setToolTip("Save the chart")
        self.save.setAutoRaise(True)
        self.save.setCursor(Qt.CursorShape.ArrowCursor)
        self.save.setFixedSize(QSize(self.fontMetrics().height(), self.fontMetrics().height()) * 1.3)
        self.save.setMenu(menu)
        self.save.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.save, 0, _ALIGN.AlignTop | _ALIGN.AlignLeft)
        self.setFixedHeight(9 * self.fontMetrics().height())
        self.hide()

    def show_chart(self, chart: Chart | None) -> None:
        self.chart = chart
        self.setVisible(chart is not None)
        if chart and self._held_at is None:  # the axes hold still under the mouse
            marker = [np.array([chart.marker.x])] if chart.marker else []
            self._x = _limits([*(series.x for series in chart.series), *marker])
            from_zero = chart.series and chart.series[0].style != "points"
            self._y = _limits([series.y for series in chart.series], from_zero=bool(from_zero))
            self.setCursor(Qt.CursorShape.SizeHorCursor if chart.marker else Qt.CursorShape.ArrowCursor)
            self.setToolTip("Drag the line to move the threshold." if chart.marker else "")
        self.update()

    def picture(self) -> QImage:
        """Return the chart for a report: larger, sharper, and on white whatever the theme."""
        image = QImage(_PICTURE_SIZE * _PICTURE_SCALE, QImage.Format.Format_RGB32)
        image.fill(QColor("#ffffff"))
        larger = Plot()
        larger.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        larger.setFixedSize(_PICTURE_SIZE)
        larger.emphasised = self.emphasised
        larger.show_chart(self.chart)
        painter = QPainter(image)
        painter.scale(_PICTURE_SCALE, _PICTURE_SCALE)
        painter.setFont(larger.font())
        larger.draw(painter, is_dark=False)
        painter.end()
        larger.hide()
        return image

    def point_of(self, x: float, y: float) -> QPointF:
        """Return where in the widget a point of the chart is drawn."""
        area = self._area()
        left, right = self._x
        low, high = self._y
        across = (x - left) / (right - left)
        up = (y - low) / (high - low)
        return QPointF(area.left() + across * area.width(), area.bottom() - up * area.height())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.chart and (marker := self.chart.marker):
            share = min(max((event.pos().x() - self._area().left()) / self._area().width(), 0), 1)
            position = self._x[0] + share * (self._x[1] - self._x[0])
            self._held_at = position
            self.dragged.emit(marker.setting, marker.sign * position)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held_at = None

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        # QGIS's dark themes are style sheets, which leave the palette's text colour too dark to read.
        self.draw(painter, is_dark=self.palette().window().color().lightness() < 128)
        painter.end()

    def draw(self, painter: QPainter, *, is_dark: bool) -> None:
        """Paint the chart at the widget's size."""
        if self.chart is None:
            return
        area = self._area()
        painter.fillRect(area, QColor("#242424" if is_dark else "#ffffff"))
        painter.setPen(QColor("#c8c8c8" if is_dark else "#202020"))
        self._draw_labels(painter, self.chart, area)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for index, series in enumerate(self.chart.series):
            self._draw_series(painter, series, 3.5 if index == self.emphasised else 1.3)
        if self.chart.marker:
            x = self.point_of(self.chart.marker.x if self._held_at is None else self._held_at, 0).x()
            painter.setPen(QPen(QColor(_MARKER), 2))
            painter.setBrush(QColor(_MARKER))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
            painter.drawEllipse(QPointF(x, area.center().y()), 4, 4)

    def _area(self) -> QRectF:
        line = self.fontMetrics().height()
        return QRectF(self.rect()).adjusted(2.2 * line, 1.3 * line, -6, -1.3 * line)

    def _draw_labels(self, painter: QPainter, chart: Chart, area: QRectF) -> None:
        line = self.fontMetrics().height()
        painter.drawText(QRectF(self.rect()), _ALIGN.AlignTop | _ALIGN.AlignHCenter, chart.title)
        for tick in _ticks(*self._x):
            box = QRectF(self.point_of(tick, 0).x() - 2 * line, area.bottom() + 2, 4 * line, line)
            if box.center().x() < area.right() - line - self.fontMetrics().horizontalAdvance(chart.x_label):
                painter.drawText(box, _ALIGN.AlignCenter, f"{tick:g}")
        painter.drawText(area.adjusted(0, area.height() + 2, 0, line + 2), _ALIGN.AlignRight, chart.x_label)
        for tick in _ticks(*self._y) if chart.series and chart.series[0].style != "bars" else ():
            box = QRectF(0, self.point_of(0, tick).y() - line / 2, area.left() - 4, line)
            painter.drawText(box, _ALIGN.AlignRight, f"{tick:g}")

    def _draw_series(self, painter: QPainter, series: Series, width: float) -> None:
        colour = QColor(series.colour or _DATA)
        known = np.isfinite(series.y)
        points = [self.point_of(x, y) for x, y in zip(series.x[known].tolist(), series.y[known].tolist())]
        painter.setPen(QPen(colour, width))
        painter.setBrush(colour)
        if series.style == "line":
            painter.drawPolyline(QPolygonF(points))
        elif series.style == "points":
            for point in points:
                painter.drawEllipse(point, 1.5, 1.5)
        else:
            half_width = 0.42 * (points[1].x() - points[0].x()) if len(points) > 1 else 3
            for point in points:
                height = self._area().bottom() - point.y()
                painter.fillRect(QRectF(point.x() - half_width, point.y(), 2 * half_width, height), colour)


def _limits(arrays: list[np.ndarray], from_zero: bool = False) -> tuple[float, float]:
    values = np.concatenate([np.zeros(int(from_zero)), *arrays])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    margin = 0.04 * (high - low) or 0.5
    return (low if from_zero else low - margin), high + margin


def _ticks(low: float, high: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 5)
    return [round(index * step, 9) for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
