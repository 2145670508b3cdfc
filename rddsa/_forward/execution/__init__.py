"""Symbolic execution of the IR: a path goes in, and out come the paths that its next statement leads to.

Presets, path enumeration and witnesses all run on it.
"""
