"""Immutable, hash-consed expressions with Java's arithmetic. The IR and error conditions are made of them."""
