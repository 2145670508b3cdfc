"""The window. In: a log, finished or still growing. Out: the light and its open sites. All of it is private."""
