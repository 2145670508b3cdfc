"""Hash-consed expressions with Java's arithmetic: operands go in, and simplified terms or their text come out."""
