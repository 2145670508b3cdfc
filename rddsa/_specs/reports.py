"""What `rddsa summary` and `rddsa verify` find, as the JSON objects that they print."""

from collections.abc import Iterable
from typing import Any

from rddsa._classfile.hierarchy import Hierarchy
from rddsa._classfile.names import java_name
from rddsa._deadline import Deadline
from rddsa._ir.body import Body
from rddsa._specs.counterexample import describe
from rddsa._specs.executor import Bounds
from rddsa._specs.printing import Printer
from rddsa._specs.refinement import Progress
from rddsa._specs.summary import summarise
from rddsa._specs.symbols import SymbolTable, find_class, find_method, short_name, title
from rddsa._specs.task import Task
from rddsa._specs.universe import Universe
from rddsa._specs.verification import verify


def summary_report(hierarchy: Hierarchy, method: str, classes: Iterable[str] = ()) -> dict[str, Any]:
    """The method and the further classes of inputs are named as the user names them."""
    subject = find_method(hierarchy, method)
    universe = Universe(hierarchy, subject, classes=[find_class(hierarchy, name).name for name in classes])
    found = summarise(universe, universe.root)
    printer = Printer(SymbolTable(universe), found.contract)
    return {
        "method": title(universe.method),
        "modifies": list(printer.modifies()),
        "ensures": [printer.text(clause.formula) for clause in found.contract.ensures],
        "throws": [short_name(name) for name, _ in found.contract.throws],
        "classes": [java_name(name) for name in universe.inputs],
        "limits": list(found.blind),
    }


def verification_report(
    task: Task, bounds: Bounds, deadline: Deadline, inline: bool, progress: Progress
) -> dict[str, Any]:
    universe = task.universe
    result = verify(task, bounds, deadline, inline, progress)
    return {
        "method": title(universe.method),
        "outcome": result.answer,
        "bounds": {
            "scope": bounds.scope,
            "unroll": bounds.unroll,
            "classes": [java_name(name) for name in universe.inputs],
            "new_array_length": bounds.new_length if any(name[0] == "[" for name in universe.made) else None,
        },
        "refinement": {
            "rounds": progress.refinements,
            "summarised": _titles(progress.summarised),
            "refined": _titles(progress.refined),
        },
        "assumptions": list(result.assumptions),
        "reason": result.reason,
        "counterexample": result.counterexample and describe(task, result.counterexample),
    }


def _titles(bodies: set[Body]) -> list[str]:
    return sorted(title(body.method) if body.method else body.name for body in bodies)
