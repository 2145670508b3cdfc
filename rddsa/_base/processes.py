"""The lives of processes: tying one to its parent's, and telling whether one is over."""

import ctypes
import os
import signal
import sys

_SET_PARENT_DEATH_SIGNAL = 1
_START_TIME = 18
"""Its index among the fields that follow the state in /proc/PID/stat."""


def signal_when_orphaned(number: signal.Signals) -> None:
    """Linux sends it when the thread that started this process ends, even if this process is stopped."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(number))


def end_with_parent(parent: int) -> None:
    signal_when_orphaned(signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)


def birth_of(pid: int) -> str | None:
    """Tells a process from every other that has had its number on this machine. None if it is not running."""
    try:
        with open("/proc/sys/kernel/random/boot_id") as boot, open(f"/proc/{pid}/stat", errors="replace") as status:
            state, *others = status.read().rpartition(")")[2].split()
            namespace = os.stat("/proc/self/ns/pid").st_ino
            return None if state == "Z" else f"{boot.read().strip()}/{namespace}/{others[_START_TIME]}"
    except OSError:
        return None


def has_ended(pid: object, hostname: object, birth: object) -> bool:
    """Whether the process that a log names is over. False where this machine cannot tell."""
    own = birth_of(os.getpid())
    if not (own and isinstance(pid, int) and isinstance(birth, str) and hostname == os.uname().nodename):
        return False
    boot, namespace, *_ = f"{birth}/".split("/")
    own_boot, own_namespace, _ = own.split("/")
    if boot != own_boot or namespace != own_namespace:
        return boot != own_boot
    try:
        os.kill(pid, 0)
    except PermissionError:  # It is another user's, and /proc may hide it.
        return birth_of(pid) not in (birth, None)
    except (OSError, OverflowError):
        return True
    return birth_of(pid) != birth
