"""Relational summaries of methods, and bounded model checking that refines them.

In: a method and a property file, or the failures that a forward analysis leaves open.
Out: a summary or a verdict on the property (`reports`), or an outcome for each failure (`prover`).
"""
