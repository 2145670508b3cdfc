"""The table of what keeps the light red: blind spots, then open sites."""

import html
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt

from rddsa._report.text import place, printable

_HEADINGS = ("Place", "Kind", "Status", "Can fail when")


def _row(site: dict[str, Any]) -> tuple[str, ...]:
    reason = f"   ({site['reason']})" if "reason" in site else ""
    return place(site), site["kind"], site["status"], site["condition"] + reason


class SiteTable(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self._rows: list[tuple[str, ...]] = []

    def show_verdict(self, verdict: dict[str, Any]) -> None:
        rows = [("", "blind spot", "unknown", spot) for spot in verdict["blind_spots"]] + list(
            map(_row, verdict["open"])
        )
        if rows != self._rows:  # A reset would lose the selection and the scroll position.
            self.beginResetModel()
            self._rows = rows
            self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self._rows)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_HEADINGS)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            return None
        text = printable(self._rows[index.row()][index.column()])
        # Qt reads a tool tip as markup if it looks like it.
        return text if role == Qt.ItemDataRole.DisplayRole else f"<p>{html.escape(text)}</p>"

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> str | None:
        is_heading = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return _HEADINGS[section] if is_heading else None
