"""The commands. In: a command line and `rddsa.toml`. Out: text, an exit status, or the program's own JVM."""
