"""The processes that serve a run. In: the run's configuration and a live JVM. Out: the log and the exports."""
