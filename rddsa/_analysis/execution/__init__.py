"""Symbolic execution of the IR: a path goes in, and out come the paths that its next statement leads to.

PrecomputedInitialisers, path enumeration and witnesses all run on it.
"""
