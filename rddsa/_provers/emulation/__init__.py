"""Witnesses for programs with threads, found by emulating one client's whole session on concrete bytes.

The emulator runs the application's and the JDK's own bytecode on a copy of the snapshot's heap. It has no way to reach
a file, a socket or a process: what is not bytecode is either emulated in `jdk`, or ends the run.
"""
