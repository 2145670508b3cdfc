"""Quick tests of one package each."""
