"""`python -m rddsa_gui LOG OFFSET PARENT`: shows the run that starts at that offset, until the parent process ends.

If the window cannot open, the last line on standard error says what to install.
"""

import os
import sys
from pathlib import Path

from rddsa._processes import end_with_parent

_ADVICE = (
    "install Qt's system libraries (Debian: apt-get install libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0) or pass --no-gui"
)


def main() -> int:
    end_with_parent(int(sys.argv[3]))
    try:
        from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication

        from rddsa_gui._window import LightWindow
    except ImportError as error:
        print(f"{error}; {_ADVICE}", file=sys.stderr)
        return 1

    def on_message(kind: QtMsgType, _context: object, _message: str | None) -> None:
        if kind == QtMsgType.QtFatalMsg:
            print(f"Qt cannot open the display; check DISPLAY, {_ADVICE}", file=sys.stderr, flush=True)
            os._exit(1)

    qInstallMessageHandler(on_message)
    application = QApplication(["rddsa"])
    window = LightWindow(Path(sys.argv[1]), int(sys.argv[2]))
    window.show()
    return application.exec()


if __name__ == "__main__":
    raise SystemExit(main())
