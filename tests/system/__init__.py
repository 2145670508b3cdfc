"""The commands from the outside, with real processes."""
