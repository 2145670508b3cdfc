"""Provers that run the future one path at a time, with symbols for what is not known.

The failures that the forward analysis leaves go in. Out come refutations, if every path can be followed to its end,
and witnesses: inputs under which a site really fails.
"""
