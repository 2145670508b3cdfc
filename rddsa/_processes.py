"""Tying a process's life to its parent's."""

import ctypes
import os
import signal
import sys

_SET_PARENT_DEATH_SIGNAL = 1


def signal_when_orphaned(number: signal.Signals) -> None:
    """Linux sends it when the thread that started this process ends, even if this process is stopped."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(number))


def end_with_parent(parent: int) -> None:
    signal_when_orphaned(signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)
