"""`rddsa verify`: checking a method against a relational property, within bounds."""

import argparse
import json
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rddsa._classfile.hierarchy import Hierarchy
from rddsa._classfile.names import java_name
from rddsa._cli.subjects import open_classes, subject_parser
from rddsa._ir.body import Body
from rddsa._report.progress import ProgressLine
from rddsa._report.text import counted, printable, write_lines
from rddsa._specs.counterexample import describe, spell
from rddsa._specs.executor import Bounds
from rddsa._specs.problem import Problem, read_problem
from rddsa._specs.refinement import Outcome, Progress, Result, verify
from rddsa._specs.syntax import read_text
from rddsa._specs.vocabulary import find_class, find_method, title

_STATUS = {Outcome.PASS: 0, Outcome.COUNTEREXAMPLE: 1, Outcome.UNDECIDED: 3}
_MAX_BOUND = 64
_EPILOG = """\
A property file:
  requires this.top != null                      // of the state before the call
  ensures  this.top'.*next' in this.top.*next    // a prime reads the state after it
  modifies this.top                              // optional: nothing else changes
  throws   IllegalStateException when this.shut  // any other exception is a violation

For an overloaded method, write 'CLASS.METHOD(int, String)'.
Exit status: 0 pass within the bounds, 1 counterexample, 2 bad usage or input, 3 undecided."""


def _between(low: int, high: float) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 10 and low <= int(text) <= high):
            limit = f"from {low} to {high}" if high < math.inf else f"of {low} or more"
            raise argparse.ArgumentTypeError(f"expected a whole number {limit}, found {text!r}")
        return int(text)

    return convert


def add_class_option(parser: argparse.ArgumentParser) -> None:
    text = "let inputs be objects of this class too (may be repeated)"
    parser.add_argument("--class", dest="classes", metavar="CLASS", action="append", default=[], help=text)


def named_classes(hierarchy: Hierarchy, options: argparse.Namespace) -> list[str]:
    return [find_class(hierarchy, name).name for name in options.classes]


def verify_command(words: Sequence[str]) -> int:
    parser = subject_parser("verify", "CLASS.METHOD")
    parser.epilog, parser.formatter_class = _EPILOG, argparse.RawDescriptionHelpFormatter
    add, bound = parser.add_argument, _between(1, _MAX_BOUND)
    add("--property", metavar="FILE", required=True, help="what the method must do")
    add("--scope", metavar="N", type=bound, default=3, help="objects per class and elements per array (default: 3)")
    add("--unroll", metavar="N", type=bound, help="turns per loop and levels of recursion (default: the scope)")
    add("--inline", action="store_true", help="encode every call's code at once, in place of refining summaries")
    add("--timeout", metavar="SECONDS", type=_between(1, math.inf), default=600, help="give up then (default: 600)")
    add_class_option(parser)
    options = parser.parse_args(words)
    text, hierarchy = read_text(Path(options.property)), open_classes(options)
    subject = find_method(hierarchy, options.subject)
    problem = read_problem(hierarchy, subject, text, options.property, named_classes(hierarchy, options))
    bounds, progress = Bounds(options.scope, options.unroll or options.scope), Progress()
    with ProgressLine(lambda: f"{progress.stage}, after {counted(progress.refinements, 'refinement')}"):
        result = verify(problem, bounds, options.timeout, options.inline, progress)
    report = as_json(problem, bounds, result)
    write_lines([json.dumps(report)] if options.json else map(printable, _as_text(report)))
    return _STATUS[result.outcome]


def as_json(problem: Problem, bounds: Bounds, result: Result) -> dict[str, Any]:
    world, progress = problem.world, result.progress
    makes_arrays = any(name[0] == "[" for name in world.made)
    return {
        "method": title(world.method),
        "outcome": result.outcome,
        "bounds": {
            "scope": bounds.scope,
            "unroll": bounds.unroll,
            "classes": [java_name(name) for name in world.inputs],
            "new_array_length": bounds.new_length if makes_arrays else None,
        },
        "refinement": {
            "rounds": progress.refinements,
            "summarised": _titles(progress.summarised),
            "refined": _titles(progress.refined),
        },
        "assumptions": list(result.assumptions),
        "reason": result.reason,
        "counterexample": result.run and describe(problem, result.run),
    }


def _titles(bodies: set[Body]) -> list[str]:
    return sorted(title(body.method) if body.method else body.name for body in bodies)


def _as_text(report: dict[str, Any]) -> Iterator[str]:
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
    yield from [f"  result = {spell(found['result'])}"] if "result" in found else []
    yield from [f"  thrown: {found['thrown']}"] if "thrown" in found else []
    yield from _heap(found["after"], found["before"])


def _heap(heap: dict[str, Any], before: dict[str, Any]) -> Iterator[str]:
    for name, value in heap["statics"].items():
        yield f"{' ' if value == before['statics'][name] else '*'} {name} = {spell(value)}"
    for name, content in heap["objects"].items():
        fields = ", ".join(f"{field} = {spell(value)}" for field, value in content.get("fields", {}).items())
        shown = spell(content["elements"]) if "elements" in content else fields
        yield f"{' ' if content == before['objects'].get(name) else '*'} {name}  {shown}".rstrip()
