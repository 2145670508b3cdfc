"""Seeded random Java programs with one statement a line.

Pools of variables and constants are small, so that values collide, references alias and guards nearly fit. Every
program sets itself up without input, then reads input from inside a few calls. Loops and recursion are bounded.
"""

import random
from contextlib import contextmanager

CONSTANTS = [0, 0, 1, 1, 2, 3, 4, 5, 7, 8, -1, -2, 31, 32, 100, 255, 256, 65536, 2147483647, -2147483648, 1073741824]
SMALL = [0, 1, 1, 2, 3, 4, 8]
CAUGHT = ["ArithmeticException", "NullPointerException", "IndexOutOfBoundsException", "RuntimeException", "Oops"]
METHODS = 3

PRELUDE = """\
import java.io.IOException;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import java.util.concurrent.locks.*;
public class {name} {{
static class Oops extends RuntimeException {{}}
static final class Worse extends Oops {{}}
enum Mode {{ A, B, C }}
interface Op {{ int apply(int x); }}
static class Node implements Cloneable {{
int v; int w; Node next;
Node() {{}}
Node(int v, Node next) {{ this.v = v; this.next = next; }}
int get() {{ return v; }}
Node copy() {{ try {{ return (Node) clone(); }} catch (CloneNotSupportedException e) {{ return this; }} }}
}}
static int s0, s1, s2; static long big; static double real; static boolean flag; static Mode mode = Mode.A;
static final Object LOCK = new Object(); static final ReentrantLock GUARD = new ReentrantLock();
static List<Integer> list = new ArrayList<>(); static Deque<Node> queue = new ArrayDeque<>();
static Map<String, Integer> map = new HashMap<>(); static AtomicInteger counter = new AtomicInteger(1);
static Node n0, n1; static int[] a0, a1; static Node[] nodes; static Object any; static Op op; static String text;
"""


