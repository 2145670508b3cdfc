"""All about the chosen site: its source, why it is open, and what to do about it."""

from collections.abc import Iterable

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QFont, QGuiApplication, QTextBlockFormat, QTextCharFormat, QTextCursor, QTextFormat
from PyQt6.QtWidgets import QHBoxLayout, QPlainTextEdit, QPushButton, QTextEdit, QVBoxLayout, QWidget

from rddsa._report.notes import site_notes, title, vouch_for_site
from rddsa._report.sources import Sources
from rddsa._report.text import in_method, place, printable
from rddsa_gui._sites import Site
from rddsa_gui._theme import MARKED, MUTED, code_font, label

_COPY = "Copy entry to vouch for it"
_AROUND = 150
"""Lines of source on each side of the site."""


class Notes(QTextEdit):
    """Labelled paragraphs. They are inserted as text, so nothing in them is read as markup."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setAccessibleName(name)
        self.setTabChangesFocus(True)
        self._shown: object = None

    def show_notes(self, notes: Iterable[tuple[str, list[str]]], in_code: Iterable[str] = ()) -> None:
        notes, colour = list(notes), self.palette().color(MUTED)
        if (notes, colour) == self._shown:
            return
        self._shown = notes, colour
        self.clear()
        cursor, heading, plain, code = self.textCursor(), QTextCharFormat(), QTextCharFormat(), QTextCharFormat()
        heading.setFontWeight(QFont.Weight.Bold)
        heading.setForeground(colour)
        code.setFont(code_font())
        apart, indented = QTextBlockFormat(), QTextBlockFormat()
        apart.setTopMargin(9)
        indented.setLeftMargin(12)
        indented.setTopMargin(2)
        for name, lines in notes:
            if cursor.position():
                cursor.insertBlock(apart)
            cursor.insertText(printable(name[:1].upper() + name[1:]), heading)
            for line in lines:
                cursor.insertBlock(indented)
                cursor.insertText(printable(line), code if name in in_code else plain)
        self.moveCursor(QTextCursor.MoveOperation.Start)


class Details(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.heading = label(scale=1.15, is_bold=True)
        self.source = QPlainTextEdit()
        self.notes = Notes("About the site")
        self.copy = QPushButton(_COPY)
        self._site: Site | None = None
        self.heading.setWordWrap(True)
        self.source.setReadOnly(True)
        self.source.setAccessibleName("Source")
        self.source.setFont(code_font())
        self.source.setTabChangesFocus(True)
        self.source.setCenterOnScroll(True)
        self.copy.setToolTip("For rddsa.toml. Fill in your reason. (Ctrl+Shift+C)")
        self.copy.clicked.connect(self._copy)
        top, body, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.heading, 1)
        top.addWidget(self.copy)
        body.addWidget(self.notes, 7)
        body.addWidget(self.source, 13)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.addLayout(top)
        layout.addLayout(body, 1)

    def show_text(self, heading: str, notes: Iterable[tuple[str, list[str]]]) -> None:
        self._site = None
        self.heading.setText(heading)
        self.notes.show_notes(notes)
        self.source.hide()
        self.copy.hide()

    def show_site(self, site: Site, sources: Sources) -> None:
        self._site = site
        self.heading.setText(printable(f"{place(site)}: {title(site)}{in_method(site)}"))
        self.notes.show_notes(site_notes(site), in_code=("fails when", "witness", "call path"))
        self.copy.setText(_COPY)
        self.copy.show()
        self.source.show()
        self._show_source(sources.lines(site), site.get("line") or 0)

    def _show_source(self, lines: list[str] | None, number: int) -> None:
        if lines is None:
            cure = "Name its folder or jar with --source-path." if number else "The class has no line numbers."
            self.source.setPlainText(f"The source was not found.\n{cure}")
            return
        shown = range(max(number - _AROUND, 1), min(number + _AROUND, len(lines)) + 1)
        numbered = (f"{'>' if n == number else ' '}{n:5}  {printable(lines[n - 1])}" for n in shown)
        self.source.setPlainText("\n".join(numbered))
        document, mark = self.source.document(), QTextEdit.ExtraSelection()
        assert document is not None
        mark.cursor = QTextCursor(document.findBlockByNumber(number - shown.start))
        mark.format.setBackground(self.palette().color(MARKED))
        mark.format.setProperty(QTextFormat.Property.FullWidthSelection, True)
        self.source.setExtraSelections([mark])
        self.source.setTextCursor(mark.cursor)
        QTimer.singleShot(0, self.source.centerCursor)  # Once the pane has its size.

    def _copy(self) -> None:
        if self._site and (clipboard := QGuiApplication.clipboard()):
            clipboard.setText(vouch_for_site(self._site))
            self.copy.setText("Copied: paste it into rddsa.toml")
