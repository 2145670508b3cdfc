"""A class on its own: its name goes in, and its invariants, shapes and open sites under any clients come out."""
