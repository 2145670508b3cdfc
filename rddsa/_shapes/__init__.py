"""Shape analysis: what linked structures can look like."""
