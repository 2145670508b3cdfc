"""Running the future one path at a time, with symbols for what is not known."""
