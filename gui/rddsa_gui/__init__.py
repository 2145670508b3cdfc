"""The window of rddsa. All of it is private."""
