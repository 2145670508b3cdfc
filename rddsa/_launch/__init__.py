"""What java will run. In: the words that a user would give it. Out: a JDK, a class path and a main method."""
