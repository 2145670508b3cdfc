"""Growing sequences on the real JDK. One is kept, and grown further, only if its last step showed something new."""

import random
import re
import subprocess
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from rddsa._analysis.program import Program
from tests.hosting import launch_of
from tests.java import PATIENCE, compile_java, hierarchy_of
from tests.sequences.calls import CONSTANTS, ELEMENTS, OBJECTS, PRIMITIVES, Call, SiteIndex, subclasses

IMPORTS = "import java.util.*; import java.util.concurrent.*; import java.util.stream.*;"
QUICK_JVM = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx256m")
ROUNDS = 6
_SEEDS = "{imports} class Seeds {{ static Object make(int n, Probe p) {{ switch (n) {{ {cases} }} return null; }} }}"
_NO_OBJECT = ("null", "threw")


@dataclass(frozen=True)
class Step:
    call: Call | None
    """Without one, the step is its one operand."""
    operands: tuple[int | str, ...]
    """The receiver, if any, comes first. A number is the result of that step, and a text is a seed."""
    is_interrupted: bool = False


@dataclass(frozen=True)
class Fact:
    topic: str
    condition: str


@dataclass(frozen=True)
class Run:
    steps: tuple[Step, ...]
    classes: tuple[str, ...]
    """Of each step's result."""
    facts: tuple[Fact, ...]
    """What was seen after the last step."""

    @property
    def subject(self):
        last = self.steps[-1]
        return self.classes[last.operands[0]] if last.call.has_receiver else last.call.owner

    @property
    def topics(self):
        return frozenset(fact.topic for fact in self.facts) - {"same", "result"}

    @property
    def news(self):
        """Runs that agree in this teach the same lesson."""
        facts = frozenset(re.sub(r"v\d+|-?[3-9]\d*|\d\d+", "", f.condition) for f in self.facts if f.topic != "same")
        return self.subject, self.steps[-1].call.method.ref, self.topics, facts


