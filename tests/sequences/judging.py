"""Writing runs out as programs, and asking whether the analysis allows all that really happened in them.

A *mark* is a division by zero, caught on the spot, under a condition that held in the real run. Each mark that the
program really reaches must be an open site, and so must a call that really raised an error.
"""

import itertools
import random
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from rddsa._analysis.calls import ForwardAnalysis
from rddsa._analysis.escapes import open_sites
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.program import Program
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.threads import EntryPoint, start_threads
from rddsa._analysis.types import Types
from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.names import parse_signature
from rddsa._frontend.snapshot.model import MainState
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._provers.backward.prover import Formulas
from rddsa._provers.prover import Problem, Status
from rddsa._smt.solver import Solver
from tests.hosting import hosted, launch_of
from tests.java import compile_java
from tests.sequences.exploration import IMPORTS, QUICK_JVM, Run
from tests.soundness.model_calls import source_type

_PROOF_STEPS, _PAUSE_MS, _MAX_FACTS = 200, 5000, 5
_WITH_THREADS = ("Executor", "Timer", "Future")
_DRIVER = """
class Driver {{
    public static void main(String[] args) throws Throwable {{
        System.setErr(new java.io.PrintStream(new java.io.ByteArrayOutputStream()));
        for (int n = 0; n < {count}; n++) call(n, "before");
        System.out.println("READY");
        System.in.read();
        for (int n = 0; n < {count}; n++) {{
            call(n, "after");
            System.out.println(Class.forName("S" + n).getDeclaredField("reached").get(null));
        }}
        Runtime.getRuntime().halt(0);
    }}

    static void call(int n, String name) throws Exception {{
        try {{
            Class.forName("S" + n).getDeclaredMethod(name).invoke(null);
        }} catch (java.lang.reflect.InvocationTargetException differsFromItsFirstRun) {{
        }}
        Thread.interrupted();
    }}
}}"""


def expression(step):
    operands = [f"v{each}" if isinstance(each, int) else each for each in step.operands]
    if not step.call:
        return operands[0]
    owner, name = source_type(f"L{step.call.owner};"), step.call.method.ref.name
    head = f"(({owner}) {operands.pop(0)}).{name}" if step.call.has_receiver else f"{owner}.{name}"
    arguments = (f"({source_type(t)}) ({each})" for t, each in zip(step.call.types, operands, strict=True))
    return f"{f'new {owner}' if name == '<init>' else head}({', '.join(arguments)})"


def _result_type(step):
    result = parse_signature(step.call.method.ref.descriptor).result
    return (
        "Object" if step.call.method.ref.name == "<init>" or len(result) > 1 else result != "V" and source_type(result)
    )


def _interrupt(step):
    return "Thread.currentThread().interrupt(); " if step.is_interrupted else ""


def statement(run, index):
    step, outcome = run.steps[index], run.classes[index]
    if outcome == "threw":
        text = f"try {{ {expression(step)}; }} catch (Throwable e) {{ }}"
    else:
        text = f"{expression(step)};" if outcome == "null" else f"Object v{index} = {expression(step)};"
    return _interrupt(step) + text + (" Thread.interrupted();" if step.is_interrupted else "")


@dataclass(frozen=True)
class Trial:
    run: Run
    cut: int
    """The steps before this one run before the snapshot. With none, it is judged from the start."""

    @property
    def facts(self):
        """An exception comes first, and then what is out of the ordinary."""
        return sorted(self.run.facts, key=lambda fact: fact.topic in ("result", "same"))[:_MAX_FACTS]

    def lines(self, name):
        """The call is on the third line, and each mark on its own from the fifth."""
        run, last = self.run, self.run.steps[-1]
        kept = [index for index in range(self.cut) if run.classes[index] not in ("null", "threw")]
        before = " ".join(statement(run, index) for index in range(self.cut))
        after = " ".join(statement(run, index) for index in range(self.cut, len(run.steps) - 1))
        subject = f"p.subject = v{last.operands[0]}; " if last.call.has_receiver else ""
        has_thrown = run.classes[-1] == "threw"
        result = f"{_result_type(last)} r = " if _result_type(last) else ""
        marks = [
            f"if ({fact.condition}) try {{ int z = 1 / 0; }} catch (ArithmeticException x) {{ reached |= {1 << n}; }}"
            for n, fact in enumerate(self.facts)
        ]
        return [
            f"abstract class {name} {{ static int reached; static Probe probe; "
            + "".join(f"static Object s{index}; " for index in kept)
            + f"static void before() throws Throwable {{ Probe p = probe = new Probe(); {before} "
            + "".join(f"s{index} = v{index}; " for index in kept)
            + "}",
            f"static void after() throws Throwable {{ Probe p = {'probe' if self.cut else 'new Probe()'}; "
            + "".join(f"Object v{index} = s{index}; " for index in kept)
            + f"{after} {subject}p.armed = true; {_interrupt(last)}",
            f"try {{ {result}{expression(last)};",
            ("} catch (Throwable e) { " if has_thrown else "") + "p.armed = false;",
            *marks,
            "} } }" if has_thrown else "} finally { } } }",
        ]

    def __str__(self):
        steps = [statement(self.run, index) for index in range(len(self.run.steps) - 1)]
        steps.insert(self.cut, "/* snapshot */" if self.cut else "/* start */")
        return f"{' '.join(steps)} {_interrupt(self.run.steps[-1])}{expression(self.run.steps[-1])};"


