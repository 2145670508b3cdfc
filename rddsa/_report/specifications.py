"""The reports of `rddsa summary` and `rddsa verify`, as lines of text."""

import json
from collections.abc import Iterator
from typing import Any

from rddsa._report.text import counted


def spell(value: object) -> str:
    """A value of a counterexample, as Java would write it."""
    if isinstance(value, list):
        return f"[{', '.join(map(spell, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def summary_text(report: dict[str, Any]) -> Iterator[str]:
    yield f"// {report['method']}"
    if report["classes"]:
        yield f"// for inputs of the classes {', '.join(report['classes'])}"
    yield from (f"// incomplete: says nothing of runs that get to {limit}" for limit in report["limits"])
    yield f"modifies {', '.join(report['modifies']) or 'nothing'}"
    yield from (f"ensures {formula}" for formula in report["ensures"])
    yield from (f"throws {name}" for name in report["throws"] or ["nothing"])


def verification_text(report: dict[str, Any]) -> Iterator[str]:
    bounds, refinement = report["bounds"], report["refinement"]
    if found := report["counterexample"]:
        yield from _story(found)
        yield f"counterexample: {report['method']} breaks the property"
        yield from (f"  {what}" for what in found["violated"])
    elif report["reason"]:
        yield f"undecided: {report['reason']}"
    else:
        yield f"pass: {report['method']} has the property within these bounds"
        if bounds["classes"]:
            yield f"  at the start, at most {bounds['scope']} each of {', '.join(bounds['classes'])}"
        if any(name.endswith("[]") for name in bounds["classes"]):
            yield f"  at the start, at most {counted(bounds['scope'], 'element')} in each array"
        if length := bounds["new_array_length"]:
            yield f"  at most {length} elements in a new array whose length is computed"
        yield f"  at most {counted(bounds['unroll'], 'turn')} of each loop, and as many levels of recursion"
        yield from (f"  assuming that {assumption}" for assumption in report["assumptions"])
        if summarised := refinement["summarised"]:
            refined, rounds = len(refinement["refined"]), counted(refinement["rounds"], "round")
            yield f"{refined} of {counted(len(summarised), 'callee')} refined, in {rounds}"


def _story(found: dict[str, Any]) -> Iterator[str]:
    yield "before:"
    yield from (f"  {name} = {spell(value)}" for name, value in found["arguments"].items())
    yield from _heap(found["before"], found["before"])
    yield "executed:"
    for step in found["steps"]:
        place = f"{step['file']}:{step['line']}" if step["file"] and step["line"] else step["method"]
        yield f"  {'  ' * step['depth']}{place}  {'; '.join(step['effects'])}".rstrip()
    yield "after (* changed or new):"
    if "result" in found:
        yield f"  result = {spell(found['result'])}"
    if "thrown" in found:
        yield f"  thrown: {found['thrown']}"
    yield from _heap(found["after"], found["before"])


def _heap(heap: dict[str, Any], before: dict[str, Any]) -> Iterator[str]:
    for name, value in heap["statics"].items():
        yield f"{' ' if value == before['statics'][name] else '*'} {name} = {spell(value)}"
    for name, content in heap["objects"].items():
        fields = ", ".join(f"{field} = {spell(value)}" for field, value in content.get("fields", {}).items())
        shown = spell(content["elements"]) if "elements" in content else fields
        yield f"{' ' if content == before['objects'].get(name) else '*'} {name}  {shown}".rstrip()