class Exploration:
    def __init__(self, folder, jdk, seed):
        self.folder, self.jdk, self._random = folder, jdk, random.Random(f"{seed} {jdk.release}")
        heirs = [
            f"Sub{n} {text} Sub{n}(Probe p) {{ this.p = p; }} }}"
            for n, text in enumerate(subclasses(hierarchy_of(jdk)))
        ]
        self._objects = [*OBJECTS, *(f"new Sub{n}(p)" for n in range(len(heirs)))]
        primitives = [seed for seeds in PRIMITIVES.values() for seed in seeds]
        seeds = dict.fromkeys(["null", *primitives, *ELEMENTS, *CONSTANTS, *self._objects])
        self._numbers = {seed: number for number, seed in enumerate(seeds)}
        cases = "".join(f"case {number}: return {seed};\n" for seed, number in self._numbers.items())
        source = _SEEDS.format(imports=IMPORTS, cases=cases)
        helpers = (Path(__file__).with_name(name) for name in ("Probe.java", "Explorer.java"))
        compile_java(folder, "\nclass ".join([source, *heirs]), *helpers, jdk=jdk, options=["-Xlint:none"])
        self.site_index = SiteIndex(Program(launch_of("-cp", folder, "Explorer", jdk=jdk).open_classes()))
        made = self._execute([(Step(None, (seed,)),) for seed in (*CONSTANTS, *self._objects)])
        self._class_of = {run.steps[0].operands[0]: run.classes[0] for run in made}
        self._seeds_for = cache(self._find_seeds)
        self._holders = defaultdict(list)
        """By class: the runs that have an object of it, and which step made that."""
        for run in made:
            self._keep(run)

    def _encode(self, step):
        operands = [f"v{each}" if isinstance(each, int) else f"s{self._numbers[each]}" for each in step.operands]
        if not step.call:
            return operands[0]
        method = ":".join((step.call.owner, *step.call.method.ref[1:]))
        return " ".join([method, "interrupted" if step.is_interrupted else "plain", *operands])

    def _execute(self, sequences):
        script = self.folder / "sequences.txt"
        script.write_text("".join(",".join(map(self._encode, steps)) + "\n" for steps in sequences))
        command = [self.jdk.tool("java"), *QUICK_JVM, "-cp", self.folder, "Explorer", script]
        rows, start = [], ["0"]
        while start:
            done = subprocess.run(
                [*command, *start], cwd=self.folder, check=True, capture_output=True, timeout=PATIENCE
            )
            rows += (line.split("\t") for line in done.stdout.decode().splitlines())
            start = re.findall(r"resume at (\d+)\Z", done.stderr.decode(errors="replace"))
        return [
            Run(
                sequences[int(number)],
                tuple(classes.replace(".", "/").split()),
                tuple(Fact(*fact.split(" ", 1)) for fact in facts if fact),
            )
            for number, classes, *facts in rows
        ]

    def _keep(self, run):
        last = run.steps[-1]
        is_filled = any(re.search(r"\(\) == [1-9]", fact.condition) for fact in run.facts)
        turns = 4 if is_filled and "threw" not in run.classes else 1  # An empty object has little to show.
        touched = [len(run.steps) - 1, *(each for each in last.operands if isinstance(each, int))]
        for index in touched:
            name = run.classes[index]
            if (
                name not in _NO_OBJECT
                and not name.startswith(("[", "Probe$Action", "Probe$Merger"))
                and "$$" not in name
            ):
                self._holders[name].extend([(run, index)] * turns)

    def _find_seeds(self, descriptor):
        return PRIMITIVES.get(descriptor) or [
            s for s, name in self._class_of.items() if self.site_index.fits(name, descriptor)
        ]

    def _with_call(self, run, call, receiver):
        """None if there are no arguments for it."""
        pick, chance = self._random.choice, self._random.random
        steps, operands = list(run.steps), [receiver] if call.has_receiver else []
        for descriptor in call.types:
            is_any, is_primitive = descriptor == "Ljava/lang/Object;", descriptor in PRIMITIVES
            earlier = [
                index
                for index, name in enumerate(run.classes)
                if not is_primitive
                and name not in _NO_OBJECT
                and "$$" not in name
                and self.site_index.fits(name, descriptor)
            ]
            seeds = ELEMENTS if is_any else self._seeds_for(descriptor)
            if earlier and (not seeds or chance() < (0.1 if is_any else 0.4)):
                operands.append(pick(earlier))
            elif not seeds:
                return None
            elif not is_primitive and chance() < 0.1:
                operands.append("null")
            elif (seed := pick(seeds)) in self._objects:
                operands.append(len(steps))
                steps.append(Step(None, (seed,)))
            else:
                operands.append(seed)
        is_interrupted = "java/lang/InterruptedException" in call.method.throws and chance() < 0.5
        return (*steps, Step(call, tuple(operands), is_interrupted))

    def _grow(self, makers, families):
        pick, chance = self._random.choice, self._random.random
        name = pick(families)
        run, index = pick(self._holders[name])
        if chance() < 0.15:  # Wraps or copies an object.
            calls = pick(makers)
        elif chance() < 0.15 and run.steps[-1].call:  # A second call may give what the first gave.
            return (*run.steps, run.steps[-1])
        else:
            calls = self.site_index.calls_on(name)
            calls = [call for call in calls if call.is_modelled] or calls if chance() < 0.6 else calls
        return self._with_call(run, pick(calls), index) if calls else None

    def _turns(self, name):
        """Classes with more models get more, except for values and exceptions, which have little state."""
        if (name.startswith(("java/lang/", "Sub")) and "StringBu" not in name) or name.endswith("Exception"):
            return 1
        return 2 + min(sum(call.is_modelled for call in self.site_index.calls_on(name)), 24) // 2

    def explore(self, tries):
        """Answers the runs that each showed something new."""
        makers, found = list(self.site_index.makers().values()), {}
        nothing = Run((), (), ())
        batch = [
            self._with_call(nothing, call, None)
            for calls in makers
            for call in calls
            for _ in range(1 if call.method.is_static else 5)
        ]
        for _ in range(ROUNDS):
            for run in self._execute(list(dict.fromkeys(filter(None, batch)))):
                if found.setdefault(run.news, run) is run:
                    self._keep(run)
            families = [name for name in self._holders for _ in range(self._turns(name))]
            batch = [self._grow(makers, families) for _ in range(tries // ROUNDS)]
        return list(found.values())
