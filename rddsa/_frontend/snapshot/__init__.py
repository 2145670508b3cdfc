"""A JVM at one instant. In: what the agent read. Out: plain data, in which an unread value is absent, not zero."""
