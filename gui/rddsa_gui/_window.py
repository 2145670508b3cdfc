"""The window. It only reads a log, so closing it never touches the program."""

import time
from collections.abc import Callable, Sequence

from PyQt6.QtCore import QSize, Qt, QTimer
from PyQt6.QtGui import QAction, QIcon, QKeySequence
from PyQt6.QtWidgets import (
    QApplication,
    QHBoxLayout,
    QMainWindow,
    QMenu,
    QSplitter,
    QSystemTrayIcon,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from rddsa._report.notes import cause_notes, grounds_notes
from rddsa._report.sources import Sources
from rddsa._report.state import LogReader
from rddsa._report.text import printable
from rddsa_gui._browser import Browser
from rddsa_gui._details import Details, Notes
from rddsa_gui._header import Header, heading
from rddsa_gui._lamp import lamp
from rddsa_gui._sites import Site
from rddsa_gui._theme import palette, prefers_dark
from rddsa_gui._timeline import Timeline

_POLL_MS, _TICK_MS = 100, 1000
_FULL_SIZE, _COMPACT_SIZE = QSize(1180, 700), QSize(440, 100)
_BLIND = "Code that cannot be seen. While any is left, the light stays red"
_OPAQUE = "JDK calls of unknown behaviour. Each is an open site, and blurs what is known"


class LightWindow(QMainWindow):
    def __init__(self, reader: LogReader, source_path: Sequence[str] = ()) -> None:
        super().__init__()
        self._reader, self._source_path, self._sources = reader, source_path, Sources(source_path)
        self._site: Site | None = None
        self._shown: tuple[object, ...] = ()
        self.header, self.timeline = Header(), Timeline()
        self.browser, self.details = Browser(self._show_details), Details()
        self.blind_spots, self.assumptions, self.tabs = Notes("Blind spots"), Notes("Assumptions"), QTabWidget()
        self.tray = QSystemTrayIcon(self)
        self._body = self._lay_out()
        self._add_menus()
        self.dark.setChecked(prefers_dark())
        self._apply_theme()
        self.resize(_FULL_SIZE)
        self.browser.table.setFocus()
        for interval, action in ((_POLL_MS, self._catch_up), (_TICK_MS, self._show_status)):
            timer = QTimer(self)
            timer.timeout.connect(action)
            timer.start(interval)
        self._show_state()

    def _lay_out(self) -> QWidget:
        for page in (self.browser, self.blind_spots, self.assumptions):
            self.tabs.addTab(page, "")
        body, top, central = QSplitter(Qt.Orientation.Vertical), QHBoxLayout(), QWidget()
        body.addWidget(self.tabs)
        body.addWidget(self.details)
        body.setChildrenCollapsible(False)
        body.setSizes([240, 340])
        top.addWidget(self.header, 1)
        top.addWidget(self.timeline, 0, Qt.AlignmentFlag.AlignTop)
        layout = QVBoxLayout(central)
        layout.setContentsMargins(16, 12, 16, 12)
        layout.setSpacing(12)
        layout.addLayout(top)
        layout.addWidget(body, 1)
        self.setCentralWidget(central)
        return body

    def _add_menus(self) -> None:
        menu, bar = QMenu("&View", self), self.menuBar()
        assert bar is not None
        bar.addMenu(menu)

        def add(text: str, keys: str, action: Callable[[], object], is_switch: bool = False) -> QAction:
            made = QAction(text, self)
            made.setShortcut(QKeySequence(keys))
            made.setCheckable(is_switch)
            made.triggered.connect(lambda: action())
            menu.addAction(made)
            self.addAction(made)  # So that its keys work while the menu bar is hidden.
            return made

        add("&Filter the sites", "Ctrl+F", self._focus_filter)
        add("Next &grouping", "Ctrl+G", self.browser.next_grouping)
        add("Copy entry to &vouch", "Ctrl+Shift+C", self.details.copy.click)
        menu.addSeparator()
        self.compact = add("&Compact, always on top", "Ctrl+M", self._apply_size, is_switch=True)
        self.dark = add("&Dark theme", "Ctrl+D", self._apply_theme, is_switch=True)
        menu.addSeparator()
        close = add("Close; the &program goes on", "Ctrl+Q", self.close)
        self.header.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.header.addActions([self.compact, self.dark, close])
        tray_menu = QMenu(self)
        tray_menu.addActions([self.compact, close])
        self.tray.setContextMenu(tray_menu)
        self.tray.activated.connect(self._come_forward)

    def _come_forward(self) -> None:
        self.showNormal()
        self.activateWindow()

    def _focus_filter(self) -> None:
        self.tabs.setCurrentWidget(self.browser)
        self.browser.filter.setFocus()
        self.browser.filter.selectAll()

    def _apply_theme(self) -> None:
        QApplication.setPalette(colours := palette(self.dark.isChecked()))
        self.setPalette(colours)
        self._shown = ()
        self._show_state()
        self._show_details(self._site)

    def _apply_size(self) -> None:
        is_compact, central = self.compact.isChecked(), self.centralWidget()
        for part in (self._body, self.timeline, self.menuBar()):
            assert part is not None
            part.setVisible(not is_compact)
        self.header.setToolTip("Ctrl+M, or a right click, brings the whole window back" if is_compact else "")
        self.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint, is_compact)
        for layout in (central and central.layout(), self.layout()):
            assert layout
            layout.activate()
        self.resize(_COMPACT_SIZE if is_compact else _FULL_SIZE)
        self.show()

    # ---- following the log

    def _catch_up(self) -> None:
        if self._reader.catch_up():
            self._show_state()

    def _show_status(self) -> None:
        state = self._reader.state
        has_ended = state.has_ended
        is_news = heading(state, has_ended) != self.header.heading.text()
        self.header.show_state(state, has_ended)
        is_over = has_ended or not state.start
        self.timeline.show_history(state.history, (state.exit or {}).get("time", 0) if is_over else time.time())
        if is_news:
            self.setWindowIcon(icon := QIcon(lamp(state.light, has_ended, 64)))
            self.tray.setIcon(icon)
            self.tray.setToolTip(f"rddsa. {self.header.heading.text()}")
            self.tray.setVisible(QSystemTrayIcon.isSystemTrayAvailable())

    def _show_state(self) -> None:
        state = self._reader.state
        self._show_status()
        if self._shown == (shown := (state.start, state.verdict, state.grounds, state.catch_all)):
            return
        self._shown, verdict = shown, state.verdict or {}
        self._sources = Sources([*self._source_path, *state.source_path])
        name = f"{printable(state.start['main'])} (pid {state.start['pid']}) - " if state.start else ""
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}rddsa")
        sites, spots, assumed = state.listed_sites, verdict.get("blind_spots", []), verdict.get("assumptions", [])
        self.browser.show_verdict(sites, verdict.get("sites_by_kind", {}), are_open=not state.catch_all_sites)
        unseen = [(text, lines) for text, lines in ((_BLIND, spots), (_OPAQUE, verdict.get("opaque_calls"))) if lines]
        self.blind_spots.show_notes(unseen or [("None", [])])
        rests_on = [("The verdict rests on these", assumed)]
        if state.catch_all_sites and (grounds := list(grounds_notes(state))):  # Those sites take the pane below.
            rests_on.append(("And on these live values", grounds))
        self.assumptions.show_notes(rests_on)
        listed = "Only a catch-all st&ops these" if state.catch_all_sites else "&Open sites"
        for page, text, items in ((0, listed, sites), (1, "&Blind spots", spots), (2, "&Assumptions", assumed)):
            self.tabs.setTabText(page, f"{text} ({len(items):,})")
        if self.tabs.isTabVisible(0) != (has_table := bool(sites) or not verdict):
            self.tabs.setTabVisible(0, has_table)
            self.tabs.setCurrentIndex(0 if has_table else 1 if spots else 2)
        if not sites:
            self._show_details(None)

    def _show_details(self, site: Site | None) -> None:
        state, self._site = self._reader.state, site
        if site:
            self.details.show_site(site, self._sources)
        elif state.light == "green" and state.verdict:
            techniques = [f"{name}: {count:,}" for name, count in state.verdict.get("closed_by", {}).items()]
            unknown = "not known yet" if state.start and not state.has_ended else "not known"
            grounds = list(grounds_notes(state)) or [unknown]
            notes = [("the live values that it rests on", grounds), ("sites closed, by technique", techniques)]
            self.details.show_text("Why it is green", notes)
        elif state.verdict and state.verdict["blind_spots"] and not state.verdict["open"]:
            self.details.show_text("Why it is red", [(_BLIND, state.verdict["blind_spots"])])
        elif state.verdict and (causes := list(cause_notes(state.verdict))):
            self.details.show_text("What keeps sites open, and what you can do", causes)
        else:
            self.details.show_text("Choose a site to see why it is open." if state.verdict else "", [])
