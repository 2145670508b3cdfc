"""Class files: reading them lazily from folders, jars and the JDK's image, and resolving their members."""
