"""Proves, from a running Java program's state, that the rest of the run cannot fail.

The interface is the `rddsa` command, its log, and the names here. Every module that starts with `_` is private.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rddsa._api import Cause, Error, Run, Site, Status, Verdict, check, read_log, run

__version__ = "0.1.0"
__all__ = ["Cause", "Error", "Run", "Site", "Status", "Verdict", "check", "read_log", "run"]


def __getattr__(name: str) -> object:
    """On first use, since a server waits for whatever `rddsa run` imports."""
    if name not in __all__:
        raise AttributeError(f"module 'rddsa' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("rddsa._api"), name)
