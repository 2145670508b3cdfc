"""The pipeline from a snapshot to a verdict.

A launch and its snapshots go in. The forward analysis runs on each, the provers follow in the order of the schedule,
and out come verdicts: the sites that are still open and why, the blind spots, and advice.
"""
