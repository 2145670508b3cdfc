"""Measurements for docs/benchmarks.md. Run each from the checkout as `python -m benchmarks.NAME`."""
