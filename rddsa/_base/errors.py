"""Failures as users see them: a line of text."""

import traceback
from pathlib import Path


class InputError(Exception):
    """Something that the user gave us cannot be used. The message names the cause."""


def describe_fault(error: Exception) -> str:
    """Names a fault by its place in our code, since the message of an exception could quote a string from the heap."""
    if isinstance(error, InputError):
        return f"the analysis failed: {error}"
    where = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(where.filename).name}:{where.lineno}"
    return f"the analysis failed ({type(error).__name__} at {place}); please report this"
