"""`rddsa summary` and `rddsa verify`.

The chain of trust: a real JVM replays every counterexample, which tests the encoding of code; Python's sets test the
encoding of relations; and the two together test summaries and refinement.
"""

import argparse
import json
import os
import pty
import random
import subprocess
from pathlib import Path

import pytest

from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError
from rddsa._cli.subjects import open_classes
from rddsa._provers.relational.executor import Bounds
from rddsa._provers.relational.refinement import Progress
from rddsa._provers.relational.reports import summary_report, verification_report
from rddsa._provers.relational.syntax import read_text
from rddsa._provers.relational.task import read_task
from rddsa._report.specifications import spell, summary_text
from tests.java import JDKS, PATIENCE, RDDSA, SAMPLES, compile_java, environment, rddsa

ACYCLIC = "requires no c: Cell | c in c.^next\n"
LIST = """
fun nodes { this.first.*next }
requires this.size = #nodes and (this.first = null iff this.last = null)
requires this.first != null implies { this.first.prev = null  this.last.next = null  this.last in nodes }
requires all n: nodes - this.last | n.next.prev = n
"""


class Bench:
    """Checks properties, and holds each counterexample against a real JVM."""

    def __init__(self, folder, jvm):
        self.folder, self._jvm = folder, jvm
        self.hierarchy = open_classes(argparse.Namespace(class_path=str(folder)))

    def verify(self, method, text, scope=3, unroll=None, inline=False):
        task = read_task(self.hierarchy, method if "." in method else f"Subjects.{method}", text, "p")
        found = verification_report(task, Bounds(scope, unroll or scope), Deadline(10 * PATIENCE), inline, Progress())
        report = json.loads(json.dumps(found))
        if report["counterexample"]:
            self._replay(task.universe.method, report["counterexample"])
        return report

    def summary(self, method):
        return summary_report(self.hierarchy, method)

    def _say(self, *words):
        print(*words, file=self._jvm.stdin, flush=True)

    def _replay(self, method, found):
        self._say("forget")
        for name, content in found["before"]["objects"].items():
            if "elements" in content:
                self._say("array", name, content["class"].removesuffix("[]"), len(content["elements"]))
            else:
                self._say("object", name, content["class"])
        for owner in (None, *found["before"]["objects"]):
            for place in places(found["before"], owner):
                self._say("set", *place)
        arguments = ["null"] * method.is_static + [spell(value) for value in found["arguments"].values()]
        self._say("call", method.ref.owner.replace("/", "."), *method.ref[1:], *arguments)
        known = set(found["before"]["objects"])
        expected = [("end", "thrown", spell(found.get("thrown"))), ("end", "result", spell(found.get("result")))]
        expected += [place for owner in (None, *known) for place in places(found["after"], owner)]
        for owner, place, value in expected:
            is_new = value in found["after"]["objects"] and value not in known
            self._say("get", owner, place)
            assert self._jvm.stdout.readline().strip() == ("new" if is_new else value), (owner, place, found)
            if is_new:
                self._say("name", value, owner, place)
                known.add(value)
                expected += places(found["after"], value)


