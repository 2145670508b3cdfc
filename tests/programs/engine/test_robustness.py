"""Long, deep and paused analyses, faults of our own, and proofs that add up over snapshots."""

from unittest.mock import patch

import pytest

from rddsa._analysis.construction import assigned_before_use
from rddsa._analysis.recheck import NotAFixpoint
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.unasked import UnaskedCode
from rddsa._base.deadline import Deadline
from rddsa._domains.fixpoint import Fixpoint
from rddsa._engine import budget
from rddsa._engine.analyser import Analyser
from rddsa._engine.faults import STRICT
from rddsa._engine.schedule import scaled
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from rddsa._provers.backward.prover import Formulas
from rddsa._provers.numeric.provers import Octagons
from tests.hosting import hosted, launch_of, waiting_snapshot
from tests.java import compile_java, wait_until
from tests.replay import replay_witnesses

BRIEF = {"ADVICE": 0.2, "PROOFS": 2.0}
TALLY = """
public class Tally {
    static int parts = 4, count;
    static int share(int total) { note(); return total / parts; }
    static void note() { count = parts; }
    public static void main(String[] args) throws Exception {
        int[] cells = new int[System.in.read() & 63];
        for (int up = 0, down = cells.length - 1; down >= 0; up++, down--) cells[up] = 1;
        for (int code; (code = System.in.read()) >= 0; ) { share(code); parts = code; }
    }
}
"""


def check(folder, name, **keywords):
    with patch.multiple(budget, **BRIEF):
        analyser = Analyser(launch_of("-ea", "-cp", folder, name), Scope(), schedule=scaled(0.2), **keywords)
        *_, verdict = analyser.analyse(state_at_start(None, 0), at_launch=True)
    replay_witnesses(verdict.as_event(), "-ea", "-cp", folder, name)
    return verdict


def open_lines(verdict):
    return sorted((site.line, site.kind.value) for site in verdict.open)


@pytest.fixture(scope="module")
def tally(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("tally"), TALLY)


def test_a_paused_forward_analysis_keeps_its_bodies(tally, monkeypatch):
    """Local proofs run in the pause, and free each body that they are done with."""
    advance, pauses = ForwardResult.advance, [Deadline().within_steps(60)]
    monkeypatch.setattr(
        ForwardResult, "advance", lambda self, deadline: advance(self, pauses.pop() if pauses else deadline)
    )
    stages = []
    verdict = check(tally, "Tally", on_progress=stages.append)
    assert any("on their own" in stage for stage in stages)
    assert (open_lines(verdict), verdict.blind_spots) == ([(4, "division")], ())


def fail(*_, **__):
    raise KeyError("a secret from the heap")


def test_a_fault_costs_only_the_proofs_of_its_step(tally, monkeypatch):
    monkeypatch.delenv(STRICT)
    monkeypatch.setattr(Formulas, "decide", fail)
    faults = []
    verdict = check(tally, "Tally", on_fault=lambda *fault: faults.append(fault))
    assert (open_lines(verdict), verdict.blind_spots) == ([(4, "division")], ())
    assert "polyhedra" in verdict.closed_by.values()
    ((step, message),) = faults
    assert step == "formulas" and "KeyError" in message and "secret" not in message


def test_a_fault_in_the_forward_analysis_leaves_the_local_proofs(tally, monkeypatch):
    monkeypatch.delenv(STRICT)
    monkeypatch.setattr(UnaskedCode, "run", fail)
    faults = []
    verdict = check(tally, "Tally", on_fault=lambda *fault: faults.append(fault))
    assert [step for step, _ in faults] == ["forward"]
    assert "KeyError" in verdict.blind_spots[0]
    assert (4, "division") in open_lines(verdict) and len(verdict.open) < len(verdict.sites)


def test_in_tests_a_fault_is_fatal(tally, monkeypatch):
    monkeypatch.setattr(Octagons, "decide", fail)
    with pytest.raises(KeyError):
        check(tally, "Tally")


def test_a_lost_dependency_is_found_before_it_proves_anything(tally, monkeypatch):
    read = Fixpoint.read

    def forgetful(self, cell):
        return self.peek(cell) if getattr(cell, "name", None) == "parts" else read(self, cell)

    monkeypatch.setattr(Fixpoint, "read", forgetful)
    with pytest.raises(NotAFixpoint):
        check(tally, "Tally")


def test_a_load_with_no_value_does_not_end_its_path(tmp_path, monkeypatch):
    source = """
    public class Counter {
        int count;
        public static void main(String[] args) { System.exit(1 / new Counter().count); }
    }"""

    def hides_defaults(program, body, node):
        return None if body.is_application else assigned_before_use(program, body, node)

    monkeypatch.setattr("rddsa._analysis.interpreter.assigned_before_use", hides_defaults)
    assert open_lines(check(compile_java(tmp_path, source), "Counter")) == [(4, "division")]


