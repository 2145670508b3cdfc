"""The commands, and the processes of a run."""
