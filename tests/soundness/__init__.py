"""Random programs, run on a real JVM and held against the verdicts. `python -m tests.soundness` is the long mode."""
