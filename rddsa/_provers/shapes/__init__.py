"""Shape analysis: code and a first heap go in, and the graphs of what linked structures can look like come out."""