def test_a_call_with_no_target_does_not_end_its_path(tmp_path):
    source = """
    public class Lookup {
        interface Unimplemented { int size(); }
        public static void main(String[] args) {
            int size = 1;
            try { size = ((Unimplemented) new java.util.concurrent.Exchanger<>().exchange(args)).size(); }
            catch (Throwable e) { return; }
            size = 1 / size;
        }
    }"""
    assert open_lines(check(compile_java(tmp_path, source), "Lookup")) == [(8, "division")]


def main_of(name, statements, members=""):
    return f"""public class {name} {{ public static void main(String[] args) throws Exception {{
        int x = System.in.read(), y = System.in.read(); {statements} }}
    {members} }}"""


DEEP = {
    "Initialisers": (
        "x = Link0.depth / x;",
        "".join(f"static class Link{n} {{ static int depth = Link{n + 1}.depth + 1; }}" for n in range(400))
        + "static class Link400 { static int depth = 1; }",
    ),
    "Calls": (
        "x = 1 / step0(x);",
        "".join(f"static int step{n}(int x) {{ return step{n + 1}(x) + 1; }}" for n in range(1500))
        + "static int step1500(int x) { return x - 1500; }",
    ),
    "Terms": ("x = x * y + 3; y ^= x;" * 1500 + "x = 1 / (x & y);", ""),
}


@pytest.mark.parametrize("name", DEEP)
def test_deep_code_is_analysed(tmp_path, name):
    verdict = check(compile_java(tmp_path, main_of(name, *DEEP[name])), name)
    assert (open_lines(verdict), verdict.blind_spots) == ([(2, "division")], ())


def test_a_deep_stack_and_a_long_list_are_analysed(tmp_path):
    source = """
    public class Descent {
        Descent next;
        static int descend(int levels, Descent list) throws Exception {
            if (levels > 0) return descend(levels - 1, list) + 1;
            System.out.println("READY");
            int code = System.in.read();
            for (Descent node = list; node != null; node = node.next) code--;
            return 1 / (code + 3000);
        }
        public static void main(String[] args) throws Exception {
            Descent list = null;
            for (int count = 0; count < 3000; count++) { Descent node = new Descent(); node.next = list; list = node; }
            descend(1000, list);
        }
    }"""
    launch = launch_of("-cp", compile_java(tmp_path, source), "Descent")
    with hosted(launch) as program, patch.multiple(budget, **BRIEF):
        *_, verdict = Analyser(launch, Scope()).analyse(wait_until(lambda: waiting_snapshot(program)))
    assert (open_lines(verdict), verdict.blind_spots) == ([(9, "division")], ())


KEEPERS = {
    "field": "try { work(); } catch (ArithmeticException e) { kept = e; } pause(); if (kept != null)\nthrow kept;",
    "finally": "try { work(); } finally { pause();\n}",
    "initialiser": "class Lazy { static int set() { try { work(); } catch (java.io.IOException e) {} return 0; }"
    " static int value = set(); } try { result = Lazy.value; } finally { pause();\n}",
    "supplier": "try { work(); } catch (ArithmeticException e) { kept = e; } pause(); if (kept != null)\n"
    "java.util.Optional.empty().orElseThrow(() -> kept);",
}


@pytest.mark.parametrize("keeper", KEEPERS)
def test_an_exception_that_is_kept_between_two_snapshots_keeps_the_light_red(tmp_path, keeper):
    source = f"""public class Keeper {{
        static RuntimeException kept;
        static int result;
        static void work() throws java.io.IOException {{ result = 1 / System.in.read(); }}
        static void pause() throws Exception {{ System.out.println("PAUSED"); System.in.read(); }}
        public static void main(String[] args) throws Exception {{ System.out.println("READY"); {KEEPERS[keeper]} }}
    }}"""
    launch = launch_of("-cp", compile_java(tmp_path, source), "Keeper")
    analyser = Analyser(launch, Scope())
    with hosted(launch) as program:
        *_, first = analyser.analyse(wait_until(lambda: waiting_snapshot(program)))
        assert (4, "division") in open_lines(first)
        replay_witnesses(first.as_event(), *launch.command.words)
        program.process.stdin.write(b"\0")
        program.process.stdin.flush()
        assert program.process.stdout.readline() == b"PAUSED\n"
        *_, second = analyser.analyse(wait_until(lambda: waiting_snapshot(program)))
    assert [line for line, _ in open_lines(second)] == [7]