def _in_turn(groups):
    return [each for row in itertools.zip_longest(*groups) for each in row if each]


def _spread(runs, *keys):
    """Orders the runs so that any first part of them is as varied as it can be, by the first key above all."""
    if not keys:
        return runs
    groups = defaultdict(list)
    for run in runs:
        groups[keys[0](run)].append(run)
    return _in_turn(_spread(group, *keys[1:]) for group in groups.values())


def choose_trials(runs, count, seed):
    chooser = random.Random(seed)
    runs = [run for run in runs if run.steps[-1].call.is_known and run.facts]
    chooser.shuffle(runs)
    runs.sort(key=lambda run: not run.steps[-1].call.is_modelled or run.subject.startswith(("Probe", "Sub")))
    frequency = Counter(topic for run in runs for topic in run.topics)

    def rarest_topic(run):
        return min(sorted(run.topics), key=frequency.get, default=None)

    def lesson(run):
        """Its exception if it has one, or else its method."""
        return next((f.condition for f in run.facts if f.topic == "error"), run.steps[-1].call.method.ref.name)

    trials = []
    for run in _spread(runs, rarest_topic, lesson, lambda run: run.subject):
        # A call that is opaque makes the analysis allow anything, so it goes before the snapshot.
        unknown = [index + 1 for index, step in enumerate(run.steps) if step.call and not step.call.is_known]
        cuts = {cut for cut in (0, len(run.steps) - 2, len(run.steps) - 1) if cut >= max(unknown, default=0)}
        if any(word in name for name in run.classes for word in _WITH_THREADS):
            cuts &= {0}  # The snapshot is shared, so it must hold no thread of another sequence.
        if cuts:
            trials.append(Trial(run, chooser.choice(sorted(cuts))))
    return trials[:count]


class Analysis:
    """The forward analysis and the backward one, on many entry points of one compiled folder."""

    def __init__(self, launch):
        self._program = Program(launch.open_classes())
        self._types, self._solver = Types(self._program.hierarchy), Solver()

    def open_among(self, name, snapshot, wanted):
        """Of these lines and kinds of site in the class, those that are not proved.

        None beside an opaque call or a blind spot: then the models claim next to nothing, and the analysis is slow.
        """
        entry = EntryPoint(name, self._program.hierarchy.get(name).methods["after", "()V"])
        analysis = ForwardAnalysis(self._program, self._types, InitialHeap(snapshot, self._program, lambda _: True))
        forward = ForwardResult(analysis, start_threads(analysis, entry, at_launch=True))
        until_opaque = Deadline().only_while(lambda: not analysis.opaque)
        if not forward.advance(until_opaque) or analysis.opaque or analysis.blind_spots:
            return None
        failures = defaultdict(list)
        for site, found in open_sites(analysis, count_caught=True).items():
            if site.method.owner == name and (site.line, site.kind) in wanted:
                failures[site.line, site.kind] += found
        prover = Formulas(Problem(forward, self._solver, wants_lemmas=False))

        def is_proved(found):
            outcomes = prover.decide(found, Deadline().within_steps(_PROOF_STEPS))
            return all(failure in outcomes and outcomes[failure].status is Status.REFUTED for failure in found)

        return {place for place, found in failures.items() if not is_proved(found)}


def compile_beside(folder, jdk, lines):
    compile_java(folder, "\n".join(lines), jdk=jdk, options=["-Xlint:none", "-cp", folder])


def contradictions(trials, folder, jdk, tally: Counter):
    """Yields a sentence for each real observation that the analysis rules out."""
    lines, starts = [IMPORTS + _DRIVER.format(count=len(trials)).replace("\n", " ")], []
    for number, trial in enumerate(trials):
        starts.append(len(lines) + 1)
        lines += trial.lines(f"S{number}")
    compile_beside(folder, jdk, lines)
    launch = launch_of(*QUICK_JVM, "-cp", folder, "Driver", jdk=jdk)
    with hosted(launch, _PAUSE_MS) as program:
        live = replace(program.snapshot(), threads=(), main_state=MainState.PENDING)
        reached = list(map(int, program.process.communicate(b"\n")[0].split()))
    analysis = Analysis(launch)
    for number, (trial, start, marks) in enumerate(zip(trials, starts, reached, strict=True)):
        seen = {(start + 4 + n, "division"): fact for n, fact in enumerate(trial.facts) if marks >> n & 1}
        if marks & 1 and trial.facts[0].topic == "error":
            seen[start + 2, "library"] = replace(trial.facts[0], topic="site")
        allowed = analysis.open_among(f"S{number}", live if trial.cut else state_at_start([], 0), seen)
        if allowed is None:
            tally.update(opaque=1)
            continue
        tally.update(sequences=1, live=bool(trial.cut), observations=len(seen))
        if missed := [f"{fact.topic}: {fact.condition}" for place, fact in seen.items() if place not in allowed]:
            yield f"{trial}  // ruled out: {'; '.join(missed)}"
