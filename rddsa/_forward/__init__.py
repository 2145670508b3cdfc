"""Abstract interpretation from the snapshot: what can still run, what can still be written, and with which values."""
