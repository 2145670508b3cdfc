"""Lattices of numbers, and the fixpoint engine. Bottom is `None` throughout."""
