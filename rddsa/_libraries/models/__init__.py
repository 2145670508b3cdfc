"""Written models. In: a JDK method. Out: a small body in the IR that says what it requires, writes and calls back."""
