"""The top of the window: the light in words, the age of its verdict, and what the analyst is doing."""

import time

from PyQt6.QtWidgets import QGridLayout, QWidget

from rddsa._report.notes import catch_all_note, run_notes
from rddsa._report.state import RunState
from rddsa._report.text import narrowing, printable, summary, trusts_environment
from rddsa_gui._lamp import lamp
from rddsa_gui._theme import ALARM, label

_LAMP_SIZE = 68
_HEADINGS = {"grey": "Grey: no verdict yet", "red": "Red: not proved safe", "green": "Green: proved safe"}
_UNITS = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))


def duration(seconds: float) -> str:
    name, size = next(((name, size) for name, size in _UNITS if seconds >= 2 * size), _UNITS[-1])
    return f"{max(seconds, 0) // size:.0f} {name}"


def heading(state: RunState, has_ended: bool) -> str:
    qualification = ""
    if state.light == "green" and state.verdict:
        if narrowing(state.verdict):
            qualification += " in a narrowed scope"
        if trusts_environment(state.verdict):
            qualification += " if the environment does not fail"
        if state.verdict.get("vouched"):
            qualification += ", on your word"
    if has_ended:
        return "Ended" if state.light == "grey" else f"Ended while {state.light}{qualification}"
    return f"Green: safe{qualification}" if qualification else _HEADINGS[state.light]


class Header(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lamp, self.heading, self.summary = label(), label(scale=1.8, is_bold=True), label()
        self.age, self.notes = label(is_muted=True), label(is_bold=True)
        self.notes.setForegroundRole(ALARM)
        self.lamp.setFixedSize(_LAMP_SIZE, _LAMP_SIZE)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setHorizontalSpacing(16)
        layout.setVerticalSpacing(2)
        layout.addWidget(self.lamp, 0, 0, 3, 1)
        for row, line in enumerate((self.heading, self.summary, self.age, self.notes)):
            line.setWordWrap(line is not self.heading)
            layout.addWidget(line, row, 1)
        layout.setColumnStretch(1, 1)

    def show_state(self, state: RunState, has_ended: bool) -> None:
        verdict, words = state.verdict, heading(state, has_ended)
        if words != self.heading.text():
            self.lamp.setPixmap(lamp(state.light, has_ended, _LAMP_SIZE, self.devicePixelRatioF()))
            self.lamp.setAccessibleName(words)
            self.heading.setText(words)
        without_verdict = "nothing is proved" if has_ended else "waiting for the first snapshot to be analysed"
        text = summary(verdict) if verdict else without_verdict
        self.summary.setText(printable(f"{text[0].upper()}{text[1:]}."))
        lines = [f"From a snapshot {duration(time.time() - verdict['snapshot_time'])} ago."] if verdict else []
        if not has_ended and (state.progress or (verdict and not verdict["settled"])):
            lines.append(f"Working: {printable(state.progress['stage']) if state.progress else 'more may be proved'}…")
        self.age.setText(" ".join(lines))
        self.notes.setText("\n".join(map(printable, filter(None, [catch_all_note(state), *run_notes(state)]))))
        self.notes.setVisible(bool(self.notes.text()))
