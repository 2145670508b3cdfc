"""Proves, from a running Java program's state, that the rest of the run cannot fail.

The interface is the `rddsa` command and its log. Every module whose name starts with an underscore is private.
"""

__version__ = "0.1.0"
