"""The table of open sites with its controls: counts by kind, a filter, and a choice of grouping."""

from collections import Counter
from collections.abc import Callable

from PyQt6.QtCore import QModelIndex, Qt
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QTableView, QVBoxLayout, QWidget

from rddsa._report.causes import WITNESSED
from rddsa._report.text import MANY_SITES, printable
from rddsa_gui._sites import BY_CAUSE, GROUPINGS, STATUS_COLUMN, Group, Site, SiteTable, identity
from rddsa_gui._theme import label

_WIDTHS = (24, 13, 13)
"""In digits."""


class Browser(QWidget):
    def __init__(self, on_choice: Callable[[Site | None], None]) -> None:
        super().__init__()
        self._on_choice = on_choice
        self.sites, self.table, self.counts = SiteTable(), QTableView(), label(is_muted=True)
        self.filter, self.grouping = QLineEdit(), QComboBox()
        self._chosen: object = None
        self.counts.setWordWrap(True)
        self.filter.setPlaceholderText("Filter by place, kind, status or condition (Ctrl+F)")
        self.filter.setAccessibleName("Filter")
        self.filter.setClearButtonEnabled(True)
        self.filter.textChanged.connect(self.sites.filter)
        self.filter.returnPressed.connect(self.table.setFocus)
        self.grouping.addItems(GROUPINGS)
        self.grouping.setAccessibleName("Grouping")
        self.grouping.currentTextChanged.connect(self.sites.group)
        self._has_shown_sites = False
        self._set_up_table()
        controls, layout = QHBoxLayout(), QVBoxLayout(self)
        controls.addWidget(self.filter, 1)
        controls.addWidget(self.grouping)
        layout.addLayout(controls)
        layout.addWidget(self.table, 1)
        layout.addWidget(self.counts)

    def _set_up_table(self) -> None:
        table = self.table
        table.setModel(self.sites)
        table.setAccessibleName("Open sites")
        table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        table.setTabKeyNavigation(False)
        table.sortByColumn(STATUS_COLUMN, Qt.SortOrder.AscendingOrder)
        table.setSortingEnabled(True)
        columns, rows, selection = table.horizontalHeader(), table.verticalHeader(), table.selectionModel()
        assert columns is not None and rows is not None and selection is not None
        columns.setStretchLastSection(True)
        columns.setHighlightSections(False)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        for column, width in enumerate(_WIDTHS):
            table.setColumnWidth(column, width * self.fontMetrics().horizontalAdvance("0"))
        rows.hide()
        rows.setDefaultSectionSize(self.fontMetrics().height() + 8)
        selection.currentRowChanged.connect(self._choose)
        table.activated.connect(self._toggle)
        self.sites.modelReset.connect(self._choose_again)

    def show_verdict(self, sites: list[Site], totals: dict[str, int], are_open: bool = True) -> None:
        """The first long list is grouped by cause. After that, the grouping is the user's."""
        if sites and not self._has_shown_sites:
            self._has_shown_sites = True
            if len(sites) > MANY_SITES and "cause" in sites[0]:
                self.grouping.setCurrentText(BY_CAUSE)
        self.sites.show_sites(sites)
        kinds = Counter(site["kind"] for site in sites).most_common()
        parts = [printable(f"{kind} {n:,}" + (f" of {totals[kind]:,}" if kind in totals else "")) for kind, n in kinds]
        unbroken = (part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)
        what = "Open" if are_open else "Behind a catch-all"
        self.counts.setText(f"{what}: {',  '.join(unbroken)}" if parts else "No site is open.")

    def next_grouping(self) -> None:
        self.grouping.setCurrentIndex((self.grouping.currentIndex() + 1) % self.grouping.count())

    def _choose(self, index: QModelIndex) -> None:
        if index.isValid():
            row = self.sites.rows[index.row()]
            self._chosen = identity(row)
            self._on_choice(None if isinstance(row, Group) else row)

    def _toggle(self, index: QModelIndex) -> None:
        if isinstance(row := self.sites.rows[index.row()], Group):
            self.sites.toggle(row)

    def _choose_again(self) -> None:
        """A new verdict or order keeps the choice. Without one, the first witness or row is shown at once."""
        rows = self.sites.rows
        if rows:
            first = 1 if isinstance(rows[0], Group) and rows[0].name == WITNESSED.text and rows[0].is_open else 0
            self.table.selectRow(next((n for n, row in enumerate(rows) if identity(row) == self._chosen), first))
        else:
            self._on_choice(None)
