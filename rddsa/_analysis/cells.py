"""The keys of the forward analysis's cells in the fixpoint engine, and what each cell holds.

Beside these, a point is the key of the state there, a static's `FieldRef` that of its values, and a holder paired with
a field or a type letter that of what is written there. They are plain strings because enum members hash slowly.
"""

from rddsa._domains.fixpoint import Members

YES = Members({True})
"""What a flag holds once it is set. Until then its cell is empty."""

# ---- of the whole program

OPAQUE = "opaque"
"""A flag: JDK code of unknown behaviour can still run."""
TAMPERED = "tampered"
"""A flag: a blind spot may write any field of the application."""
UNCAUGHT = "uncaught"
"""The exceptions that may leave a root context."""
INSTANTIATED = "instantiated"
"""The application classes of which a published object may exist."""
EXPOSED_CLASSES = "exposed classes"
"""The classes whose `Class` objects are published."""
CLASSES_USED = "classes used"
"""The application classes that some statement asks to have initialised."""
EXPLORES_CLASSES, LOADS_BY_NAME = "explores classes", "loads by name"
"""Flags: opaque code may get from a class to those that it names, or to any class of the class path."""
STRAY_RELEASES = "stray releases"
"""The explicit locks, each with its kind, that some code may give up without having taken them."""
ESCAPED_RECEIVERS = "escaped receivers"
"""The objects of application classes that opaque code may have."""

# ---- paired with the name of a class

LOADED = "loaded"
"""A flag, in the analysis of the past: the JVM has loaded it."""

# ---- paired with any object

ESCAPED = "escaped"
"""A flag: opaque code may have it. It is set only for those that were asked about."""

# ---- paired with a context

EXIT, UNWINDING = "exit", "unwinding"
"""Its state when it returns, and when an exception leaves it."""
ESCAPES = "escapes"
"""The exceptions that may leave it."""
USES_LOCKS = "uses locks"
"""A flag: it or a callee may take or give up an explicit lock."""

# ---- paired with a field

REASSIGNED = "reassigned"
"""A flag: it may be written other than by the constructor of an object that nobody else has seen."""

# ---- paired with a point

ALARM = "alarm"
"""A flag: the call there has found no target, or the load no value, so it is taken to give anything."""

# ---- paired with a new object

PUBLISHED = "published"
"""A flag: other threads and unknown references may reach it."""
LENGTH = "length"
"""The lengths that the array may have."""
