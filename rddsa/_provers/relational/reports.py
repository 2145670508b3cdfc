"""What `rddsa summary` and `rddsa verify` find, as the JSON objects that they print."""

from collections.abc import Iterable
from typing import Any

from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.names import java_name
from rddsa._frontend.ir.body import Body
from rddsa._provers.relational.counterexample import describe
from rddsa._provers.relational.executor import Bounds
from rddsa._provers.relational.printing import Printer
from rddsa._provers.relational.refinement import Progress
from rddsa._provers.relational.summary import summarise
from rddsa._provers.relational.symbols import SymbolTable, find_class, find_method, short_name, title
from rddsa._provers.relational.task import Task
from rddsa._provers.relational.universe import Universe
from rddsa._provers.relational.verification import verify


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
