"""`rddsa invariants`: what holds of a class on its own."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from rddsa._base.errors import InputError
from rddsa._cli.subjects import open_classes, subject_parser
from rddsa._engine.standalone.drawing import as_dot
from rddsa._engine.standalone.findings import ClassFindings, ClassInference
from rddsa._frontend.classfile.names import java_name
from rddsa._report.text import counted, describe_site, printable, write_lines
from rddsa._report.verdict import site_entries

ASSUMPTIONS = (
    "Each object is used by one thread at a time.",
    "No subclass overrides the methods of the class or of its nodes.",
    "Objects are made by constructors and changed by bytecode, not by reflection or deserialisation.",
    "The class's package has no members but those on the class path.",
)


def invariants(words: Sequence[str]) -> int:
    parser = subject_parser("invariants", "CLASS")
    parser.add_argument("--dot", action="store_true", help="print the shape graphs for Graphviz instead")
    options = parser.parse_args(words)
    found = ClassInference(open_classes(options), options.subject.replace(".", "/")).findings()
    if options.dot and not found.shapes.graphs:
        raise InputError(found.shapes.limit or f"class {options.subject} has no linked structure to draw")
    if options.dot:
        write_lines(as_dot(found.name, found.shapes.graphs))
    else:
        write_lines([json.dumps(as_json(found))] if options.json else map(printable, _as_text(as_json(found))))
    return 0


def as_json(found: ClassFindings) -> dict[str, Any]:
    methods = [
        {
            "method": method.ref.name,
            "descriptor": method.ref.descriptor,
            "signature": method.signature,
            "postconditions": each.postconditions,
            "loops": [{"line": line, "invariants": lines} for line, lines in each.loops],
        }
        for method, each in found.methods.items()
    ]
    total = len(found.sites)
    return {
        "class": java_name(found.name),
        "class_invariants": found.invariants,
        "shapes": found.shapes.properties,
        "shapes_provided": found.shapes.proviso,
        "discipline": found.discipline,
        "methods": methods,
        "sites": {"total": total, "safe": total - len(found.open), "open": len(found.open)},
        "open": site_entries(found.open),
        "limits": found.limits,
        "assumptions": list(ASSUMPTIONS),
    }


def _as_text(report: dict[str, Any]) -> Iterator[str]:
    yield f"class {report['class']}"
    yield from (f"  invariant {line}" for line in report["class_invariants"])
    yield from (f"  shape {line}" for line in report["shapes"])
    if report["shapes_provided"]:
        yield f"  (the shapes hold provided that {report['shapes_provided']})"
    for label in ("undisciplined", "leaky", "dirty-called"):
        names = [name for group in report["discipline"].values() for name, found in group.items() if found == label]
        if names and report["shapes"]:
            yield f"  {label}: {', '.join(names)}"
    for method in report["methods"]:
        lines = []
        for loop in method["loops"]:
            where = f"loop at line {loop['line']}" if loop["line"] else "loop"
            lines += [f"  {where}: {text}" for text in loop["invariants"]]
        lines += [f"  ensures {line}" for line in method["postconditions"]]
        if lines:
            yield from ("", method["signature"], *lines)
    yield ""
    yield from map(describe_site, report["open"])
    yield from (f"incomplete: {limit}" for limit in report["limits"])
    yield f"{report['sites']['open']:,} of {counted(report['sites']['total'], 'site')} open"
