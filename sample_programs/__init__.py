"""Java programs to try rddsa on; `rddsa demo` runs the web server."""
