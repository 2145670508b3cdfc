"""The `audit` event: an exception that the JVM really raised, caught or not, held against a verdict."""

from typing import TYPE_CHECKING, Any

from rddsa._classfile.names import MethodRef, class_name, java_name
from rddsa._report.errors import kinds_for

if TYPE_CHECKING:
    from rddsa._report.verdict import Verdict


def audit_event(message: dict[str, Any], verdict: "Verdict", count_caught: bool) -> dict[str, Any] | None:
    """None if the verdict says nothing of it: it was raised before the snapshot, or at no site that is judged."""
    exception = java_name(class_name(message["raised"]))
    method = MethodRef(class_name(message["class"]), message["method"], message["descriptor"])
    there = verdict.by_instruction.get((method, message["offset"]), ())
    sites = [site for kind in kinds_for(exception, message["in_jdk"]) for site in there if site.kind == kind]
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
    }
