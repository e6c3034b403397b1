"""What the mouse does on the tuning window's map."""

from __future__ import annotations

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsMapToolPan
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QCursor, QPainter, QPainterPath, QPen, QPixmap


class PanOrClick(QgsMapToolPan):
    """A drag pans, and a click is passed on with its place on the map."""

    clicked = pyqtSignal(QgsPointXY)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self.isDragging() or event.button() != Qt.MouseButton.LeftButton:
            super().canvasReleaseEvent(event)
        else:
            self.canvas().setCursor(Qt.CursorShape.CrossCursor)
            self.clicked.emit(event.mapPoint())


class Brush(QgsMapTool):
    """Shows a trail while the left button is down. `stroked` then gives its points on the map."""

    stroked = pyqtSignal(list)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.width = 1  # in the screen's pixels
        self._points: list[QgsPointXY] = []
        self._trail = canvas.scene().addPath(QPainterPath())
        self._trail.setZValue(5)

    def set_appearance(self, width: int, colour: str) -> None:
        """Set the trail's width, in the screen's pixels, and its colour."""
        self.width = width
        tint = QColor(colour)
        tint.setAlpha(150)
        self._trail.setPen(QPen(tint, width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin))
        self.setCursor(_ring_cursor(width))

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._points = [event.mapPoint()]
            start = QPointF(event.pixelPoint())
            trail = QPainterPath(start)
            trail.lineTo(start + QPointF(0.1, 0))  # a path of no length is not drawn
            self._trail.setPath(trail)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._points:
            self._points.append(event.mapPoint())
            trail = self._trail.path()
            trail.lineTo(QPointF(event.pixelPoint()))
            self._trail.setPath(trail)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self._points and event.button() == Qt.MouseButton.LeftButton:
            points = [*self._points, event.mapPoint()]
            self._points = []
            self._trail.setPath(QPainterPath())
            self.stroked.emit(points)


def _ring_cursor(width: int) -> QCursor:
    """A white ring on a black one shows on cloud and on ground."""
    picture = QPixmap(width + 4, width + 4)
    picture.fill(Qt.GlobalColor.transparent)
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for colour, line in (("black", 3), ("white", 1)):
        painter.setPen(QPen(QColor(colour), line))
        painter.drawEllipse(QRectF(2, 2, width, width))
    painter.end()
    return QCursor(picture)
