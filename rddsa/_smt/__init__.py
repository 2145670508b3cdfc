"""The only code that imports z3. In: terms, circuits or Horn clauses. Out: whether they can hold, and how."""
