"""Relational specifications: inferring them for methods, and checking methods against them within bounds."""
