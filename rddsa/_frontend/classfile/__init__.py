"""Class files. In: folders, jars and the JDK's image. Out: classes, read on demand, with their members resolved."""
