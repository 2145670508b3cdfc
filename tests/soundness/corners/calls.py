# ruff: noqa: E501
"""Calls whose target is a value: lambdas, method references, callbacks, reflection and handles."""

from tests.soundness.corners.statements import LEAF, Statements, Where


class Calls(Statements):
    def shape(self):
        """An object with a method that is inherited, overridden or a default."""

        def declare():
            lines = ["interface Shape {", *self.body("default int size()", LEAF), "}"]
            lines += ["static class Plain implements Shape {", *(self.body("public int size()", LEAF) if self.chance(0.5) else ()), "}"]  # fmt: skip
            lines += ["static class Fancy extends Plain {", *(self.body("public int size()", LEAF) if self.chance(0.6) else ()), "}"]  # fmt: skip
            return [*lines, f"static Plain shape = new {self.pick('Plain', 'Fancy', 'Fancy')}();"]

        return self.member("shape", declare)

    def numbers(self):
        return self.member("list", "static List<Integer> list = new ArrayList<>(List.of(1));")

    def supplier(self, where):
        """An `IntSupplier`, as it is written."""
        used = self.pick(*self.types) if self.types else None
        return self.pick(
            lambda: f"{self.name}::{self.leaf()}",
            lambda: f"() -> {self.pick(*self.places)} = 2",
            lambda: f"{self.shape()}::size",
            lambda: (
                f"{self.member('capture', 'static IntSupplier capture(int k) { return () -> k; }')}({self.number(where)})"
            ),
            lambda: f"{self.counter()}::{self.pick('incrementAndGet', 'getAndDecrement', 'get', 'intValue')}",
            lambda: self.pick(f"{self.numbers()}::size", '"ab"::length', "Integer.valueOf(1)::intValue"),
            *self.when(used, *[lambda: f"{used.name}::{self.pick('one', 'get')}{used.number}"] * 2),
            *self.when(self.has("objects"), "c::get"),
        )

    def counter(self):
        return self.member("counter", "static AtomicInteger counter = new AtomicInteger(1);")

    def use_function(self, where):
        classes = [t.name for t in self.types if t.kind == "class"]
        kind, made, call = self.pick(
            *[lambda: ("IntSupplier", self.supplier(Where(LEAF)), "{}.getAsInt()")] * 4,
            lambda: ("ToIntFunction<Shape>", "Shape::size", f"{{}}.applyAsInt({self.shape()})"),
            lambda: ("IntBinaryOperator", self.pick("Math::floorMod", "Math::floorDiv", "Integer::sum", "Math::max"), f"{{}}.applyAsInt(2, {self.value(where)})"),
            lambda: ("IntFunction<Integer>", f"{self.numbers()}::{self.pick('get', 'remove')}", f"{{}}.apply({self.value(where)})"),
            lambda: ("Predicate<Integer>", f"{self.numbers()}::add", "({}.test(2) ? list.size() : 0)"),
            lambda: ("ToIntFunction<AtomicInteger>", "AtomicInteger::incrementAndGet", f"{{}}.applyAsInt({self.counter()}) * 0 + counter.get()"),
            lambda: ("ToIntFunction<String>", self.pick("String::length", "Integer::parseInt"), f'{{}}.applyAsInt({self.value(where)} == 0 ? {self.pick("null", chr(34) * 2)} : "1")'),
            lambda: ("IntFunction<int[]>", "int[]::new", f"{{}}.apply({self.value(where)} - 1).length"),
            *self.when(classes, lambda: ("Supplier<Object>", f"{self.pick(*classes)}::new", "({}.get() == null ? 0 : 1)")),
            *self.when(self.has("objects"), ("UnaryOperator<Cell>", "Cell::copy", "(d = {}.apply(c)).v"), ("IntFunction<Cell>", "Cell::new", "(d = {}.apply(1)).w")),
        )  # fmt: skip
        function, making = self.hold(kind, made)
        return [*making, *self.keep_result(where, call.format(function))]

    def hold(self, kind, made):
        """Answers a variable, and the lines that set it. One that is set at the start is live in most snapshots."""
        name = self.fresh("f")
        if self.chance(0.4):
            return name, [f"{kind} {name} = {made};"]
        self.member(name, f"static {kind} {name};")
        self.set_up.append(f"{name} = {made};")
        return name, []

    def call_back(self, where):
        def described():
            text = self.body("public String toString()", LEAF, returns=False)
            hashed = ["public int hashCode() {", f"return {self.leaf()}();", "}"]
            return ["static final class Named {", *text[:-1], 'return "n";', "}", *hashed, "}"]

        def named():
            return f"new {self.member('Named', described)}()"

        return self.pick(
            lambda: [f"{self.numbers()}.forEach({self.fresh('n')} -> {self.leaf()}());"],
            lambda: [f"{self.numbers()}.removeIf({self.fresh('n')} -> {self.leaf()}() == 1);", *self.probe(where, "list.size()")],
            lambda: self.keep_result(where, f"Optional.<Integer>empty().orElseGet({self.name}::{self.leaf()})"),
            lambda: self.keep_result(where, f"Optional.of(1).map({self.fresh('n')} -> {self.leaf()}()).orElse(2)"),
            lambda: self.keep_result(where, f"new HashMap<Integer, Integer>().computeIfAbsent(1, {self.fresh('n')} -> {self.leaf()}())"),
            lambda: self.keep_result(where, f"Objects.requireNonNullElseGet((Integer) null, {self.name}::{self.leaf()})"),
            lambda: self.keep_result(where, f"{self.counter()}.updateAndGet({self.fresh('n')} -> {self.leaf()}())"),
            lambda: self.keep_result(where, f"String.valueOf({named()}).length()"),
            lambda: self.keep_result(where, f"Objects.hashCode({named()})"),
            lambda: [f"new Thread({self.name}::{self.leaf()}).run();"],
        )  # fmt: skip

    def static_method(self):
        """Its class and its name."""
        if self.types and self.chance(0.6):
            used = self.pick(*self.types)
            return f"{used.name}.class", f"{self.pick('one', 'get')}{used.number}"
        return f"{self.name}.class", self.leaf()

    def static_field(self):
        """Its class, its name, and whether it may be written."""
        if self.types and self.chance(0.7):
            used = self.pick(*self.types)
            return f"{used.name}.class", used.variable, not used.is_final
        return f"{self.name}.class", "a", True

    def _by_name(self, where, kind, made, use):
        member, making = self.hold(kind, made)
        use = use.format(member)
        return self.guarded(*making, *([use] if use.endswith(";") else self.keep_result(where, use)))

    def reflect(self, where):
        classes = [t.name for t in self.types if t.kind == "class"]

        enums = [t.name for t in self.types if t.kind == "enum"]
        if enums and self.chance(0.7):
            nested = self.fresh("n")
            unnamed = f"for (Class<?> {nested} : {self.name}.class.getDeclaredClasses()) {nested}.getEnumConstants();"
            return self.guarded(self.pick(unnamed, lambda: f"{self.annotation(enums[0], enums[0] + '.B')};"))
        if self.chance(0.12):
            return self.guarded(f"{self.places[0]} = {self.annotation('int', 2)}.value();")

        def static_call():
            return "Method", '{}.getDeclaredMethod("{}")'.format(*self.static_method()), "(Integer) {}.invoke(null)"

        def virtual_call():
            found = f'{self.pick("Shape", "Plain")}.class.getMethod("size")'
            return "Method", found, f"(Integer) {{}}.invoke({self.shape()})"

        def access():
            owner, name, may_write = self.static_field()
            use = self.pick("{}.getInt(null)", *self.when(may_write, "{}.setInt(null, 2);"))
            return "Field", f'{owner}.getDeclaredField("{name}")', use

        def construct():
            return "Constructor<?>", f"{self.pick(*classes)}.class.getDeclaredConstructor()", "{}.newInstance();"

        def proxy():
            names = ", ".join(self.fresh("n") for _ in range(3))
            made = f"Proxy.newProxyInstance({self.name}.class.getClassLoader(), new Class<?>[] {{IntSupplier.class}}, ({names}) -> {self.leaf()}())"
            return "Object", made, "((IntSupplier) {}).getAsInt()"

        of_cell = "Field", f'Cell.class.getDeclaredField("{self.pick("v", "w")}")', "{}.setInt(c, 2);"
        choices = static_call, static_call, virtual_call, access, access, proxy
        return self._by_name(where, *self.pick(*choices, *self.when(classes, construct), *self.when(self.has("objects"), of_cell)))  # fmt: skip

    def use_handle(self, where):
        find, to_int = "MethodHandles.lookup().find", "MethodType.methodType(int.class)"
        classes = [t.name for t in self.types if t.kind == "class"]
        invoke = self.pick("invoke", "invokeExact")

        def static_call():
            owner, name = self.static_method()
            return "MethodHandle", f'{find}Static({owner}, "{name}", {to_int})', f"(int) {{}}.{invoke}()"

        def virtual_call():
            found = f'{find}Virtual({self.pick("Shape", "Plain")}.class, "size", {to_int})'
            if self.chance(0.25):
                return "MethodHandle", f"{found}.bindTo({self.shape()})", f"(int) {{}}.{invoke}()"
            return "MethodHandle", found, f"(int) {{}}.{invoke}({self.shape()})"

        def access():
            owner, name, may_write = self.static_field()
            writes = self.when(may_write, "{}.set(2);", "(int) {}.getAndAdd(1)", "{}.compareAndSet(1, 2);")
            return (
                "VarHandle",
                f'{find}StaticVarHandle({owner}, "{name}", int.class)',
                self.pick("(int) {}.get()", *writes),
            )

        def accessor():
            owner, name, may_write = self.static_field()
            kind, use = ("Setter", "{}.invoke(2);") if may_write else ("Getter", "(int) {}.invoke()")
            return "MethodHandle", f'{find}Static{kind}({owner}, "{name}", int.class)', use

        def construct():
            found = f"{find}Constructor({self.pick(*classes)}.class, MethodType.methodType(void.class))"
            return "MethodHandle", found, "{}.invoke();"

        choices = static_call, static_call, static_call, virtual_call, virtual_call, access, access, accessor
        return self._by_name(where, *self.pick(*choices, *self.when(classes, construct)))
