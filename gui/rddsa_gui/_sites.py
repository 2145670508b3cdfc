"""The open sites as a table. Groups are rows of the same flat list, so that Qt asks only about the rows in sight."""

import html
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtGui import QFont, QGuiApplication

from rddsa._report.notes import CERTAINTIES, cause
from rddsa._report.text import counted, place, printable

Site = dict[str, Any]
BY_CAUSE = "By cause"
GROUPINGS: dict[str, Callable[[Site], str] | None] = {
    "No groups": None,
    "By class": lambda site: site["class"],
    BY_CAUSE: cause,
}
_HEADINGS = ("Place", "Kind", "Status", "Fails when")
_SIGNS = {"witnessed": "●", "possible": "◐", "unknown": "○"}
_URGENCY = {status: rank for rank, status in enumerate(CERTAINTIES)}
_ORDERS: tuple[Callable[[Site], Any], ...] = (
    lambda site: (site.get("file") or site["class"], site.get("line") or 0),
    lambda site: site["kind"],
    lambda site: _URGENCY.get(site["status"], len(_URGENCY)),
    lambda site: site["condition"],
)
STATUS_COLUMN = 2
_Role = Qt.ItemDataRole


class Group(NamedTuple):
    name: str
    size: int
    is_open: bool


def identity(row: Site | Group) -> object:
    return row.name if isinstance(row, Group) else (row["class"], row["method"], row["kind"], row.get("offset"))


def _searchable_text(site: Site) -> str:
    method = f"{site['class']}.{site['method']}"
    return " ".join([place(site), method, site["kind"], site["status"], site["condition"]]).casefold()


def _cells(row: Site | Group) -> tuple[str, ...]:
    if isinstance(row, Group):
        return f"{'▾' if row.is_open else '▸'} {counted(row.size, 'site')}", "", "", row.name
    condition = row["condition"] if row["condition"] != "true" else row.get("reason") or "it is reached"
    return place(row), row["kind"], f"{_SIGNS.get(row['status'], '')} {row['status']}", condition


class SiteTable(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Site | Group] = []
        self._sites: list[Site] = []
        self._texts: list[str] = []
        self._words: list[str] = []
        self._grouping: Callable[[Site], str] | None = None
        self._opened: set[str] = set()
        self._sort_column, self._is_descending = STATUS_COLUMN, False

    def show_sites(self, sites: list[Site]) -> None:
        if sites != self._sites:
            self._sites, self._texts = sites, []
            self._arrange()

    def filter(self, text: str) -> None:
        self._words = text.casefold().split()
        self._arrange()

    def group(self, name: str) -> None:
        self._grouping = GROUPINGS[name]
        self._arrange()

    def toggle(self, group: Group) -> None:
        self._opened ^= {group.name}
        self._arrange()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sort_column, self._is_descending = column, order == Qt.SortOrder.DescendingOrder
        self._arrange()

    def _arrange(self) -> None:
        sites = self._sites
        if self._words:
            self._texts = self._texts or list(map(_searchable_text, sites))
            sites = [s for s, text in zip(sites, self._texts, strict=True) if all(map(text.__contains__, self._words))]
        sites = sorted(sites, key=_ORDERS[self._sort_column], reverse=self._is_descending)
        self.beginResetModel()
        self.rows = self._grouped(sites, self._grouping) if self._grouping else list(sites)
        self.endResetModel()

    def _grouped(self, sites: list[Site], name_of: Callable[[Site], str]) -> list[Site | Group]:
        """Those with a witness come first, and start open. Then the largest come first."""
        groups, rows = defaultdict(list), list[Site | Group]()
        for site in sites:
            groups[name_of(site)].append(site)
        witnessed = {name_of(site) for site in sites if site["status"] == "witnessed"}
        for name, members in sorted(groups.items(), key=lambda item: (item[0] not in witnessed, -len(item[1]))):
            is_open = (name in self._opened) != (len(groups) == 1 or name in witnessed)
            rows += [Group(name, len(members), is_open), *(members if is_open else ())]
        return rows

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_HEADINGS)

    def data(self, index: QModelIndex, role: int = _Role.DisplayRole) -> object:
        row = self.rows[index.row()]
        if role in (_Role.DisplayRole, _Role.ToolTipRole):
            text = printable(_cells(row)[index.column()])
            # Qt reads a tool tip as markup if it looks like it.
            return text if role == _Role.DisplayRole else text and f"<p>{html.escape(text)}</p>"
        if role == _Role.FontRole and isinstance(row, Group):
            font = QFont()
            font.setBold(True)
            return font
        if role == _Role.BackgroundRole and isinstance(row, Group):
            return QGuiApplication.palette().alternateBase()
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> str | None:
        is_heading = orientation == Qt.Orientation.Horizontal and role == _Role.DisplayRole
        return _HEADINGS[section] if is_heading else None
