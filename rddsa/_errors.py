"""The one exception that reaches users as a line of text."""


class InputError(Exception):
    """Something that the user gave us cannot be used. The message names the cause."""
