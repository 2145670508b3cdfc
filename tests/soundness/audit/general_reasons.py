"""The findings that need no reason in any row, because the analysis deals with them in one place for all calls."""

GENERAL_REASONS = {
    (
        "by-name:Charset", "by-name:StandardCharsets", "by-name:*LocaleProviderAdapter", "by-name:Bundles",
        "by-name:ResourceBundle",
    ): "A provider of charsets or locales on the class path makes the calls that could load it opaque.",
    (
        "by-name:CalendarSystem", "by-name:SharedSecrets",
    ): "The names are those of the JDK's own classes.",
    (
        "by-name:ForkJoinTask",
    ): "It copies the exception of a parallel task. Parallel streams and sorts have no models.",
    (
        "calls:Thread.interrupt", "calls:Thread.isInterrupted", "calls:Thread.getId",
    ): "A thread class's overrides of these are taken to run at any time.",
}  # fmt: skip
