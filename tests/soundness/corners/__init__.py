# ruff: noqa: E501
"""Seeded small programs in the corners of the language, where the order of events is easy to get wrong.

Each program takes a few features and nests them at random: any block may write a place, wait for input, probe a value,
or set off more code by some indirect route. Values are 0, 1 and 2, and a probe has a site for each, so one of its sites
really fails. An analysis that misses the real value calls that site safe.

The programs keep three promises, on which the comparison with real runs rests:

- Each read takes one bit, and what happens depends on those bits alone. Threads take turns, and never deadlock.
- A handler first shows its exception to `Log`. Unlike printing, that costs the analysis nothing.
- A line that throws an exception which it did not make ends in `RETHROWS`; one that only makes it, in `MAKES`.
"""

import random

from tests.soundness.corners.calls import Calls
from tests.soundness.corners.exceptions import Exceptions
from tests.soundness.corners.initialisers import Initialisers
from tests.soundness.corners.objects import Objects
from tests.soundness.corners.statements import TOP, Where
from tests.soundness.corners.threads import Threads

FEATURES = {
    "initialisers": 25, "objects": 14, "functions": 12, "callbacks": 6, "reflection": 9, "handles": 8, "exceptions": 8,
    "large": 8, "monitor": 5, "lock": 5, "finaliser": 1,
}  # fmt: skip
"""With their weights."""


class Corners(Initialisers, Objects, Calls, Exceptions, Threads):
    """Chooses a program's features, and puts its parts together."""

    def __init__(self, seed):
        self.name, self.random = f"P{seed}", random.Random(seed)
        self.features = set(self.random.choices(list(FEATURES), FEATURES.values(), k=self.pick(1, 1, 2)))
        self.features.update(
            self.when(self.chance(0.7 if self.features & {"monitor", "lock"} else 0.3), "initialisers"),
            self.when(self.chance(0.2), "idle"),
        )
        if "monitor" in self.features:
            self.features.discard("lock")
        self.has_threads = self.has("monitor") or self.has("lock")
        self.members, self.set_up, self.serial, self.reads_left = {}, [], 0, self.pick(2, 3, 3, 4)
        self.types = self._make_types() if self.has("initialisers") else []
        self.has_instances, self.has_litter_in_a_static = self.chance(0.2), self.chance(0.6)
        self.is_worker_plain = self.chance(0.5)
        """If so it runs no initialiser, and an initialiser can wait for it without a deadlock."""
        self.places = self._choose_places()

    def _choose_places(self):
        """Few, so that writes and probes meet."""
        places = ["a", self.pick("a", "b")]
        if self.has("objects") and self.chance(0.6):  # Otherwise only the class writes its fields, and has invariants.
            places = ["c.v", "d.v", self.pick("a", "c.w")]
        if self.has("large"):
            self.member("big", f"static int[] big = new int[{self.pick(3, 20000, 20000)}];")
            self.set_up.append(f"big[{self.pick(0, 1)}] = {self.pick(1, 2)};")
            places += ["big[0]", self.pick("big[1]", "big[a & 1]")]
        return places

    def main_steps(self, where):
        steps = [self.exercise(feature, where) for feature in sorted(self.features - {"idle"})]
        steps.append(self.block(where, 0, 1))
        self.random.shuffle(steps)
        return [line for step in steps for line in step]

    def generate(self):
        where = Where(TOP, variables=("x",), is_main=True)
        parts = [lambda: self.main_steps(where)]
        parts += [lambda declared=declared: self.declare_type(declared) for declared in self.types]
        parts += self.when(self.has("objects"), self.declare_cell)
        # Whichever part is written first has the most reads to spend.
        written = {position: parts[position]() for position in self.random.sample(range(len(parts)), len(parts))}
        main = written.pop(0)
        if self.has("exceptions"):
            main += self.rethrow(where)
        results = [f"{declared.name}.{declared.variable}" for declared in self.types] + self.places[:1]
        results += self.when(self.has("objects"), "c.v", "d.v - d.w + 1", "d.v - d.w + 1")
        # A class that no probe names may be reached by an indirect route alone.
        for result in self.random.sample(results, min(len(results), self.pick(0, 1, 2) + self.has("objects"))):
            main += self.probe(where, result)
        main += self.probe(where, self.pick(self.places[0], None), is_caught=False)
        start = [f"int x = {self.pick('0', '1', 'input()')};"]
        if self.has("idle"):
            idle = "static final class Idle extends Thread { public void run() { try { Thread.sleep(9999999); } catch (InterruptedException e) { } } }"
            self.member("Idle", idle)
            self.set_up.append("Thread idle = new Idle(); idle.setDaemon(true); idle.start();")
        lines = [
            "import java.lang.annotation.*; import java.lang.invoke.*; import java.lang.reflect.*; import java.util.*;",
            "import java.util.concurrent.Semaphore; import java.util.concurrent.atomic.*; import java.util.concurrent.locks.*; import java.util.function.*;",
            f"public class {self.name} {{",
            f"static int a = {self.pick(0, 1)}, b, t;",
            "static int input() { try { return System.in.read() & 1; } catch (java.io.IOException e) { return 1; } }",
            "static class Log { static Consumer<Throwable> hook; static void note(Throwable e) { if (hook != null) hook.accept(e); } }",
            *(line for member in self.members.values() for line in member),
            *(line for position in sorted(written) for line in written[position]),
            *self.when(self.chance(0.05), "static { t = input(); }"),
            "public static void main(String[] args) throws Throwable {",
            *self.set_up,
            *start,
            *main,
            "}",
            "}",
        ]
        return "\n".join(lines) + "\n"

    def arguments(self):
        return ["", ""]
