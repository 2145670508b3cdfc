"""The only code that imports z3: terms in, answers out."""
