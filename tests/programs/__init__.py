"""The analysis on Java programs, held against what they really do."""
