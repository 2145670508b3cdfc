"""Derived contracts. In: the bytecode of a library method. Out: what it throws, returns, writes, keeps and calls."""
