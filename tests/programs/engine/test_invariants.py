"""`rddsa invariants`."""

import json
import subprocess
import sys

import pytest

from rddsa._cli.invariants import as_json
from rddsa._engine.standalone.findings import ClassInference
from tests.hosting import launch_of
from tests.java import compile_java

SOURCES = """
class Overflow extends Exception {}
class Tray {
    private int[] elements;
    private int top;
    Tray(int room) { elements = new int[room]; }
    boolean isEmpty() { return top == 0; }
    void push(int plate) throws Overflow { if (top == elements.length) throw new Overflow(); elements[top++] = plate; }
    int pop() throws Overflow { if (isEmpty()) throw new Overflow(); return elements[--top]; }
    private boolean isHeavier(int a, int b) { return elements[a] > elements[b]; }
    void dropHeaviest() {
        if (top == 0) return;
        int worst = top - 1;
        for (int i = top - 2; i >= 0; i--) worst = isHeavier(i, worst) ? i : worst;
        elements[worst] = elements[--top];
    }
}
class Tally {
    static void run(int[] votes, int[] lead, int[] pairs) {
        int seen = 0, streak = 0;
        while (seen < votes.length) {
            lead[seen] = streak;
            pairs[4 * seen] = 1;
            if (votes[streak] != 0) streak++;
            seen++;
        }
    }
}
class Steady { private int low, high = 2; void up() { if (high < 99) { low++; high++; } } }
class Called { private int low, high = 2; void up(Runnable r) { if (high < 99) { low += 5; r.run(); high += 5; } } }
class Thrown { private int low, high = 2; void up(int[] a) { if (high < 99) { low += 5; a[0]++; high += 5; } } }
class Aliased {
    private int low, high = 2;
    void meet(Aliased other) { if (high < 99) { other.low = 5; low = 0; high = 2; other.high = 7; } }
}
class Exposed { public int low; private int high = 2; }
class Shared { int low, high = 2; }
class Meddler { void meddle(Shared shared) { shared.low = 7; } }
class Typed { private final Object[] things = new Object[4]; void put(Object thing) { things[1] = thing; } }
"""


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("classes"), SOURCES, options=["-g"])


def rddsa(*words):
    return subprocess.run([sys.executable, "-m", "rddsa", *map(str, words)], capture_output=True, text=True)


def study(classes, name):
    return as_json(ClassInference(launch_of("-cp", classes, name).open_classes(), name).findings())


def test_a_bag_leaves_only_its_constructor_open(classes):
    report = study(classes, "Tray")
    assert report["class_invariants"] == ["elements != null", "0 <= top <= elements.length"]
    assert [(site["kind"], site["condition"]) for site in report["open"]] == [("negative-size", "room < 0")]
    ensures = {method["method"]: method["postconditions"] for method in report["methods"]}
    assert ensures["push"] == ["top == old(top) + 1"]
    assert ensures["pop"] == ["top == old(top) - 1"]


def test_ranges_of_arrays(classes):
    lines = rddsa("invariants", "-cp", classes, "Tally").stdout.splitlines()
    assert {line.partition(": ")[2] for line in lines if line.startswith("  loop at line 21")} >= {
        "0 <= streak <= seen",
        "forall k: 0 <= k < seen ==> lead[k] >= 0",
        "lead != pairs ==> (forall k: 0 <= k < seen * 4 && k % 4 == 0 ==> pairs[k] == 1)",
        "forall k: 0 <= k < streak ==> votes[k] != 0",
    }


@pytest.mark.parametrize(
    ("name", "keeps_its_gap"),
    [("Steady", True), ("Called", False), ("Thrown", False), ("Aliased", False), ("Exposed", False), ("Shared", False)],
)
def test_invariants_survive_callbacks_exceptions_and_other_writers(classes, name, keeps_its_gap):
    invariants = study(classes, name)["class_invariants"]
    assert ("high == low + 2" in invariants or {"low == 0", "high == 2"} <= set(invariants)) is keeps_its_gap


def test_an_exact_type_closes_an_array_store(classes):
    report = study(classes, "Typed")
    assert "things == null || things.getClass() == Object[].class" in report["class_invariants"]
    assert report["open"] == []


def test_a_class_of_the_jdk():
    report = json.loads(rddsa("invariants", "--json", "java.util.Observable").stdout)
    assert "obs != null" in report["class_invariants"]


def test_a_missing_class_is_named(classes):
    done = rddsa("invariants", "-cp", classes, "no.Such")
    assert (done.returncode, done.stderr) == (2, "rddsa: class no.Such is not on the class path\n")
