# ruff: noqa: E501
"""Classes, interfaces and enums that are initialised on first use, and the ways to set that off."""

from dataclasses import dataclass, field

from tests.soundness.corners.statements import TOP, Statements, Where


@dataclass
class Type:
    """A class, interface or enum that is initialised on first use."""

    number: int
    kind: str
    parents: list["Type"] = field(default_factory=list)
    is_final: bool = False
    """Of its one static field."""

    @property
    def name(self):
        return f"K{self.number}"

    @property
    def variable(self):
        return f"v{self.number}"

    @property
    def ancestry(self):
        return [self, *(above for parent in self.parents for above in parent.ancestry)]


class Initialisers(Statements):
    def _make_types(self):
        types = []
        for number in range(self.pick(1, 2, 2, 2, 3)):
            kind = self.pick(*["class"] * 6, "interface", "interface", *["enum"] * (6 if self.has("reflection") else 1))
            classes = [t for t in types if t.kind == kind == "class" and self.chance(0.75)]
            interfaces = [t for t in types if t.kind == "interface" and self.chance(0.75)]
            types.append(Type(number, kind, classes[-1:] + interfaces, kind == "interface" or self.chance(0.35)))
        return types

    def use_type(self, where):
        used = self.pick(*self.types, *self.when(where.is_main, self.types[-1]))
        name, number = used.name, used.number
        if used.kind == "enum" and self.chance(0.7):
            return self.keep_result(where, self.use_enum(name))
        if self.chance(0.15):
            by_name = (
                f'Class.forName("{self.name}${name}");',
                f"MethodHandles.lookup().ensureInitialized({name}.class);",
            )
            return self.guarded(self.pick(by_name[0], *by_name))
        expression = self.pick(
            lambda: self.static_of(used),
            f"{name}.one{number}()",
            f"{name}.get{number}()",
            *self.when(used.kind == "class", f"(new {name}() == null ? 0 : 1)", f"(new {name}() == null ? 0 : 1)"),
            *self.when(used.kind == "interface", f"(({name}) () -> 1).run()", f"new {name}() {{ public int run() {{ return 1; }} }}.run()"),
            f"new {name}[1].length",
        )  # fmt: skip
        lines = self.keep_result(where, expression)
        return self.guarded(*lines) if self.chance(0.15) else lines

    def annotation(self, kind, value):
        """The JDK makes its object, and initialises an enum that its value names."""
        tag = f"Tag{kind}"
        declaration = f"@Retention(RetentionPolicy.RUNTIME) @interface {tag} {{ {kind} value(); }}"
        self.member(tag, f"{declaration} @{tag}({value}) static class With{tag} {{}}")
        return f"With{tag}.class.getAnnotation({tag}.class)"

    def use_enum(self, name):
        def annotated():
            return f"({self.annotation(name, f'{name}.B')} == null ? 0 : 1)"

        return self.pick(
            f"{name}.B.ordinal()",
            f"{name}.values().length",
            f'{name}.valueOf("B").ordinal()',
            f'Enum.valueOf({name}.class, "B").ordinal()',
            f"EnumSet.{self.pick('allOf', 'noneOf')}({name}.class).size()",
            f"new EnumMap<{name}, String>({name}.class).size()",
            f"{name}.class.getEnumConstants().length",
            f"switch ({name}.B) {{ case A -> 0; case B -> 1; }}",
            annotated,
            annotated,
        )

    def declare_type(self, declared):
        name, number, variable, where = declared.name, declared.number, declared.variable, Where(TOP, depth=0)
        classes = [t.name for t in declared.parents if t.kind == "class"]
        interfaces = [t.name for t in declared.parents if t.kind == "interface"]
        lines = [f"{'static ' if declared.kind == 'class' else ''}{declared.kind} {name}"]
        lines[0] += "".join(f" extends {parent}" for parent in classes)
        if interfaces:
            lines[0] += f" {'extends' if declared.kind == 'interface' else 'implements'} {', '.join(interfaces)}"
        lines[0] += " { A, B;" if declared.kind == "enum" else " {"
        steps = [self.block(where, 0, 1), self.write(where) if self.chance(0.6) else []]
        steps += [self.pause(where) if self.chance(0.25) else []]
        heirs = [t for t in self.types if t is not declared and declared in t.ancestry and not t.is_final]
        if heirs and self.chance(
            0.4
        ):  # A subtype waits for this initialiser, and its statics can be written meanwhile.
            steps.append([f"{self.static_of(self.pick(*heirs))} = 2;"])
        if self.has_instances and self.chance(0.5):
            steps.append([f"t = {self.variable_of(declared)};"])
        if self.has_threads:
            steps.append(self.pick(self.locked(where), *self.when(self.has("lock"), self.let_go(where))))
        self.random.shuffle(steps)
        if self.chance(0.2):  # One that only computes its value may be run ahead of time.
            steps = []
        before, after = ([line for step in some for line in step] for some in (steps[:2], steps[2:]))
        others = [self.variable_of(other) for other in self.types if other is not declared] or ["a"]
        computed = self.pick(*others), f"({self.pick('a', *others)} + 1) % 3"
        first = self.pick(lambda: self.number(where), *computed, "2", "1 + input()")
        if declared.kind == "interface":
            lines += [f"int {variable} = first{number}();", "int run();"]
            lines += [f"static int first{number}() {{", *before, *after, f"return {first};", "}"]
            lines += self.when(self.chance(0.7), f"default void extra{number}() {{}}")
        else:
            lines.append(f"static {'final ' if declared.is_final else ''}int {variable};")
            if declared.is_final or self.chance(0.6 if declared.parents else 0.9):
                lines += ["static {", *before, f"{variable} = {first};", *after, "}"]
            lines += self.when(self.has_instances, f"int own{number}() {{ return {variable}; }}")
            lines += self.when(interfaces, "public int run() { return 0; }")
        return [
            *lines,
            f"static int one{number}() {{ return 1; }}",
            f"static int get{number}() {{ return {variable}; }}",
            "}",
        ]
