"""What users read: the verdict, the log and the terminal."""