class Generator:
    def __init__(self, seed):
        self.name = f"P{seed}"
        self.random = random.Random(seed)
        self.lines = []
        self.callable = 0
        self.serial = 0
        self.has_input = False
        self.may_leave = False
        self.features = {f for f in ("floats", "objects", "library", "threads", "bits") if self.chance(0.5)}

    def pick(self, *choices):
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def chance(self, probability):
        return self.random.random() < probability

    def when(self, feature, *choices):
        return choices if feature in self.features else ()

    def emit(self, *lines):
        self.lines += lines

    @contextmanager
    def block(self, opening, closing="}"):
        self.emit(opening + " {")
        yield
        self.emit(closing)

    def fresh(self, prefix):
        self.serial += 1
        return f"{prefix}{self.serial}"

    # ---- expressions

    def constant(self):
        return f"({self.random.choice(CONSTANTS if self.chance(0.4) else SMALL)})"

    def node(self):
        return self.pick("n0", "n1", "p", "p", "n0", "n1", lambda: self.pick("n0", "p") + ".next")

    def array(self):
        return self.pick("a0", "a1")

    def index(self):
        return self.pick("0", "1", "x & 1", "y & 3", self.local, lambda: self.integer(1))

    def local(self):
        return self.pick("x", "y")

    def place(self):
        field = lambda: f"{self.node()}.{self.pick('v', 'v', 'w')}"  # noqa: E731
        return self.pick("x", "y", "s0", "s1", "s2", field, field, lambda: f"{self.array()}[{self.index()}]")

    def integer(self, depth=2):
        if depth == 0 or self.chance(0.35):
            return self.pick(self.constant, self.local, self.place if depth else self.local, "s0", "s1")

        def inner():
            return self.integer(depth - 1)

        return self.pick(
            lambda: f"({inner()} {self.pick('+', '+', '-', '*')} {inner()})",
            lambda: f"({inner()} {self.pick('+', '-', '&', '%')} {self.pick('1', '2', '3', '7')})",
            lambda: f"({self.condition(0)} ? {inner()} : {inner()})",
            lambda: f"{self.array()}.length",
            lambda: f"m{self.random.randrange(self.callable)}({inner()}, {self.node()})" if self.callable else "x",
            *self.when(
                "bits",
                lambda: f"({inner()} {self.pick('<<', '>>', '>>>', '&', '|', '^', '/')} {inner()})",
                lambda: f"(({self.pick('byte', 'short', 'char')}) (int) {inner()})",
                lambda: f"((int) (big {self.pick('+', '*', '>>', '>>>')} {inner()}))",
                lambda: f"(-{inner()})",
            ),
            *self.when("floats", lambda: f"((int) {self.real()})"),
            *self.when("objects", lambda: f"{self.node()}.get()", "Lazy.value", "mode.ordinal()"),
            *self.when("library", lambda: self.library_call(inner)),
        )

    def library_call(self, inner):
        return self.pick(
            lambda: f"Math.{self.pick('max', 'min', 'floorMod', 'addExact', 'floorDiv')}({inner()}, {inner()})",
            lambda: f"Math.abs({inner()})",
            lambda: f"text.charAt({inner()})",
            lambda: f"text.substring({inner()}).length()",
            lambda: f"text.indexOf({inner()})",
            lambda: f"Integer.valueOf({inner()}).intValue()",
            lambda: f"Optional.ofNullable({self.node()}).get().v",
            lambda: f"Objects.requireNonNull({self.node()}).w",
            lambda: f"list.get({self.index()})",
            lambda: "(int) map." + self.pick('get("a")', "get(text)", 'getOrDefault("b", x)', 'remove("a")'),
            lambda: "queue." + self.pick("peek().v", "remove().w", "size()"),
            lambda: "counter." + self.pick("get()", "decrementAndGet()", "getAndAdd(x)"),
            "list.size()",
            "text.length()",
            "Integer.parseInt(text)",
            'text.split(":").length',
        )

    def real(self):
        return self.pick(
            "real",
            lambda: f"(real {self.pick('+', '-', '*', '/', '%')} {self.local()})",
            lambda: f"({self.local()} / (float) {self.local()})",
            lambda: f"Math.{self.pick('max', 'min')}(real, {self.local()})",
        )

    def condition(self, depth=1):
        relation = self.pick("==", "!=", "<", "<=", ">", ">=")
        return self.pick(
            lambda: f"{self.integer(depth)} {relation} {self.constant()}",
            lambda: f"{self.place() if depth else self.local()} {relation} {self.constant()}",
            lambda: f"{self.integer(depth)} {relation} {self.integer(0)}",
            lambda: f"{self.node()} {self.pick('==', '!=')} {self.pick('null', self.node)}",
            lambda: self.pick("flag", "!flag", "a0 == a1", "any instanceof Node"),
            lambda: f"({self.condition(0)} {self.pick('&&', '||')} {self.condition(0)})" if depth else "flag",
            *self.when("floats", lambda: f"{self.pick('', '!')}({self.real()} {relation} {self.constant()})"),
            *self.when("library", lambda: self.pick('text.equals("7")', 'text.startsWith("a")', "text.isEmpty()")),
        )

    def new_node(self):
        return self.pick(
            self.node,
            self.node,
            "new Node()",
            lambda: f"new Node({self.integer(1)}, {self.node()})",
            lambda: "null" if self.chance(0.4) else "n1",
            *self.when("objects", lambda: f"new Leaf({self.integer(0)})", lambda: f"{self.node()}.copy()"),
        )

    # ---- statements

    def statements(self, count, depth):
        for _ in range(count):
            if self.chance(0.75):
                name = self.fresh("e")
                with self.block(
                    "try", f"}} catch (RuntimeException | AssertionError {name}) {{ {name}.printStackTrace(); }}"
                ):
                    self.statement(depth)
            else:
                self.statement(depth)

    def statement(self, depth):
        nested = (self.branch, self.branch, self.loop, self.handler, self.switch, *self.when("threads", self.thread))
        if depth and self.chance(0.4):
            self.random.choice(nested)(depth - 1)
        else:
            self.pick(*[self.assign] * 3, *[self.probe] * 2, self.write_then_probe, self.call, self.near_overflow)

    def assign(self):
        self.emit(
            self.pick(
                lambda: f"{self.place()} = {self.integer()};",
                lambda: f"{self.place()} = {self.integer(0)};",
                lambda: f"{self.place()}{self.pick('++', '--', ' += x', ' *= 2')};",
                lambda: f"{self.pick('n0', 'n1', 'p', 'p.next', 'n0.next')} = {self.new_node()};",
                lambda: f"{self.array()} = {self.pick('a0', 'a1.clone()', 'new int[x % 5]', 'new int[] {1, y}')};",
                lambda: f"flag = {self.condition(0)};",
                lambda: f"{self.local()} = {'System.in.read()' if self.has_input else self.place()};",
                *self.when("bits", lambda: f"big {self.pick('+=', '*=', '=', '<<=')} {self.integer(1)};"),
                *self.when("floats", lambda: f"real = {self.real()};"),
                *self.when(
                    "objects",
                    lambda: f"any = {self.pick(self.node, 'text', 'a0')};",
                    lambda: f"nodes[{self.index()}] = {self.new_node()};",
                    lambda: f"p = {self.pick('(Node) any', 'nodes[x & 1]', '(Leaf) n0')};",
                    lambda: f"op = {self.pick('make(x)', 'make(s0)', self.name + '::twice', 'Math::abs')};",
                    lambda: f"{self.local()} = op.apply({self.integer(1)});",
                    lambda: f"mode = Mode.{self.pick('A', 'B', 'C')};",
                ),
                *self.when("library", self.library_statement),
            )
        )

    def library_statement(self):
        return self.pick(
            lambda: "text = " + self.pick("null;", "text.trim();", "String.valueOf(x);", '"a" + y;', '":";'),
            lambda: (
                f"list.{self.pick('add(x)', 'add(null)', 'remove(0)', 'clear()', 'set(1, y)', 'removeIf(v -> v == 1)')};"
            ),
            lambda: "map." + self.pick('put("b", x);', "put(text, 0);", "clear();", 'merge("a", -1, Integer::sum);'),
            lambda: f"queue.{self.pick('add(p)', 'push(n1)', 'poll()')};",
            lambda: f"for (int v : list) {self.pick('s1 = v', 'y = 9 / v', 'if (v == 1) list.add(2)')};",
            lambda: (
                f"if ({self.pick('!list.isEmpty()', 'list.size() > x', 'map.containsKey(text)')}) "
                + self.pick("y = list.get(0);", "y = list.get(x);", "y = map.get(text);")
            ),
            lambda: f"list.{self.pick('', 'stream().filter(v -> v > 0).')}forEach(v -> s0 = 9 / (v - 1));",
            lambda: f"Arrays.fill({self.array()}, {self.integer(0)});",
            lambda: f"System.arraycopy(a0, {self.index()}, a1, 0, {self.pick('1', '2', 'a0.length')});",
            lambda: f"{self.array()} = Arrays.copyOf({self.array()}, {self.pick('2', 'x % 4')});",
            lambda: f"System.out.println({self.pick('any', 'x', 'p')});",
            lambda: f'System.out.printf("%d %s", {self.pick("x", "any")}, y);',
        )

    def call(self):
        method = f"m{self.random.randrange(self.callable)}" if self.callable else None
        self.emit(f"{self.local()} = {method}({self.integer(1)}, {self.node()});" if method else "y++;")

    def near_overflow(self):
        big = self.pick("2147483647", "2147483645", "2147483400", "1073741824")
        self.emit(f"y = {big} {self.pick('+', '+', '*', '-')} {self.pick('x', '(x & 3)', 's0')};")
        self.emit(self.pick("assert y >= 0;", "assert y > 5;", "x = new int[y >> 28].length;"))

    def probe(self):
        self.emit(
            self.pick(
                lambda: f"assert {self.condition()};",
                lambda: f"assert {self.place()} != {self.constant()};",
                lambda: f"assert {self.integer()} {self.pick('>= 0', '<= 255', '!= 0', '> -2147483648')};",
                lambda: f"y = 100 / {self.pick(self.place, self.integer)};",
                lambda: f"if ({self.condition()}) throw {self.pick('new Oops()', 'new Worse()')};",
                lambda: f"if ({self.condition()}) {'return ' + self.integer(1) if self.may_leave else 'x++'};",
            )
        )

    def write_then_probe(self):
        """What was written stays, unless something in between reaches the same place."""
        first, second = self.pick(("n0.v", "p.v"), ("p.w", "n1.w"), ("a0[0]", "a1[x & 1]"), ("s0", "s1"))
        self.emit(f"{first} = {self.pick('1', '(x & 3) + 1')};")
        self.pick(lambda: self.emit(f"{second} = 0;"), lambda: self.emit(f"y = {self.integer()};"), self.assign)
        self.emit(self.pick(f"assert {first} != 0;", f"y = 8 / {first};"))

    def branch(self, depth):
        with self.block(f"if ({self.condition()})"):
            self.statements(self.pick(1, 2), depth)
            if self.chance(0.4):
                self.emit("} else {")
                self.statements(1, depth)

    def loop(self, depth):
        counter = self.fresh("i")
        limit = self.pick("2", "3", "(x & 3)", "a0.length", "Math.min(s0, 5)")
        with self.block(f"for (int {counter} = 0; {counter} < {limit} && {counter} < 9; {counter}++)"):
            self.emit(self.pick(f"y = {counter};", f"x += {counter};", f"{self.array()}[{counter}] = y;"))
            self.statements(self.pick(1, 2), depth)
            self.emit(*[f"if ({self.condition(0)}) {self.pick('break', 'continue')};"] * self.chance(0.3))

    def handler(self, depth):
        caught = self.fresh("c")
        with self.block("try"):
            self.statements(self.pick(1, 2), depth)
            has_catch = self.chance(0.7)
            if has_catch:
                self.emit(f"}} catch ({self.pick(*CAUGHT)} {caught}) {{", f"{caught}.printStackTrace();")
                self.statements(1, 0)
                self.emit(*[f"if ({self.condition(0)}) throw {caught};"] * self.chance(0.4))
            if not has_catch or self.chance(0.3):
                self.emit("} finally {")
                self.assign()

    def switch(self, depth):
        labels = self.pick(
            ("x", "0", "1", "2"), ("y", "0", "100", "-1"), *self.when("objects", ("mode", "A", "B", "C"))
        )
        with self.block(f"switch ({labels[0]})"):
            for label in [*(f"case {label}" for label in labels[1 : self.pick(3, 4)]), "default"]:
                self.emit(label + ":")
                self.statements(1, depth)
                self.emit(*["break;"] * self.chance(0.7))

    def thread(self, depth):
        """The other thread is joined between a write and its probe, or runs beside a section under a lock."""
        place, thread = self.pick("s0", "n0.v", "a0[0]"), self.fresh("t")
        if not self.has_input or self.chance(0.3):
            with self.locked():
                self.emit(f"{place} = {self.pick('0', '1', 'x')};", f"y = 8 / {self.pick('s0', 's1', place)};")
                self.emit(*[f"{place} = 1;"] * self.chance(0.7))
            return
        task = f"{self.name}::{self.pick('work0', 'work1')}"
        if self.chance(0.3):
            self.emit(f"ExecutorService {thread} = Executors.newCachedThreadPool();", f"{place} = 1;")
            self.emit(f"{thread}.execute({task});", f"{thread}.shutdown();")
            self.emit(f"{thread}.awaitTermination(9, TimeUnit.SECONDS);", f"y = 8 / {place};")
            return
        self.emit(f"Thread {thread} = new Thread({task});")
        with self.block("try", f"}} finally {{ {thread}.join(); }}"):
            self.emit(f"{place} = 1;", f"{thread}.start();", *[f"{thread}.join();"] * self.chance(0.5))
            with self.locked():
                self.emit(*[f"{place} = 1;", "Thread.sleep(1);"] * self.chance(0.5), f"y = 8 / {place};")
            self.statements(1, 0)

    def locked(self):
        return self.pick(
            lambda: self.block(f"synchronized ({self.pick('LOCK', 'LOCK', 'n0')})"),
            lambda: self.block("GUARD.lock(); try", "} finally { GUARD.unlock(); }"),
            lambda: self.block(""),
        )

    # ---- the program

    def method(self, header, count, locals_, result="return x;"):
        with self.block(header):
            self.emit(locals_)
            self.statements(count, 2)
            self.emit(result)

    def generate(self):
        self.emit(*PRELUDE.format(name=self.name).splitlines())
        plain = "int x = s0, y = s1; Node p = n0;"
        with self.block("static final class Leaf extends Node"):
            self.emit("Leaf(int v) { super(v, null); }")
            self.emit(f"int get() {{ return 100 / {self.pick('v', 'w', '(v + 1)', 's0')}; }}")
            self.emit(f'public String toString() {{ {self.pick("s0", "s1", "v")} = 0; return "leaf"; }}')
        with self.block("static final class Lazy"):
            self.emit(f"static int value = {self.pick('3', 's0', '0', 'Mode.values().length')};")
            self.emit(*[f"static {{ {self.pick('s1', 's2')} = {self.constant()}; }}"] * self.chance(0.5))
        self.emit("static int twice(int x) { return 2 * x; }")
        self.emit(f"static Op make(int k) {{ return x -> {self.pick('x / k', 'x + k', 'a0[k]', 's0 = k')}; }}")
        self.may_leave = True
        for number in range(METHODS):
            self.method(f"static int m{number}(int x, Node p)", self.pick(1, 2, 3), "int y = s2;")
            self.callable += 1
        with self.block("static int descend(int depth, int x, Node p)"):
            self.emit("int y = depth;", "if (depth <= 0) return x;")
            self.statements(1, 1)
            self.emit(f"return {self.pick('', 'y + ')}descend(depth - 1, {self.integer(1)}, p);")
        self.may_leave = False
        for number in range(2):
            with self.block(f"static void work{number}()"), self.locked():
                self.emit(plain)
                self.statements(1, 1)
                self.emit(f"{self.pick('s0', 'n0.v', 'a0[0]', 's1')} = 0;")
        self._serve_and_main()
        self.emit("}")
        return "\n".join(self.lines) + "\n"

    def _serve_and_main(self):
        throws = "throws IOException, InterruptedException"
        self.has_input = True
        with self.block(f"static int serve(int y, Node p) {throws}"):
            self.emit("int x;")
            with self.block("while ((x = System.in.read()) >= 0)"):
                self.statements(self.pick(5, 7, 9, 12), 2)
                self.emit(*[f"y = descend({self.pick('x & 3', '2')}, y, p);"] * self.chance(0.3))
            self.emit("return y;")
        self.has_input = False
        with self.block(f"public static void main(String[] args) {throws}"):
            self.emit("int x = Integer.parseInt(args[0]), y = Integer.parseInt(args[1]);")
            self.emit(f"s0 = {self.pick('x', '1', '2')}; s1 = {self.pick('y', '1')}; s2 = {self.constant()};")
            self.emit(f"n0 = new Node(x, new Node(y, null)); n1 = {self.pick('n0', 'new Node(1, n0)', 'new Leaf(y)')};")
            self.emit(f"a0 = new int[] {{1, 2, x, 4}}; a1 = {self.pick('a0', 'new int[4]', 'new int[] {y, 1}')};")
            self.emit(f"nodes = new {self.pick('Node', 'Node', 'Leaf')}[2]; any = {self.pick('n0', 'n1', 'args')};")
            self.emit(f"op = make(y); text = args[{self.pick(0, 1)}]; flag = x > 1; big = x; real = y;")
            self.emit(self.pick("", 'list.add(1); list.add(x); map.put("a", y); queue.add(n0);'))
            self.emit(f"Node p = {self.pick('n0', 'n1', 'new Node(2, n1)')};")
            pending = self.pick("", "s0 + ", "y * ", "p.v + ", "a0[1] = ", "n1.w = ", "n0.v += ")
            self.emit(f"x = {pending}serve(y, {self.pick('p', 'n0', 'n1')});")
            self.statements(2, 1)

    def arguments(self):
        return [str(self.random.choice(CONSTANTS if self.chance(0.3) else SMALL)) for _ in range(2)]