def places(heap, owner):
    if owner is None:
        return [(*name.rsplit(".", 1), spell(value)) for name, value in heap["statics"].items()]
    content = heap["objects"][owner]
    cells = enumerate(content["elements"]) if "elements" in content else content["fields"].items()
    return [(owner, place, spell(value)) for place, value in cells]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder, plan = tmp_path_factory.mktemp("specs"), SAMPLES / "BuildPlan.java"
    # The planted bug: `release` tells only the first of a task's dependants, and tells it twice.
    buggy = (
        plan.read_text().replace("BuildPlan", "BuggyPlan").replace("edge.target.wait", "done.dependants.target.wait")
    )
    compile_java(folder, *Path(__file__).with_name("specs").glob("*.java"), plan, buggy, options=["-g"])
    java = [JDKS[0].tool("java"), "-Xint", "-ea", "--add-opens=java.base/java.util=ALL-UNNAMED", "-cp", folder]
    with subprocess.Popen([*java, "Replayer"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as jvm:
        yield Bench(folder, jvm)


@pytest.mark.parametrize("name", ["permutation", "in-degree"])
def test_the_topological_sort_has_its_properties_at_scope_4(bench, name):
    report = bench.verify("BuildPlan.sort", read_text(SAMPLES / f"plan-{name}.spec"), scope=4)
    assert report["outcome"] == "pass"
    assert len(report["refinement"]["summarised"]) == 3
    assert bool(report["refinement"]["refined"]) == (name == "in-degree")


def test_a_bug_in_a_callee_of_the_sort_is_found(bench):
    report = bench.verify("BuggyPlan.sort", read_text(SAMPLES / "plan-in-degree.spec"), scope=4)
    assert "ensures result implies" in report["counterexample"]["violated"][0]
    assert "BuggyPlan.release" in {step["method"] for step in report["counterexample"]["steps"]}


HOLDING = [
    ("callPush", "ensures this.top' in new Cell and this.top'.next' = this.top and this.top'.value' = value"),
    ("callPush", "modifies this.top, this.size, Subjects.made ensures made' = made + 1 and #Cell' = #Cell + 1"),
    ("callPop", "ensures result = this.top.value throws Refused when this.top = null and this.size' = this.size"),
    ("callPopOrCode", "ensures result = (if this.top = null then this.size else this.top.value)"),
    ("callPushAll", "requires this.numbers != null ensures this.numbers.elems in this.top'.*next'.value'"),
    ("callReverse", ACYCLIC + "ensures all a, b: this.top.*next | a.next = b iff b.next' = a"),
    ("callUnmark", "ensures no c: this.top.*next | c.marked'"),
    ("callMarkOne", "ensures lone c: Cell | c.marked != c.marked'"),
    ("callFind", "ensures result = null iff value not in this.top.*next.value modifies nothing"),
    ("callLength", "ensures result = #cell.*next"),
    ("callCopy", "ensures result.*next'.value' = cell.*next.value and no result.*next' & Cell"),
    ("callSort", "requires this.numbers != null ensures let a = this.numbers | all i, j: a.indices "
     "| i < j => a[i]' <= a[j]'"),
    ("callIndex", "ensures this.table'.elems' = this.top.*next"),
    ("callArea", "requires shape in Strip ensures result >= -128 and result <= 127"),
    ("java.util.LinkedList.remove(int)", LIST + "ensures this.size' = #nodes' throws "
     "IndexOutOfBoundsException when arg0 < 0 or arg0 >= this.size"),
    ("java.util.LinkedList.contains", LIST + "ensures result iff arg0 in nodes.item"),
]  # fmt: skip
BROKEN = [
    ("callPush", "ensures this.size' > this.size"),
    ("callPush", "modifies this.top, this.size"),
    ("callPop", "throws nothing"),
    ("callPopOrCode", "requires this.top = null ensures this.total' = this.total"),
    ("callPushAll", "requires this.numbers != null ensures #new Cell < 3"),
    ("callReverse", ACYCLIC + "ensures #this.top.*next < 3 or this.top' = this.top"),
    ("callMarkNegatives", "ensures lone c: Cell | c.marked != c.marked'"),
    ("callUnmark", "ensures lone c: Cell | c.marked != c.marked'"),
    ("callCopy", "ensures #result.*next' < 3"),
    ("callExchange", "requires null not in a + b ensures a.next' = b.next"),
    ("callSort", "requires this.numbers != null ensures lone i: this.numbers.indices | "
     "this.numbers[i]' != this.numbers[i]"),
    ("swap", "requires array != null throws nothing"),
    ("middle", "requires 0 <= low and low <= high ensures result >= low"),
    ("callMix", "throws nothing"),
    ("callMix", "requires a < -40 and b < -99999999999L and c > 40000 ensures false throws ArithmeticException"),
    ("callArea", "requires shape in Square ensures result >= 0"),
    ("java.util.LinkedList.remove(Object)", LIST + "requires #nodes = 3 ensures arg0 not in nodes'.item'"),
    ("java.util.LinkedList.add(int,Object)", LIST + "requires arg0 in {1, 2} ensures this.last' = "
     "this.last throws Exception"),
    ("java.util.LinkedList.get", LIST + "throws nothing"),
]  # fmt: skip


@pytest.mark.parametrize("inline", [False, True], ids=["refined", "inlined"])
@pytest.mark.parametrize(("method", "text"), HOLDING + BROKEN)
def test_verdicts(bench, method, text, inline):
    report = bench.verify(method, text, inline=inline)
    assert (report["outcome"], report["reason"]) == ("pass" if (method, text) in HOLDING else "counterexample", None)


SUMMARISED = [
    *(f"Subjects.{name}" for name in ("push", "pop", "popOrCode", "pushAll", "reverse", "unmark", "markNegatives")),
    *(f"Subjects.{name}" for name in ("find", "markOne", "length", "copy", "exchange", "swap", "sort", "index")),
    "BuildPlan.sort",
    *(f"java.util.LinkedList.{name}" for name in ("clear", "remove(Object)", "add(int,Object)", "removeLast", "set")),
]


@pytest.mark.parametrize("method", SUMMARISED)
def test_a_printed_summary_holds_of_the_code(bench, method):
    text = "\n".join(summary_text(bench.summary(method)))
    report = bench.verify(method, text, inline=True)
    assert (report["outcome"], report["reason"]) == ("pass", None), text


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("push", "next' = next ++ (new Cell -> this.top)"),
        ("unmark", "marked' = marked ++ (this.top.*next -> 0)"),
        ("markNegatives", "marked' in marked + (this.top.*next -> 1)"),
        ("markNegatives", "(univ - this.top.*next) <: marked in marked'"),
        ("find", "result in this.top.*next + null"),
        ("exchange", "value' = value ++ (a -> b.value) ++ (b -> a.value)"),
    ],
)
def test_summaries_are_precise(bench, method, formula):
    assert formula in bench.summary(f"Subjects.{method}")["ensures"]


