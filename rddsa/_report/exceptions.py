"""Holding real exceptions against a verdict: `error` is for one that ended a thread, and `audit` for any other too."""

from typing import Any

from rddsa._frontend.classfile.names import MethodRef, class_name, java_name
from rddsa._frontend.ir.sites import Site
from rddsa._frontend.ir.statements import EXCEPTIONS
from rddsa._report.verdict import ENVIRONMENT, Verdict

_RAISED_BY_THE_VM = {java_name(exception): kind.value for kind, exception in EXCEPTIONS.items()}
_FAILURES_OF_THE_VM = (
    "OutOfMemoryError", "StackOverflowError", "InternalError", "LinkageError", "LinkError", "NoClassDefFoundError",
    "ClassFormatError", "ClassVersionError", "NoSuchMethodError", "NoSuchFieldError", "AbstractMethodError",
    "ExceptionInInitializerError", "IllegalAccessError", "ClassChangeError", "VerifyError",
)  # fmt: skip


def _kinds_for(exception: str, in_jdk: bool) -> tuple[str, ...]:
    """The kinds of site that may have raised it, the likeliest first. A failure of the VM has none."""
    if exception.startswith("java.lang.") and exception.endswith(_FAILURES_OF_THE_VM):
        return ()
    return ("library",) if in_jdk else (*filter(None, [_RAISED_BY_THE_VM.get(exception)]), "throw")


def _trust_in(sites: list[Site], verdict: Verdict | None) -> dict[str, bool]:
    """Marks an exception at a site that was called safe only under `--trust-environment`."""
    is_trusted = verdict and any(verdict.closed_by.get(site) == ENVIRONMENT for site in sites)
    return {"environmental": True} if is_trusted else {}


def error_event(message: dict[str, Any], verdict: Verdict | None) -> dict[str, Any] | None:
    """None if the exception is no error: the JDK raised it and it is checked, or no application code was involved."""
    exception = java_name(class_name(message["uncaught"]))
    trace = message["trace"]
    own_depths = [depth for depth, (module, *_) in enumerate(trace) if not (module or "").startswith(("java.", "jdk."))]
    in_jdk = 0 not in own_depths
    if not own_depths or (in_jdk and not message["unchecked"]):
        return None
    _, owner, method, file, line = trace[own_depths[0]]
    kinds = _kinds_for(exception, in_jdk)
    there = [s for s in verdict.sites if s.line == line and java_name(s.method.owner) == owner] if verdict else []
    suspects = [site for kind in kinds for site in there if site.kind == kind]
    return {
        "exception": exception,
        "kind": suspects[0].kind.value if suspects else next(iter(kinds), None),
        "class": owner,
        "method": method,
        "file": file,
        "line": line if line > 0 else None,
        "contradicts_green": bool(verdict and suspects and verdict.open.keys().isdisjoint(suspects)),
        **_trust_in(suspects, verdict),
    }


def audit_event(message: dict[str, Any], verdict: Verdict, count_caught: bool) -> dict[str, Any] | None:
    """None if the verdict says nothing of it: it was raised before the snapshot, or at no site that is judged."""
    exception = java_name(class_name(message["raised"]))
    method = MethodRef(class_name(message["class"]), message["method"], message["descriptor"])
    there = verdict.by_instruction.get((method, message["offset"]), ())
    sites = [site for kind in _kinds_for(exception, message["in_jdk"]) for site in there if site.kind == kind]
    if not sites or message["time_us"] / 1e6 <= verdict.snapshot_time + verdict.pause_ms / 1e3:
        return None
    called_safe = verdict.open.keys().isdisjoint(sites)
    return {
        "exception": exception,
        "kind": sites[0].kind.value,
        "class": java_name(method.owner),
        "method": method.name,
        "file": sites[0].file,
        "line": sites[0].line,
        "caught": bool(message["caught"]),
        "called_safe": called_safe,
        "contradicts_green": called_safe and (count_caught or not message["caught"]),
        **_trust_in(sites, verdict),
    }
