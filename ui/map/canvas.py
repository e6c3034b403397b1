"""The map: the image with a view over it. They are drawn from memory, so no layer or file is left behind."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import product

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainterPath, QPen, QPixmap, QPolygonF, QTransform
from qgis.PyQt.QtWidgets import QGraphicsPixmapItem, QWidget

from ...algorithms.arrays.windows import dilate
from ...algorithms.core.grid import Grid
from ...algorithms.core.legend import LegendEntry, palette
from ...algorithms.detectors.display import View
from ...algorithms.display.backdrop import Picture
from ...algorithms.workflows.large_scene import pixel_at
from .map_tools import Brush, PanOrClick

_POINTER_COLOUR = "#ff2d55"
_STROKE_COLOUR = "#00e5a0"
_CHANGE_LEGEND = (LegendEntry(1, "Changed", "#ffffff", 40), LegendEntry(2, "Its edge", "#ffffff", 235))


class PreviewCanvas(QgsMapCanvas):
    """Its signals give places as the row and column of the previewed image."""

    pixel_clicked = pyqtSignal(int, int)
    flip_clicked = pyqtSignal(int, int)
    stroked = pyqtSignal(list, float)  # a brush's path, and its radius in the image's pixels

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setCanvasColor(self.palette().window().color().darker(115))
        self.overview = self._new_item(level=1)
        self.image = self._new_item(level=2)
        self.overlay = self._new_item(level=3)
        self.change = self._new_item(level=0)
        self.change.setParentItem(self.overlay)
        self.outlines = self.scene().addPath(QPainterPath(), _thin_pen(_STROKE_COLOUR, Qt.PenStyle.SolidLine))
        self.outlines.setParentItem(self.overlay)
        self._ring = self.scene().addEllipse(-6, -6, 12, 12, QPen(QColor(_POINTER_COLOUR), 2))
        self._ring.setZValue(4)
        self._edge = self.scene().addRect(QRectF(), _thin_pen(_POINTER_COLOUR, Qt.PenStyle.DashLine))
        self._edge.setParentItem(self.image)
        self._grids: dict[QGraphicsPixmapItem, Grid] = {}
        self._pixel: tuple[int, int] | None = None
        self.inspect_tool = PanOrClick(self)
        self.flip_tool = PanOrClick(self)
        self.brush_tool = Brush(self)
        self.inspect_tool.clicked.connect(lambda point: self._click(point, self.pixel_clicked))
        self.flip_tool.clicked.connect(lambda point: self._click(point, self.flip_clicked))
        self.brush_tool.stroked.connect(self._stroke)
        self.setMapTool(self.inspect_tool)
        self.extentsChanged.connect(self._place)
        self._place()

    @property
    def has_image(self) -> bool:
        return self.image in self._grids

    def clear_scene(self) -> None:
        """Show nothing, and zoom to the next image wherever it lies."""
        self._grids = {}
        self.overview.setPixmap(QPixmap())
        self.image.setPixmap(QPixmap())
        self._edge.hide()
        self.show_outlines([])
        self.show_view(None)
        self.show_change(None)

    def show_image(self, picture: Picture, is_part: bool) -> None:
        """Keep the view, unless the image is a new one or lies out of sight."""
        is_in_sight = self.has_image and self.extent().intersects(_extent(picture.grid))
        self._grids.update({self.image: picture.grid, self.overlay: picture.grid})
        self.image.setPixmap(_picture_pixmap(picture))
        self._edge.setRect(QRectF(0, 0, picture.grid.columns, picture.grid.rows))
        self._edge.setVisible(is_part)
        self.setDestinationCrs(QgsCoordinateReferenceSystem.fromWkt(picture.grid.crs))
        if not is_in_sight:
            self.zoom_to(picture.grid)
        self._place()

    def show_overview(self, picture: Picture) -> None:
        self._grids[self.overview] = picture.grid
        self.overview.setPixmap(_picture_pixmap(picture))
        self._place()

    def show_view(self, view: View | None, pixel: tuple[int, int] | None = None) -> None:
        self.overlay.setPixmap(_view_pixmap(view) if view else QPixmap())
        self._pixel = pixel
        self._place()

    def show_change(self, changed: np.ndarray | None) -> None:
        """Lighten some pixels and outline them, so that their class still shows."""
        if changed is None or not changed.any():
            self.change.setPixmap(QPixmap())
            return
        rows, columns = (np.flatnonzero(changed.any(axis=axis)) for axis in (1, 0))
        box = changed[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        is_edge = box & dilate(~np.pad(box, 1), 1)[1:-1, 1:-1]
        self.change.setPixmap(_view_pixmap(View(box.view(np.uint8) + is_edge, _CHANGE_LEGEND)))
        self.change.setOffset(int(columns[0]), int(rows[0]))

    def show_outlines(self, rings: Iterable[np.ndarray]) -> None:
        """Draw rings of (column, row), so that a stroke of clear can be seen too."""
        path = QPainterPath()
        for ring in rings:
            path.addPolygon(QPolygonF([QPointF(column, row) for column, row in ring.astype(float)]))
        self.outlines.setPath(path)

    def zoom_to(self, grid: Grid) -> None:
        self.setExtent(_extent(grid))
        self.refresh()

    def zoom_to_scene(self) -> None:
        if grid := self._grids.get(self.overview) or self._grids.get(self.image):
            self.zoom_to(grid)

    def _new_item(self, level: int) -> QGraphicsPixmapItem:
        item = self.scene().addPixmap(QPixmap())
        item.setShapeMode(QGraphicsPixmapItem.ShapeMode.BoundingRectShape)
        item.setZValue(level)
        return item

    def _place(self) -> None:
        to_screen = self.getCoordinateTransform()
        scale = 1 / to_screen.mapUnitsPerPixel()
        middle = self.center()
        at = to_screen.transform(middle)
        on_screen = QTransform(scale, 0, 0, -scale, at.x() - middle.x() * scale, at.y() + middle.y() * scale)
        for item, grid in self._grids.items():
            item.setTransform(_to_map(grid) * on_screen)
        self._ring.setVisible(self._pixel is not None)
        if self._pixel:
            self._ring.setPos(self.image.mapToScene(QPointF(self._pixel[1] + 0.5, self._pixel[0] + 0.5)))

    def _click(self, point: QgsPointXY, signal: pyqtSignal) -> None:
        if grid := self._grids.get(self.image):
            row, column = map(math.floor, pixel_at(grid, point.x(), point.y()))
            if 0 <= row < grid.rows and 0 <= column < grid.columns:
                signal.emit(row, column)

    def _stroke(self, points: list[QgsPointXY]) -> None:
        if grid := self._grids.get(self.image):
            _, x_across, x_down, _, y_across, y_down = grid.placement()
            pixel_size = math.sqrt(abs(x_across * y_down - x_down * y_across))
            radius = self.brush_tool.width / 2 * self.mapUnitsPerPixel() / pixel_size
            self.stroked.emit([pixel_at(grid, point.x(), point.y()) for point in points], radius)


def _thin_pen(colour: str, style: Qt.PenStyle) -> QPen:
    pen = QPen(QColor(colour), 1.5, style)
    pen.setCosmetic(True)  # it keeps its width at any zoom
    return pen


def _to_map(grid: Grid) -> QTransform:
    x, x_across, x_down, y, y_across, y_down = grid.placement()
    return QTransform(x_across, y_across, x_down, y_down, x, y)


def _extent(grid: Grid) -> QgsRectangle:
    corners = np.array([(1, *corner) for corner in product((0, grid.columns), (0, grid.rows))])
    points = corners @ np.reshape(grid.placement(), (2, 3)).T
    return QgsRectangle(*map(float, points.min(axis=0)), *map(float, points.max(axis=0)))


def _picture_pixmap(picture: Picture) -> QPixmap:
    opacity = np.where(picture.pixels[..., 0] > 0, np.uint8(255), np.uint8(0))
    return QPixmap.fromImage(_image(np.dstack([picture.pixels, opacity]), QImage.Format.Format_RGBA8888))


def _view_pixmap(view: View) -> QPixmap:
    if view.pixels.ndim == 3:
        return QPixmap.fromImage(_image(view.pixels, QImage.Format.Format_RGB888))
    image = _image(view.pixels, QImage.Format.Format_Indexed8)
    image.setColorTable([QColor(*colour).rgba() for colour in palette(view.legend).tolist()])
    return QPixmap.fromImage(image)


def _image(pixels: np.ndarray, kind: QImage.Format) -> QImage:
    data = pixels.astype(np.uint8, copy=False).tobytes()
    rows, columns = pixels.shape[:2]
    return QImage(data, columns, rows, len(data) // rows, kind).copy()
