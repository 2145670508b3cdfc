"""From what a user would give `java` to a JDK, a class path and a main method."""
