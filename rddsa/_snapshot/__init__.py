"""The state of a JVM at one instant, as plain data. Whatever was not read is absent, never a default."""
