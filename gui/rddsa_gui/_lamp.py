"""The light. Each state has a shape and a sign of its own, so colour is never the only clue."""

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from rddsa_gui._theme import LIGHT_COLOURS

_OCTAGON = [(30, 2), (70, 2), (98, 30), (98, 70), (70, 98), (30, 98), (2, 70), (2, 30)]
_SIGNS: dict[str, list[list[tuple[float, float]]]] = {
    "green": [[(29, 52), (44, 67), (72, 35)]],
    "red": [[(50, 25), (50, 55)], [(50, 75), (50, 75.1)]],
    "grey": [[(x, 50), (x + 0.1, 50)] for x in (29, 50, 71)],
    "ended": [[(30, 50), (70, 50)]],
}


def lamp(light: str, has_ended: bool, size: int, ratio: float = 1.0) -> QPixmap:
    picture = QPixmap(round(size * ratio), round(size * ratio))
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(size / 100, size / 100)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(LIGHT_COLOURS["grey" if has_ended else light]))
        if has_ended:
            painter.drawRoundedRect(4, 4, 92, 92, 16, 16)
        elif light == "red":
            painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in _OCTAGON]))
        else:
            painter.drawEllipse(2, 2, 96, 96)
        painter.setPen(QPen(QColor("white"), 11, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin))
        for stroke in _SIGNS["ended" if has_ended else light]:
            painter.drawPolyline(QPolygonF([QPointF(*point) for point in stroke]))
    return picture
