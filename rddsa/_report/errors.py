"""The `error` event: an exception that really ended a thread, held against the last verdict."""

from typing import TYPE_CHECKING, Any

from rddsa._classfile.names import class_name, java_name

if TYPE_CHECKING:
    from rddsa._report.verdict import Verdict

_RAISED_BY_THE_VM = {
    "java.lang.AssertionError": "assertion",
    "java.lang.ArithmeticException": "division",
    "java.lang.NullPointerException": "null",
    "java.lang.ArrayIndexOutOfBoundsException": "bounds",
    "java.lang.NegativeArraySizeException": "negative-size",
    "java.lang.ClassCastException": "cast",
    "java.lang.ArrayStoreException": "array-store",
}
_FAILURES_OF_THE_VM = (
    "OutOfMemoryError", "StackOverflowError", "InternalError", "LinkageError", "LinkError", "NoClassDefFoundError",
    "ClassFormatError", "ClassVersionError", "NoSuchMethodError", "NoSuchFieldError", "AbstractMethodError",
    "ExceptionInInitializerError", "IllegalAccessError", "ClassChangeError", "VerifyError",
)  # fmt: skip


def kinds_for(exception: str, in_jdk: bool) -> tuple[str, ...]:
    """The kinds of site that may have raised it, the likeliest first. A failure of the VM has none."""
    if exception.startswith("java.lang.") and exception.endswith(_FAILURES_OF_THE_VM):
        return ()
    return ("library",) if in_jdk else (*filter(None, [_RAISED_BY_THE_VM.get(exception)]), "throw")


def error_event(message: dict[str, Any], verdict: "Verdict | None") -> dict[str, Any] | None:
    """None if the exception is no error: the JDK raised it and it is checked, or no application code was involved."""
    exception = java_name(class_name(message["uncaught"]))
    trace = message["trace"]
    own = [frame for frame in trace if not (frame[0] or "").startswith(("java.", "jdk."))]
    if not own or (own[0] is not trace[0] and not message["unchecked"]):
        return None
    _, owner, method, file, line = own[0]
    kinds = kinds_for(exception, own[0] is not trace[0])
    there = [s for s in verdict.sites if s.line == line and java_name(s.method.owner) == owner] if verdict else []
    suspects = [site for kind in kinds for site in there if site.kind == kind]
    return {
        "exception": exception,
        "kind": next(iter([*(site.kind.value for site in suspects), *kinds]), None),
        "class": owner,
        "method": method,
        "file": file,
        "line": line if line > 0 else None,
        "contradicts_green": bool(verdict and suspects and verdict.open.keys().isdisjoint(suspects)),
    }
