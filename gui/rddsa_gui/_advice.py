"""What to install when Qt cannot start. It imports no Qt, so that it can be read when Qt is missing."""

QT_ADVICE = (
    "install Qt's system libraries (Debian: apt-get install libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0)"
)
