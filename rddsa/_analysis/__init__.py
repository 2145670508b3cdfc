"""Abstract interpretation of the rest of the run.

A snapshot and the program's code go in. Out come the code that can still run, the places that can still be written,
the values that they can have, and the sites from which an exception may escape.
"""
