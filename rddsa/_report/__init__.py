"""What users read. In: verdicts and other events. Out: the log, and from it terminal text, metrics and SARIF."""
