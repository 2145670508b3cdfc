"""`rddsa summary`: a method's effect, bounded by relational expressions."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from rddsa._classfile.names import java_name
from rddsa._cli.subjects import open_classes, subject_parser
from rddsa._cli.verify import add_class_option, named_classes
from rddsa._report.text import printable, write_lines
from rddsa._specs.printing import Printer
from rddsa._specs.summary import summarise
from rddsa._specs.vocabulary import Vocabulary, find_method, short_name, title
from rddsa._specs.world import World


def summary(words: Sequence[str]) -> int:
    parser = subject_parser("summary", "CLASS.METHOD")
    add_class_option(parser)
    parser.epilog = "The output is a property file. For an overloaded method, write 'CLASS.METHOD(int, String)'."
    options = parser.parse_args(words)
    hierarchy = open_classes(options)
    world = World(hierarchy, find_method(hierarchy, options.subject), classes=named_classes(hierarchy, options))
    report = as_json(world)
    write_lines([json.dumps(report)] if options.json else map(printable, as_text(report)))
    return 0


def as_json(world: World) -> dict[str, Any]:
    found = summarise(world, world.root)
    printer = Printer(Vocabulary(world), found.contract)
    return {
        "method": title(world.method),
        "modifies": list(printer.modifies()),
        "ensures": [printer.text(clause.formula) for clause in found.contract.ensures],
        "throws": [short_name(name) for name, _ in found.contract.throws],
        "classes": [java_name(name) for name in world.inputs],
        "limits": list(found.blind),
    }


def as_text(report: dict[str, Any]) -> Iterator[str]:
    yield f"// {report['method']}"
    yield from [f"// for inputs of the classes {', '.join(report['classes'])}"] if report["classes"] else []
    yield from (f"// incomplete: says nothing of runs that get to {limit}" for limit in report["limits"])
    yield f"modifies {', '.join(report['modifies']) or 'nothing'}"
    yield from (f"ensures {formula}" for formula in report["ensures"])
    yield from (f"throws {name}" for name in report["throws"] or ["nothing"])