def random_relation(rng, depth, arity, heap):
    """The text of an expression, and its value as a Python set."""
    cells, following = heap
    if depth == 0:
        if arity == 2:
            return "next", set(following.items())
        return rng.choice([("Cell", {(c,) for c in cells}), ("a", {("a",)}), ("b", {("b",)}), ("null", {("null",)})])

    def part(wanted):
        return random_relation(rng, rng.randrange(depth), wanted, heap)

    (x, xs), (y, ys), (r, rs), (s, ss) = part(arity), part(arity), part(2), part(1)
    options = [(f"{x} + {y}", xs | ys), (f"{x} & {y}", xs & ys), (f"{x} - {y}", xs - ys)]
    options.append((f"{x}.{r}", {u[:-1] + v[1:] for u in xs for v in rs if u[-1] == v[0]}))
    if arity == 2:
        paths = {row for row in rs if "null" not in row}
        for _ in cells:
            paths |= {(u, w) for u, v in paths for middle, w in paths if v == middle}
        options += [(f"^{r}", paths), (f"*{r}", paths | {(c, c) for c in cells}), (f"~{r}", {row[::-1] for row in rs})]
        options += [(f"{s} <: {r}", {u for u in rs if u[:1] in ss}), (f"{r} :> {s}", {u for u in rs if u[1:] in ss})]
        options.append((f"{x} ++ {y}", ys | {u for u in xs if all(u[0] != v[0] for v in ys)}))
    text, value = rng.choice(options)
    return f"({text})", value


@pytest.mark.parametrize("seed", range(6))
def test_relational_operators_agree_with_python_sets(bench, seed):
    rng, cells = random.Random(seed), ["a", "b", "c"]
    following = {cell: rng.choice([*cells, "null"]) for cell in cells}
    shape = " and ".join(f"{cell}.next = {target}" for cell, target in following.items())
    text = f"fun c {{ Cell - a - b }} requires #Cell = 3 and #(Cell & (a + b)) = 2 and {shape} throws nothing\n"
    claims = []
    while len(claims) < 40:
        arity = rng.choice([1, 2])
        expression, value = random_relation(rng, 3, arity, (cells, following))
        rows = " + ".join(f"({' -> '.join(row)})" for row in sorted(value))
        claim = f"ensures #({expression} & ({' -> '.join(['(Cell + null)'] * arity)})) = {len(value)}"
        claim += f" and {rows} in {expression}" * bool(value)
        try:
            read_task(bench.hierarchy, "Subjects.exchange", text + claim, "p")
            claims.append(claim)
        except InputError as error:
            assert "always empty" in str(error) or "no field" in str(error)
    assert bench.verify("exchange", text + "\n".join(claims))["outcome"] == "pass"


def test_symmetry_breaking_loses_no_heap(bench):
    """Each way to link three cells, one of them the argument, is still there."""
    for targets in ((x, y, z) for x in "abc0" for y in "abc0" for z in "abc0"):
        links = " and ".join(
            f"{cell}.next = {to.replace('0', 'null')}" for cell, to in zip("abc", targets, strict=True)
        )
        text = f"requires this.top != null and some disj a, b, c: Cell | c = this.top and {links} ensures false"
        assert bench.verify("pop", text, unroll=1)["outcome"] == "counterexample"


@pytest.mark.parametrize(
    ("method", "text", "reason"),
    [
        ("scaled", "ensures result >= n", "floating point is not supported"),
        ("elapsed", "ensures result >= 0", "Subjects.clock is native"),
        ("ask", "requires oracle != null ensures true", "name a class that has it with --class"),
        ("pop", "requires #Cell > 3 ensures false", "no input within the scope meets the preconditions"),
        ("callLength", "requires cell in cell.^next and cell != null ensures false", "no run returns"),
        ("elapsed", "ensures result > 0 spec Subjects.clock { modifies nothing }", "specification of Subjects.clock()"),
    ],
)
def test_what_is_not_known_is_undecided(bench, method, text, reason):
    report = bench.verify(method, text)
    assert report["outcome"] == "undecided"
    assert reason in report["reason"]


