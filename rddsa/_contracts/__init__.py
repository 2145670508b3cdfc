"""What a library method can do, derived from its bytecode."""
