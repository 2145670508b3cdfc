"""The real window, on Qt's offscreen platform."""

import tomllib
from unittest.mock import patch

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QLabel

from rddsa._report.state import LogReader
from rddsa._report.text import printable
from rddsa_gui._sites import SiteTable
from rddsa_gui._window import LightWindow
from tests import logs
from tests.java import PATIENCE, compile_java, running

GATE = """
public class Gate {
    static int floor;
    public static void main(String[] args) throws Exception {
        floor = args.length;
        int[] seats = new int[2];
        int first = System.in.read();
        System.out.println(90 / Math.max(first - '0', floor));
        seats[first & 3] = 1;
        while (System.in.read() >= 0) {}
    }
}
"""
CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def opened(qtbot):
    def open_window(log):
        window = LightWindow(LogReader(log))
        qtbot.addWidget(window)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        return window

    return open_window


def column(window, number, role=Qt.ItemDataRole.DisplayRole):
    model = window.browser.sites
    return [model.index(row, number).data(role) for row in range(min(model.rowCount(), 5))]


def test_the_window_follows_a_run(qtbot, opened, tmp_path):
    window = opened(tmp_path / "log.jsonl")

    def wait_for(test):
        qtbot.waitUntil(test, timeout=PATIENCE * 1000)
        return window.header.lamp.grab().toImage().pixelColor(10, 34)

    grey = wait_for(lambda: window.header.heading.text().startswith("Grey"))
    classes = compile_java(tmp_path, GATE, options=["-g"])
    with running(tmp_path, "--source-path", tmp_path, "-cp", classes, "Gate") as run:
        red = wait_for(lambda: "with 1, this site is safe" in window.details.notes.toPlainText())
        assert window.header.heading.text().startswith("Red")
        assert column(window, 0) == ["Gate.java:8", "Gate.java:9"]
        assert "Gate.floor is 0" in window.details.notes.toPlainText()
        qtbot.keyClick(window.browser.table, Qt.Key.Key_Down)
        assert ">    9          seats[first & 3] = 1;" in window.details.source.toPlainText().splitlines()
        assert "raises java.lang.ArrayIndexOutOfBoundsException" in window.details.notes.toPlainText()
        qtbot.mouseClick(window.details.copy, Qt.MouseButton.LeftButton)
        entry = tomllib.loads(QApplication.clipboard().text())
        assert entry == {"vouch": [{"site": "Gate.main:9", "kind": "bounds", "reason": ""}]}
        run.send("4")
        green = wait_for(lambda: window.header.heading.text().startswith("Green"))
        assert [count for _, count in window.timeline.points[-3:]] == [2, 0, 0]
        run.finish()
        wait_for(lambda: window.header.heading.text() == "Ended while green")
        assert window.header.notes.text() == "The program has ended with status 0."
    assert grey.saturation() < 40
    assert red.red() > 2 * red.green()
    assert green.green() > 2 * green.red()


def test_markup_and_escapes_stay_text(qtbot, opened, tmp_path):
    log = logs.append(
        tmp_path / "log", logs.start(main=logs.HOSTILE), logs.verdict(logs.hostile_site(), blind_spots=[logs.HOSTILE])
    )
    window, shown = opened(log), printable(logs.HOSTILE)
    qtbot.waitUntil(lambda: bool(column(window, 3)))
    assert column(window, 3) == [shown]
    assert "<b>" not in column(window, 3, Qt.ItemDataRole.ToolTipRole)[0]
    assert window.details.notes.toPlainText().count(shown) == 7
    assert all(
        shown in text
        for text in (window.blind_spots.toPlainText(), window.windowTitle(), window.details.heading.text())
    )
    assert {label.textFormat() for label in window.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    window.details.copy.click()
    assert tomllib.loads(QApplication.clipboard().text())["vouch"][0]["site"] == f"{logs.HOSTILE}.{logs.HOSTILE}:3"


def test_a_torn_and_rotated_log_and_a_lost_analyst(qtbot, opened, tmp_path):
    log = logs.append(
        tmp_path / "log", logs.start(), {"event": "verdict"}, logs.verdict(logs.site()), torn='{"event": "ex'
    )
    window = opened(log)
    qtbot.waitUntil(lambda: window.header.heading.text().startswith("Red"))
    log.rename(tmp_path / "log.1")
    logs.append(log, logs.start(), logs.event("progress", stage="proving"), torn="")
    qtbot.waitUntil(lambda: "Working: proving" in window.header.age.text())
    assert column(window, 0) == ["Main.java:3"]
    logs.append(log, logs.event("analyst", cause="hung for 30 s", restart_in=1))
    qtbot.waitUntil(lambda: "The analyst is down: it hung for 30 s" in window.header.notes.text())
    logs.append(log, logs.verdict(time=102.0))
    qtbot.waitUntil(lambda: window.header.heading.text().startswith("Green") and not window.header.notes.text())


def test_many_sites_by_keyboard(qtbot, opened, tmp_path):
    sites = [logs.site(n + 1, **{"class": f"app.C{n % 3 // 2}", "condition": f"n == {n % 5}"}) for n in range(50_000)]
    with patch.object(SiteTable, "data", autospec=True, side_effect=SiteTable.data) as asked:
        window = opened(logs.append(tmp_path / "log", logs.verdict(*sites)))
        qtbot.waitUntil(lambda: window.browser.sites.rowCount() == 50_000)
        window.grab()
    assert 0 < asked.call_count < 5000, "only the rows in sight may be looked at"
    window.browser.table.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    assert column(window, 0)[0] == "Main.java:50000"
    assert window.details.heading.text().startswith("Main.java:1:"), "the choice is kept"
    qtbot.keyClick(window, "g", CONTROL)
    assert list(zip(column(window, 0), column(window, 3), strict=True)) == [
        ("▸ 33,334 sites", "app.C0"),
        ("▸ 16,666 sites", "app.C1"),
    ]
    qtbot.keyClick(window.browser.table, Qt.Key.Key_Return)
    assert window.browser.sites.rowCount() == 33_336
    qtbot.keyClick(window, "g", CONTROL)
    assert sorted(column(window, 3)) == [f"n == {n}" for n in range(5)]
    qtbot.keyClick(window, "f", CONTROL)
    qtbot.keyClicks(window.focusWidget(), "c1 java:4999")
    assert sum(getattr(row, "size", 0) for row in window.browser.sites.rows) == 3  # Only groups have a size.


def test_compact_mode_themes_and_the_tray(qtbot, opened, tmp_path):
    window = opened(logs.append(tmp_path / "log", logs.verdict(logs.site())))
    qtbot.waitUntil(lambda: window.tray.toolTip() == "rddsa. Red: not proved safe")
    assert not window.tray.icon().isNull()
    light = window.grab().toImage().pixelColor(5, 60).lightness()
    qtbot.keyClick(window, "d", CONTROL)
    assert window.grab().toImage().pixelColor(5, 60).lightness() < light / 3
    qtbot.keyClick(window, "m", CONTROL)
    assert window.windowFlags() & Qt.WindowType.WindowStaysOnTopHint
    assert window.height() < 150
    assert window.header.heading.isVisible()