def test_code_that_cannot_be_followed_matters_only_where_a_run_gets_to_it(bench):
    assert bench.verify("scaled", "requires n <= 10 ensures result = n")["outcome"] == "pass"
    assert bench.verify("scaled", "ensures result != 7")["outcome"] == "counterexample"


def test_a_specification_stands_for_a_call_and_is_listed(bench):
    report = bench.verify("elapsed", "ensures result >= 0 spec Subjects.clock { modifies nothing ensures result >= 0 }")
    assert (report["outcome"], report["assumptions"]) == ("pass", ["Subjects.clock() meets its specification"])


def test_a_weak_specification_is_refined_and_gives_no_spurious_counterexample(bench):
    spec = "spec Subjects.find { requires value > 0 modifies nothing }"
    report = bench.verify("callFind", f"{spec} ensures result != null implies result.value = value")
    assert (report["outcome"], report["refinement"]["refined"]) == ("pass", ["Subjects.find(int)"])
    assert bench.verify("callFind", f"{spec} ensures result != null")["outcome"] == "counterexample"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ensures this.top.nxet = null", "p:1:18: `nxet` is no parameter, field, class or "
         "definition here; did you mean `next`?"),
        ("\n  ensures this.next = null", "p:2:16: Subjects has no field `next`"),
        ("ensures size = 1", "p:1:14: the sides have arities 2 and 1; a field alone is the whole relation"),
        ("ensures this.top = 1", "p:1:18: this compares Cell with number"),
        ("ensures this.size", "p:1:13: expected a formula"),
        ("ensures this.top.*next.value > 0", "p:1:23: expected one number"),
        ("requires this.top' = null ensures true", "p:1:18: `requires` and `modifies` speak of the state before"),
        ("ensures (this.size = 1", "p:1:23: expected `)`, found the end of the file"),
        ("ensures this.size = 4294967296", "p:1:21: this is too large for an int"),
        ("ensures 0 < this.size < 2", "p:1:23: comparisons do not chain"),
        ("pred p { p } ensures p", "p:1:10: `p` is defined in terms of itself"),
        ("throws Cell", "p:1:8: Subjects$Cell is not an exception"),
        ("ensures true /* open", "p:1:14: this comment is never closed"),
        ("ensures true spec Subjects.fnd { modifies nothing }", "p:1:19: class Subjects has no "
         "method fnd; did you mean"),
        ("requires true", "p claims nothing"),
        ("ensures " + "(" * 500, "nested too deeply"),
    ],
)  # fmt: skip
def test_mistakes_are_reported_with_their_place(bench, text, message):
    with pytest.raises(InputError) as caught:
        bench.verify("pop", text)
    assert message in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_property_files_from_windows(tmp_path, encoding):
    (tmp_path / "p").write_bytes("// größer\r\nensures true\r\n".encode(encoding))
    assert read_text(tmp_path / "p") == "// größer\nensures true\n"


def command(bench, tmp_path, method, text):
    (tmp_path / "p").write_text(text)
    return ["verify", "-cp", bench.folder, method, "--property", tmp_path / "p"]


@pytest.mark.parametrize(
    ("method", "text", "status", "output"),
    [
        ("Subjects.push", "ensures this.top' != null", 0, "within these bounds"),
        ("Subjects.push", "ensures this.size' > this.size", 1, "Subjects#1.size = -2147483648"),
        ("Subjects.scaled", "ensures true", 3, "undecided: a run gets to Subjects.scaled(Subjects.java:"),
        ("Subjects.push", "ensures \x1b[2J", 2, "p:1:9: unexpected character '\\x1b'"),
        ("java.util.LinkedList.remove", "ensures true", 2, "remove(int)"),
    ],
)
def test_the_command(bench, tmp_path, method, text, status, output):
    done = rddsa(*command(bench, tmp_path, method, text))
    shown, silent = (done.stderr, done.stdout) if status == 2 else (done.stdout, done.stderr)
    assert (done.returncode, silent) == (status, "")
    assert output in shown
    assert "\x1b" not in shown


def test_a_terminal_shows_progress_until_the_time_runs_out(bench, tmp_path):
    words = command(bench, tmp_path, "BuildPlan.sort", read_text(SAMPLES / "plan-in-degree.spec"))
    ours, theirs = pty.openpty()
    done = subprocess.run(
        [*RDDSA, *words, "--scope=7", "--timeout=1", "--json"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=environment(TERM="xterm"),
        timeout=PATIENCE,
    )
    assert (done.returncode, json.loads(done.stdout)["reason"]) == (3, "the time ran out")
    assert b" refinement" in os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)


def test_the_summary_command_reads_each_jdk(jdk):
    done = rddsa("summary", "java.util.LinkedList.clear", jdk=jdk)
    assert done.returncode == 0
    assert "ensures size' = size ++ (this -> 0)" in done.stdout.splitlines()
