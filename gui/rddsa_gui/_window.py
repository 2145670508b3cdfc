"""The light, in words and colour, above the reasons for it."""

import time
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QGridLayout, QHeaderView, QLabel, QTableView, QWidget

from rddsa._report.tail import LogTail
from rddsa._report.text import printable, summary
from rddsa_gui._sites import SiteTable

_POLL_MS = 100
_LAMP_SIZE = 64
_LIGHTS = {
    "grey": ("#80868b", "…", "Grey: no verdict yet"),
    "red": ("#c5221f", "!", "Red: not proved safe"),
    "green": ("#188038", "✓", "Green: proved safe"),
}


def _label(scale: float = 1.0) -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    font = label.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(scale > 1)
    label.setFont(font)
    return label


class LightWindow(QWidget):
    def __init__(self, log: Path, offset: int = 0) -> None:
        super().__init__()
        self._tail = LogTail(log, offset)
        self.lamp, self.heading, self.details, self.footer = _label(2.6), _label(1.7), _label(), _label()
        self.lamp.setFixedSize(_LAMP_SIZE, _LAMP_SIZE)
        self.lamp.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.details.setWordWrap(True)
        self.sites = SiteTable()
        self.table = self._make_table()

        layout = QGridLayout(self)
        layout.setContentsMargins(16, 16, 16, 12)
        layout.setHorizontalSpacing(16)
        layout.addWidget(self.lamp, 0, 0, 2, 1)
        layout.addWidget(self.heading, 0, 1)
        layout.addWidget(self.details, 1, 1)
        layout.addWidget(self.table, 2, 0, 1, 2)
        layout.addWidget(self.footer, 3, 0, 1, 2)
        layout.setRowStretch(2, 1)
        self.setWindowTitle("rddsa")
        self.resize(820, 380)
        self._show_light("grey", "Waiting for the first snapshot to be analysed.")

        timer = QTimer(self)
        timer.timeout.connect(self._catch_up)
        timer.start(_POLL_MS)

    def _make_table(self) -> QTableView:
        table = QTableView()
        table.setModel(self.sites)
        table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setAlternatingRowColors(True)
        columns, rows = table.horizontalHeader(), table.verticalHeader()
        assert columns is not None and rows is not None
        columns.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        columns.setStretchLastSection(True)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        rows.hide()
        return table

    def _catch_up(self) -> None:
        for event in self._tail.new_events():
            match event["event"]:
                case "start":
                    self.setWindowTitle(f"rddsa: {printable(event['main'])} (pid {event['pid']})")
                case "verdict":
                    self._show_verdict(event)
                case "error":
                    self.footer.setText(printable(f"A thread has ended with {event['exception']} in {event['class']}."))
                case "exit":
                    self.footer.setText("The program has ended.")

    def _show_verdict(self, verdict: dict[str, Any]) -> None:
        text = summary(verdict)
        self._show_light(verdict["light"], f"{text[0].upper()}{text[1:]}.")
        if verdict["light"] == "green" and verdict.get("vouched"):
            self.heading.setText("Green: safe, on your word")
        self.sites.show_verdict(verdict)
        taken = time.strftime("%H:%M:%S", time.localtime(verdict["snapshot_time"]))
        self.footer.setText(f"From the snapshot at {taken}{'' if verdict['settled'] else ', still being analysed'}.")

    def _show_light(self, light: str, details: str) -> None:
        colour, sign, words = _LIGHTS[light]
        self.lamp.setStyleSheet(f"background: {colour}; color: white; border-radius: {_LAMP_SIZE // 2}px")
        self.lamp.setText(sign)
        self.lamp.setAccessibleName(words)
        self.heading.setText(words)
        self.details.setText(details)
