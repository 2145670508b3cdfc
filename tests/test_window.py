import json

from PyQt6.QtCore import Qt

from rddsa_gui._window import LightWindow
from tests.java import PATIENCE, compile_java, running
from tests.test_run import PHASES


def cells(window, role=Qt.ItemDataRole.DisplayRole):
    model = window.table.model()
    return [[model.index(r, c).data(role) for c in range(model.columnCount())] for r in range(model.rowCount())]


def test_the_window_follows_a_run(qtbot, tmp_path):
    window = LightWindow(tmp_path / "log.jsonl")
    qtbot.addWidget(window)
    window.show()

    def wait_for(test):
        qtbot.waitUntil(test, timeout=PATIENCE * 1000)
        return window.lamp.grab().toImage().pixelColor(10, 32)

    grey = wait_for(lambda: window.heading.text().startswith("Grey"))
    with running(tmp_path, "-cp", compile_java(tmp_path, PHASES, options=["-g"]), "Phases", 0) as run:
        red = wait_for(lambda: cells(window) == [["Phases.java:10", "division", "possible", "read() == 48"]])
        assert window.heading.text().startswith("Red")
        run.send("3")
        green = wait_for(lambda: window.heading.text().startswith("Green"))
        assert cells(window) == []
        run.finish()
        wait_for(lambda: window.footer.text() == "The program has ended.")
    assert grey.saturation() < 40
    assert red.red() > 2 * red.green()
    assert green.green() > 2 * green.red()


def test_markup_stays_text_and_a_half_written_line_waits(qtbot, tmp_path):
    verdict = {"event": "verdict", "light": "red", "settled": True, "snapshot_time": 0, "open": []}
    verdict |= {"sites": {"open": 0, "total": 1}, "blind_spots": ["<b>bold</b>\x1b"]}
    (tmp_path / "log").write_text(f'not json\n{{"event": "new"}}\n{json.dumps(verdict)}\n{{"event": "exi')
    window = LightWindow(tmp_path / "log")
    qtbot.addWidget(window)
    qtbot.waitUntil(lambda: bool(cells(window)))
    assert cells(window)[0][3] == "<b>bold</b>\\x1b"
    assert "&lt;b&gt;" in cells(window, Qt.ItemDataRole.ToolTipRole)[0][3]
    assert "ended" not in window.footer.text()
