"""The number of open sites over the run."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from rddsa_gui._header import duration
from rddsa_gui._theme import ALARM, MUTED

_Align = Qt.AlignmentFlag


class Timeline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.points: list[tuple[float, int]] = []
        self.setFixedSize(280, 76)
        self.setAccessibleName("Open sites over time")

    def show_history(self, history: list[tuple[float, int]], until: float) -> None:
        self.points = [*history, (max(until, history[-1][0]), history[-1][1])] if history else []
        self.setAccessibleDescription(", ".join(str(count) for _, count in history[-5:]))
        self.update()

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        if not self.points:
            return
        moments, counts = zip(*self.points, strict=True)
        start, span = moments[0], max(moments[-1] - moments[0], 1e-3)
        most, line = max(counts), self.fontMetrics().height()
        plot = QRectF(1, line + 4, self.width() - 2, self.height() - 2 * line - 6)
        steps: list[QPointF] = []
        for moment, count in self.points:
            x = plot.left() + plot.width() * (moment - start) / span
            y = plot.bottom() - plot.height() * count / max(most, 1)
            steps += [QPointF(x, steps[-1].y() if steps else y), QPointF(x, y)]
        steps.append(QPointF(plot.right(), steps[-1].y()))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            shade = self.palette().color(ALARM)
            shade.setAlpha(45)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(shade)
            painter.drawPolygon(QPolygonF([plot.bottomLeft(), *steps, plot.bottomRight()]))
            painter.setPen(self.palette().mid().color())
            painter.drawLine(plot.bottomLeft(), plot.bottomRight())
            painter.setPen(QPen(self.palette().color(ALARM if most else MUTED), 2))
            painter.drawPolyline(QPolygonF(steps))
            painter.setPen(self.palette().color(MUTED))
            painter.drawText(self.rect(), _Align.AlignTop | _Align.AlignLeft, f"Open sites, at most {most:,}")
            painter.drawText(self.rect(), _Align.AlignBottom | _Align.AlignLeft, "first verdict")
            painter.drawText(self.rect(), _Align.AlignBottom | _Align.AlignRight, f"{duration(span)} later")
