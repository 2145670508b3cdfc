"""The program and its state. In: class files, and what the agent read. Out: bodies in the IR, and a snapshot."""
