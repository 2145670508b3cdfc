"""A class on its own, with no `main`: what holds whatever its clients do."""
