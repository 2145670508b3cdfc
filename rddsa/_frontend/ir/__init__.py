"""The intermediate representation. In: bytecode. Out: a graph of statements with error sites and exception edges."""
