"""The intermediate representation: statements on a graph, with explicit error sites and exception edges."""
