"""Refinement against inlining, on partial properties: `python -m benchmarks.refinement [PART OF A NAME …]`.

Both sides are the same code, with the same encoding, solver and symmetry breaking; `--inline` only runs a callee's body
where the other starts from its summary. The time is processor time from the parsed property to the answer, so it
includes making the summaries.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import SAMPLES, compile_java
from rddsa._cli.subjects import open_classes
from rddsa._specs.executor import Bounds
from rddsa._specs.problem import Problem, read_problem
from rddsa._specs.refinement import Outcome, Result, verify
from rddsa._specs.vocabulary import find_method
from rddsa._verdict.budget import spare_the_collector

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


class Case(NamedTuple):
    name: str
    method: str
    scope: int
    text: str


def cases() -> list[Case]:
    linked = "java.util.LinkedList."
    permutation, in_degree = ((SAMPLES / f"plan-{name}.spec").read_text() for name in ("permutation", "in-degree"))
    return [
        Case("permutes the tasks", "BuildPlan.sort", 5, permutation),
        Case("in-degree", "BuildPlan.sort", 4, in_degree),
        Case("adds no element", linked + "remove(Object)", 8, OWN + "ensures items'[this] in items[this] + null"),
        Case("returns an element", linked + "remove(int)", 10, OWN + "ensures result in items[this]"),
        Case(
            "adds only its argument", linked + "add(int,Object)", 10, OWN + "ensures items'[this] in items[this] + arg1"
        ),
        Case("adds only its argument", linked + "set", 10, OWN + "ensures items'[this] in items[this] + arg1"),
        Case("adds no element", linked + "removeAll", 6, OWN + "ensures items'[this] in items[this] + null"),
        Case(
            "adds no element",
            "java.util.Collections.swap(List,int,int)",
            8,
            GIVEN + "ensures items'[arg0] in items[arg0]",
        ),
        Case("adds no element", "java.util.Collections.reverse", 4, GIVEN + "ensures items'[arg0] in items[arg0]"),
    ]


def timed(problem: Problem, case: Case, inline: bool, options: argparse.Namespace) -> tuple[float, Result]:
    times = []
    for _ in range(options.runs):
        started = time.process_time()
        result = verify(problem, Bounds(case.scope, case.scope), options.timeout, inline)
        times.append(time.process_time() - started)
        if result.outcome is Outcome.COUNTEREXAMPLE:
            raise SystemExit(f"{case.method} has a counterexample to: {case.name}")
        if result.outcome is Outcome.UNDECIDED:
            break
    return statistics.median(times), result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="run only the cases whose line holds one of these")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--timeout", type=int, default=120)
    options = parser.parse_args()
    spare_the_collector()
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        compile_java(Path(folder), SAMPLES / "BuildPlan.java")
        hierarchy = open_classes(argparse.Namespace(class_path=folder))
        print("| Method | Property | Scope | Callees refined | Inlining | Refinement | Ratio |\n" + "| --- " * 7 + "|")
        for case in cases():
            label = f"| `{case.method.removeprefix('java.util.')}` | {case.name} | {case.scope} "
            if options.only and not any(word in label for word in options.only):
                continue
            classes = ["java/util/LinkedList"] * case.method.startswith("java.util.Collections")
            problem = read_problem(hierarchy, find_method(hierarchy, case.method), case.text, case.name, classes)
            sides = (slow, _), (fast, refined) = [timed(problem, case, inline, options) for inline in (True, False)]
            # An undecided side never counts in refinement's favour: inlining gets the time it used, refinement nothing.
            ratios.append(slow / fast if refined.outcome is Outcome.PASS else 0)
            times = " | ".join(f"{t:.2f} s" + (f" ({r.reason})" if r.reason else "") for t, r in sides)
            calls = f"{len(refined.progress.refined)} of {len(refined.progress.summarised)}"
            print(f"{label}| {calls} | {times} | {ratios[-1]:.1f} |", flush=True)
    print(f"\nmedian ratio: {statistics.median(ratios):.1f} over {len(ratios)} properties")


if __name__ == "__main__":
    main()
