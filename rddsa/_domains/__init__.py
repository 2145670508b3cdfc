"""Lattices of numbers and the fixpoint engine: equations go in, and their solution comes out. Bottom is `None`."""
