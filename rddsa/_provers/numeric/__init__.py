"""Relations between integers: failures go in, become a numeric program, and come out refuted by its invariants."""
