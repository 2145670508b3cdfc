"""Executing the IR on one path, with terms for values. Presets, path enumeration and witnesses all run on it."""
