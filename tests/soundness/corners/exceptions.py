# ruff: noqa: E501
"""Exceptions that are raised at one time and thrown again at another."""

from tests.soundness.corners.statements import MAKES, REPORT, RETHROWS, Statements


class Exceptions(Statements):
    def oops(self):
        return self.member("Oops", "static final class Oops extends RuntimeException {}")

    def fail(self, where):
        return [
            self.pick(
                lambda: f"t = 1 / {self.pick(self.read, lambda: self.value(where))};",
                lambda: f"if ({self.condition(where)}) throw new {self.oops()}();",
                lambda: f"if ({self.condition(where)}) {self.keep(f'new {self.oops()}()')} {MAKES}" if self.has("exceptions") else "t = 1 / a;",
            )
        ]  # fmt: skip

    def keeper(self):
        """How this program stores an exception, and how it gets it back."""
        if "kept" not in self.members:
            declaration, self._store, self._stored = self.pick(
                *[("static RuntimeException kept;", "kept = {};", "kept")] * 3,
                ("static Object kept;", "kept = {};", "(RuntimeException) kept"),
                ("static RuntimeException[] kept = {null};", "kept[0] = {};", "kept[0]"),
                ("static AtomicReference<RuntimeException> kept = new AtomicReference<>();", "kept.set({});", "kept.get()"),
                ("static Deque<RuntimeException> kept = new ArrayDeque<>();", "kept.push({});", "kept.peek()"),
            )  # fmt: skip
            self.member("kept", declaration)
        return self._store, self._stored

    def keep(self, exception):
        return self.keeper()[0].format(exception)

    def rethrow(self, where):
        kept = self.keeper()[1]
        throwing = self.pick(*[f"throw {kept}"] * 4, f"Optional.empty().orElseThrow(() -> {kept})")
        return [f"if ({kept} != null) {throwing}; {RETHROWS}"]

    def handler(self, where):
        caught, inner = self.fresh("e"), where.inner
        tried = ["try {", *self.block(inner, 0, 1), *self.fail(where)]
        opening = f"}} catch (RuntimeException {caught}) {{ Log.note({caught});"
        again = f"if ({self.pick('true', lambda: self.condition(where))}) throw {caught}; {RETHROWS}"
        return self.pick(
            *[lambda: [*tried, opening, self.keep(caught), "}", *self.pause(where)]] * 3,
            lambda: [*tried, opening, *self.block(inner, 0, 1), *self.pause(where), again, "}"],
            lambda: [*tried, f"}} {REPORT.format(caught)}", f"throw {caught}; {RETHROWS}", "} finally {", *self.pause(where), f"}} {RETHROWS}"],
        )  # fmt: skip
