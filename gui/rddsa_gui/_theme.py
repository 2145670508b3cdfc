"""The light and the dark theme, and the widgets' common look."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QFont, QFontDatabase, QGuiApplication, QPalette
from PyQt6.QtWidgets import QLabel

LIGHT_COLOURS = {"grey": "#6f757b", "red": "#c5221f", "green": "#188038"}
_Role = QPalette.ColorRole
_COLOURS = {  # In the light theme, then in the dark one.
    (_Role.Window,): ("#f4f5f7", "#202124"),
    (_Role.Base, _Role.ToolTipBase): ("#ffffff", "#17181a"),
    (_Role.AlternateBase,): ("#e9ecf0", "#2c2e33"),
    (_Role.Button,): ("#fbfbfc", "#35373c"),
    (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText): ("#1f2124", "#e8eaed"),
    (_Role.PlaceholderText,): ("#5c6167", "#a4a9af"),
    (_Role.Highlight,): ("#1a5fb4", "#2f62a6"),
    (_Role.HighlightedText,): ("#ffffff", "#ffffff"),
    (_Role.Mid,): ("#c4c8cd", "#4c4f55"),
    (_Role.BrightText,): ("#b3261e", "#f28b82"),
    (_Role.LinkVisited,): ("#fde7c2", "#5a4210"),
}
MARKED, MUTED, ALARM = _Role.LinkVisited, _Role.PlaceholderText, _Role.BrightText
"""The roles that we borrow: behind a marked line, for lesser text, and for open sites."""


def prefers_dark() -> bool:
    hints = QGuiApplication.styleHints()
    return hints is not None and hints.colorScheme() == Qt.ColorScheme.Dark


def palette(is_dark: bool) -> QPalette:
    colours = {role: QColor(dark if is_dark else light) for roles, (light, dark) in _COLOURS.items() for role in roles}
    result = QPalette(colours[_Role.Button], colours[_Role.Window])
    for role, colour in colours.items():
        result.setColor(role, colour)
    return result


def code_font() -> QFont:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setStyleHint(QFont.StyleHint.Monospace)
    return font


def label(scale: float = 1.0, is_bold: bool = False, is_muted: bool = False) -> QLabel:
    """It never reads its text as markup."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    font = made.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(is_bold)
    made.setFont(font)
    if is_muted:
        made.setForegroundRole(MUTED)
    return made
