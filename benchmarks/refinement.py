"""Refinement against inlining, on partial properties: `python -m benchmarks.refinement [PART OF A NAME …]`.

Both sides are the same code, with the same encoding, solver and symmetry breaking; `--inline` only runs a callee's body
where the other starts from its summary. The time is processor time from the parsed property to the answer, so it
includes making the summaries. Each property is timed at scope 4, and at the first scope where inlining takes 3 s.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import SAMPLES, compile_java
from rddsa._base.deadline import Deadline
from rddsa._cli.subjects import open_classes
from rddsa._engine.budget import spare_the_collector
from rddsa._provers.relational.executor import Bounds
from rddsa._provers.relational.refinement import Progress
from rddsa._provers.relational.task import Task, read_task
from rddsa._provers.relational.verification import Answer, verify

LIST = """
fun nodes[l] { l.first.*next }
fun items[l] { nodes[l].item }
pred wellFormed[l] {
  l.size = #nodes[l]
  l.first = null iff l.last = null
  l.first != null implies { l.first.prev = null  l.last.next = null  l.last in nodes[l] }
  all n: nodes[l] - l.last | n.next.prev = n
}
throws RuntimeException
"""
OWN = LIST + "requires wellFormed[this]\n"
GIVEN = LIST + "requires arg0 in LinkedList and wellFormed[arg0 & LinkedList]\n"
SCOPES, SLOW = (4, 5, 6, 7, 8, *range(10, 33, 2)), 3.0


class Case(NamedTuple):
    name: str
    method: str
    text: str


def cases() -> list[Case]:
    linked = "java.util.LinkedList."
    permutation, in_degree = ((SAMPLES / f"plan-{name}.spec").read_text() for name in ("permutation", "in-degree"))
    return [
        Case("permutes the tasks", "BuildPlan.sort", permutation),
        Case("in-degree", "BuildPlan.sort", in_degree),
        Case("adds no element", linked + "remove(Object)", OWN + "ensures items'[this] in items[this] + null"),
        Case("returns an element", linked + "remove(int)", OWN + "ensures result in items[this]"),
        Case("adds only its argument", linked + "add(int,Object)", OWN + "ensures items'[this] in items[this] + arg1"),
        Case("adds only its argument", linked + "set", OWN + "ensures items'[this] in items[this] + arg1"),
        Case("adds no element", linked + "removeAll", OWN + "ensures items'[this] in items[this] + null"),
        Case(
            "adds no element",
            "java.util.Collections.swap(List,int,int)",
            GIVEN + "ensures items'[arg0] in items[arg0]",
        ),
        Case("adds no element", "java.util.Collections.reverse", GIVEN + "ensures items'[arg0] in items[arg0]"),
    ]


def timed(task: Task, scope: int, inline: bool, timeout: int) -> tuple[float, bool]:
    """The time, and whether the check was decided."""
    started = time.process_time()
    result = verify(task, Bounds(scope, scope), Deadline(timeout, time.monotonic), inline, Progress())
    if result.answer is Answer.COUNTEREXAMPLE:
        raise SystemExit(f"a property of the benchmark has a counterexample at scope {scope}")
    return time.process_time() - started, result.answer is Answer.PASS


def compare(task: Task, timeout: int) -> Iterator[tuple[str, float]]:
    """The cells and the ratio, at the smallest scope and at the first slow one. Refinement has no say in which."""
    inlined = {}
    for scope in SCOPES:
        inlined[scope] = timed(task, scope, True, timeout)
        if inlined[scope][0] >= SLOW:
            break
    for scope in (min(inlined), max(inlined)):
        sides = (slow, _), (fast, is_decided) = inlined[scope], timed(task, scope, False, timeout)
        # An undecided side never counts in refinement's favour: inlining gets the time it used, refinement nothing.
        ratio = slow / fast if is_decided else 0
        times = " | ".join(f"{seconds:.1f} s" if decided else "undecided" for seconds, decided in sides)
        yield f"{scope} | {times} | {ratio:.1f}", ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="run only the cases whose line holds one of these")
    parser.add_argument("--timeout", type=int, default=60)
    options = parser.parse_args()
    spare_the_collector()
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        compile_java(Path(folder), SAMPLES / "BuildPlan.java")
        hierarchy = open_classes(argparse.Namespace(class_path=folder))
        print("| Method | Property | Ratio at scope 4 | Scope | Inlining | Refinement | Ratio |")
        for case in cases():
            label = f"| `{case.method.removeprefix('java.util.')}` | {case.name} "
            if options.only and not any(word in label for word in options.only):
                continue
            classes = ["java.util.LinkedList"] if case.method.startswith("java.util.Collections") else []
            task = read_task(hierarchy, case.method, case.text, case.name, classes)
            (_, small), (cells, large) = compare(task, options.timeout)
            ratios.append((small, large))
            print(f"{label}| {small:.1f} | {cells} |", flush=True)
    small, large = map(statistics.median, zip(*ratios, strict=True))
    print(f"\nmedian ratio over {len(ratios)} properties: {small:.1f} at scope 4, {large:.1f} where inlining is slow")


if __name__ == "__main__":
    main()
