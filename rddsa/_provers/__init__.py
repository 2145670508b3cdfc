"""In: the forward result, and the failures that it could not rule out. Out: an outcome for each failure.

`prover.Prover` is the one interface. Each subpackage is a technique behind it.
"""
