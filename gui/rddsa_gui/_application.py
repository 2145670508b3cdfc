"""Starting Qt. If the window cannot open, the last line on standard error says what to install."""

import os
import signal
import sys

from rddsa._report.state import LogReader
from rddsa_gui._advice import QT_ADVICE

_NO_WINDOW = 2


def show(reader: LogReader, source_path: list[str], otherwise: str, prefix: str = "rddsa: ") -> int:
    try:
        from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication

        from rddsa_gui._window import LightWindow
    except ImportError as error:
        print(f"{prefix}{error}; {QT_ADVICE} {otherwise}", file=sys.stderr)
        return _NO_WINDOW

    def on_message(kind: QtMsgType, _context: object, _message: str | None) -> None:
        if kind == QtMsgType.QtFatalMsg:
            message = f"{prefix}Qt cannot open the display; check DISPLAY, {QT_ADVICE} {otherwise}"
            print(message, file=sys.stderr, flush=True)
            os._exit(_NO_WINDOW)

    qInstallMessageHandler(on_message)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would turn Python's exception into a crash.
    application = QApplication(["rddsa"])
    application.setStyle("Fusion")
    window = LightWindow(reader, source_path)
    window.show()
    return application.exec()
