"""The grammar's plain expressions and statements, and the choice among the routes that the features add."""

from dataclasses import dataclass, replace

RETHROWS, MAKES = "// rethrows", "// makes"
REPORT = "catch (RuntimeException | Error {0}) {{ Log.note({0});"


@dataclass(frozen=True)
class Where:
    """What a block may do. Code of a lower rank never calls a higher one, so only loops on input repeat."""

    rank: int
    depth: int = 1
    variables: tuple[str, ...] = ()
    is_main: bool = False

    @property
    def inner(self):
        return replace(self, depth=self.depth - 1)


LEAF, METHOD, TOP = range(3)


class Statements:
    """Each method answers Java: an expression, or a list of lines."""

    def pick(self, *choices):
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def chance(self, probability):
        return self.random.random() < probability

    def has(self, feature):
        return feature in self.features

    def when(self, condition, *choices):
        return choices if condition else ()

    def fresh(self, prefix):
        self.serial += 1
        return f"{prefix}{self.serial}"

    def member(self, name, declare):
        """Declares it on first use, so that a program holds nothing that it does not need."""
        if name not in self.members:
            self.members[name] = []
            self.members[name] = declare() if callable(declare) else [declare]
        return name

    # ---- expressions

    def constant(self):
        return self.pick("0", "1", "1", "2")

    def telling_constant(self, where):
        """`main` writes low values and other code high ones, so that a write which is overlooked shows."""
        return self.pick("0", "1") if where.is_main else self.pick("2", "2", "2", "1")

    def static_of(self, owner):
        """Through any subtype, which the access does not initialise."""
        heirs = [t for t in self.types if owner in t.ancestry]
        return f"{self.pick(owner, *heirs).name}.{owner.variable}"

    def variable_of(self, owner):
        """By name, or from an object that may have been made before its class was ready."""
        if owner.kind != "class" or not self.has_instances:
            return self.static_of(owner)
        holder = f"Holder{owner.number}"
        self.member(holder, f"static class {holder} {{ static final {owner.name} made = new {owner.name}(); }}")
        return f"{holder}.made.own{owner.number}()"

    def place(self, where):
        variable = [t for t in self.types if not t.is_final]
        if variable and self.chance(0.2):
            return self.static_of(self.pick(*variable))
        return self.pick(self.places[0], *self.places, *self.places, *where.variables)

    def value(self, where):
        if self.types and self.chance(0.45):
            return self.variable_of(self.pick(*self.types))
        if self.has("objects") and self.chance(0.15):
            return self.pick("c.k", "d.k")
        return self.place(where)

    def read(self):
        self.reads_left -= 1
        return "input()" if self.reads_left >= 0 else self.constant()

    def number(self, where):
        return self.pick(
            *[lambda: self.telling_constant(where)] * 3,
            lambda: self.value(where),
            lambda: self.value(where),
            self.read,
            lambda: f"({self.value(where)} + {self.pick('1', self.read)}) % 3",
        )

    def condition(self, where):
        return self.pick(
            lambda: f"{self.read()} == 1",
            lambda: f"{self.value(where)} {self.pick('==', '!=')} {self.constant()}",
            lambda: f"{self.value(where)} == {self.value(where)}",
        )

    # ---- statements

    def block(self, where, *counts):
        return [line for _ in range(self.pick(*counts)) for line in self.statement(where)]

    def statement(self, where):
        if where.depth < 0:
            return self.simple(where)
        choices = [self.simple] * 4 + [self.action] * 3 + [self.write_act_probe] * (4 if where.is_main else 1)
        choices += [self.branch, *self.when(where.is_main or self.has("large"), self.loop)]
        choices += self.when(self.has("exceptions"), self.handler, self.handler)
        choices += self.when(self.has_threads, *[self.locked] * 2)
        return self.random.choice(choices)(where)

    def simple(self, where):
        choices = [self.write] * 5 + [self.probe, self.pause, self.pause]
        choices += self.when(self.has("exceptions"), self.fail, self.rethrow)
        choices += self.when(self.types and where.rank == TOP and not where.is_main and self.chance(0.3), self.fail)
        choices += self.when(self.has("objects"), self.copy, self.copy)
        choices += self.when(self.has("lock"), self.let_go)
        return self.random.choice(choices)(where)

    def write(self, where):
        return [f"{self.place(where)} = {self.number(where)};"]

    def pause(self, where):
        return [f"{self.pick('t', lambda: self.place(where))} = {self.read()};"]

    def probe(self, where, subject=None, is_caught=True):
        seen, values = self.fresh("p"), [0, 1, 2]
        if self.has("objects") and not subject and self.chance(0.3):
            claim = self.pick(
                "c == d", "c.next == d.next", "c.next == null", "d.next == c", "d.next != d", "c.v == c.w"
            )
            lines = [f"assert {claim};", f"assert !({claim});"]
            return ["try {", *lines, f"}} {REPORT.format(seen)} }}"] if is_caught else lines
        if not subject and self.chance(0.5 if self.has("objects") or self.has("large") else 0.1):
            pairs = self.when(self.has("objects"), "c.v - c.w", "d.v - d.w", "d.v - d.w")
            subject, values = self.pick(*pairs, lambda: f"{self.value(where)} - {self.value(where)}"), [-1, 0, 1]
        lines = [f"t = 1 / ({seen} - {value});" for value in values]
        if is_caught:
            lines = ["try {", *lines, f"}} {REPORT.format(self.fresh('e'))} }}"]
        return [f"int {seen} = {subject or self.value(where)};", *lines]

    def write_act_probe(self, where, route=None):
        place = self.pick(self.places[0], lambda: self.place(where))
        write = f"{place} = {self.pick(*[self.telling_constant(where)] * 2, self.read)};"
        return [write, *(route or self.action)(where), *self.probe(where, place)]

    def branch(self, where):
        otherwise = ["} else {", *self.block(where.inner, 1)] if self.chance(0.4) else []
        return [f"if ({self.condition(where)}) {{", *self.block(where.inner, 1), *otherwise, "}"]

    def loop(self, where):
        lap = self.fresh("i")
        head = f"for (int {lap} = 0; {lap} < 2; {lap}++)"
        if where.is_main and self.chance(0.5):
            head = "while (input() == 0)"
        return [head + " {", *self.block(replace(where, depth=0) if where.depth > 0 else where.inner, 1, 2), "}"]

    def action(self, where):
        """Something that runs code which is written elsewhere."""
        routes = self.routes(where)
        choices = [*routes.values()] * 4 + list(self.when(where.rank > LEAF, self.call))
        return self.random.choice(choices or [self.simple])(where)

    def routes(self, where):
        """Those of the program's features that this block may use."""
        routes = {"initialisers": self.use_type}
        if where.rank > LEAF:
            routes |= {"objects": self.use_object, "functions": self.use_function, "callbacks": self.call_back}
            routes |= {"reflection": self.reflect, "handles": self.use_handle}
        if where.is_main or self.is_worker_plain:
            routes |= {"monitor": self.meet_worker, "lock": self.meet_worker}
        if where.is_main:
            routes["finaliser"] = self.finalise
        return {feature: route for feature, route in routes.items() if self.has(feature)}

    def exercise(self, feature, where):
        """A statement of `main` that is sure to use the feature."""
        if feature == "exceptions":
            return self.handler(where)
        if feature == "large":
            place = self.pick(*self.places[-2:])
            test = [f"if ({place} {self.pick('==', '!=')} {self.constant()}) {{", *self.pick([], self.simple(where))]
            return [*test, "System.out.println();", "}", *self.loop(where), *self.probe(where, place)]
        if feature in ("monitor", "lock"):
            return [*self.locked(where), *self.meet_worker(where)]
        route = self.routes(where)[feature]
        if feature == "initialisers" and self.chance(0.15):
            route = self.call_on_two_paths
        return self.write_act_probe(where, route) if self.chance(0.5) else route(where)

    def keep_result(self, where, expression):
        pending = self.pick("", "", "", lambda: f"{self.value(where)} * ")
        return [f"{self.pick('t', lambda: self.place(where))} = {pending}{expression};"]

    def guarded(self, *lines):
        caught = self.fresh("e")
        return ["try {", *lines, f"}} catch (Throwable {caught}) {{ Log.note({caught}); }}"]

    def body(self, header, rank, returns=True):
        where = Where(rank, depth=self.pick(-1, 0))
        if not returns:
            return [header + " {", *self.block(where, 1, 1, 2), "}"]
        if self.types and self.chance(0.25):
            return [header + " {", f"return {self.static_call()};", "}"]
        lines = self.block(where, 1, 1, 2)
        if self.chance(0.4):  # The first call differs from all later ones, and may be the one that a snapshot shows.
            flag = self.fresh("hasRun")
            self.member(flag, f"static boolean {flag};")
            lines = [
                f"if ({flag}) return {self.pick(0, 1)};",
                f"{flag} = true;",
                "t = input();",
                *lines[: self.pick(0, None)],
            ]
        return [header + " {", *lines, f"return {self.number(where)};", "}"]

    def static_call(self):
        used = self.pick(*self.types)
        return f"{used.name}.{self.pick('one', 'one', 'get')}{used.number}()"

    def call_on_two_paths(self, where):
        """What an analysis has learnt of a call on one path need not hold on another."""
        call = f"t = {self.member('relay', lambda: [f'static int relay() {{ return {self.static_call()}; }}'])}();"
        return ["if (input() == 1) {", *[call] * self.pick(1, 2), "} else {", *[call] * self.pick(1, 2), "}"]

    def leaf(self):
        name = self.pick("leaf0", "leaf0", "leaf1")
        return self.member(name, lambda: self.body(f"static int {name}()", LEAF))

    def call(self, where):
        if where.rank == TOP and self.chance(0.5):
            return self.keep_result(where, self.member("work", lambda: self.body("static int work()", METHOD)) + "()")
        return self.keep_result(where, self.leaf() + "()")
