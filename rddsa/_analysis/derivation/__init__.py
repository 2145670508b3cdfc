"""Contracts that a proof may rest on, derived from the JDK's bytecode for the arguments of one call."""
