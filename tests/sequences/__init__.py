"""Sequences of calls on real JDK objects, held against what the analysis allows. `python -m tests.sequences --help`"""
