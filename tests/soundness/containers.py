"""Seeded random programs that are safe, or nearly so, for a reason that takes an invariant to see.

Each is a container and a few counters, written correctly and then changed in some places: a test is off by one, an
update is interrupted by a callback or an exception, a lock is missing, an alias is written.
"""

import random

PROGRAM = """\
import java.io.IOException;
public class {name} {{
static class Oops extends RuntimeException {{}}
static final class Item {{ int v; }}
static Box b0, b1; static Box[] all; static Runnable hook = () -> {{}}; static int s, seen;
static final class Box {{
int[] data; Item[] items; int top, head, count, cap;
Box(int n) {{
{constructor}
}}
{methods}
}}
{functions}
static void serve(int y) throws IOException, InterruptedException {{
int x, a = y & 7, b = 0, c = 0; int[] table = new int[{table}];
{serving} {{
{requests}
}}
}}
public static void main(String[] args) throws IOException, InterruptedException {{
int x = Integer.parseInt(args[0]), y = Integer.parseInt(args[1]);
b0 = new Box(2 + (x & 3)); b1 = {second}; all = new Box[] {{b0, b1}}; s = {step};
{set_up}
serve(y);
}}
}}
"""


class Containers:
    def __init__(self, seed):
        self.name = f"P{seed}"
        self.random = random.Random(seed)
        self.slips = self.random.choice([0.05, 0.2, 0.35])
        self.is_shared = self.random.random() < 0.25

    def pick(self, *choices):
        return self.random.choice(choices)

    def mostly(self, right, *wrong):
        return self.pick(*wrong) if self.random.random() < self.slips else right

    def interruption(self):
        return self.pick("", "", "hook.run();", "if (v == 3) throw new Oops();", "b1.peek(v);", "seen++;")

    def methods(self):
        m, limit = self.mostly, self.pick("data.length", "cap")
        bodies = {
            "put": [
                f"if (top {m(self.pick('<', '!='), '<=')} {limit}) {{",
                f"data[top] = {m('(v & 7) + 1', 'v & 1')};",
                m("items[top] = new Item();", "if (v > 1) items[top] = new Item();"),
                f"top {m('+= 1', '+= 2', '+= v & 3')};",
                "}",
            ],
            "take": [
                f"if (top {m(self.pick('>', '!='), '>=')} 0) {{",
                "top--;",
                "seen = 60 / data[top];",
                m("items[top] = null;", "items[0] = null;", "data[0] = 0;"),
                "}",
            ],
            "peek": ["if (top > 0) seen = data[top - 1];", self.pick("", "assert top <= cap;", "assert head < cap;")],
            "scan": [f"for (int i = 0; i {m('<', '<=')} top; i++)", self.pick("items[i].v++;", "seen = 9 / data[i];")],
            "detour": [
                m("", "top += 9;", "cap += 9;"),
                self.interruption(),
                "if (top > 8) top -= 9;",
                "cap = data.length;",
            ],
            "swing": ["top += 20;", m("", *[self.interruption()] * 3), "top -= 20;"],
            "offer": [
                f"if (count {m('<', '<=')} cap) {{",
                "int tail = head + count;",
                f"if (tail {m('>=', '>')} cap) tail -= cap;",
                "seen = data[tail]; count++;",
                "}",
            ],
            "poll": [
                "if (count == 0) return;",
                "seen = data[head];",
                f"if (++head == cap{m('', ' + 1')}) head = 0;",
                "count--;",
            ],
            "grow": [
                f"if (cap > 20) return; int n = cap {m('+ 2', '- 1', '* 1073741824')};",
                m("", "cap = n;") + self.interruption(),
                "data = java.util.Arrays.copyOf(data, n); items = java.util.Arrays.copyOf(items, n); cap = n;",
            ],
            "move": [
                "Box other = all[v & 1];",
                "if (top > 0 && other.top < other.cap) {",
                m("top--;", "top--; other.top++;", "top -= 1 + (v & 1);"),
                "seen = data[top];",
                "}",
            ],
        }
        self.names = ["put", "peek", *self.random.sample(sorted(bodies.keys() - {"put", "peek"}), 3)]
        for name in self.names:
            yield f"{m('synchronized ', '') if self.is_shared else ''}void {name}(int v) {{"
            yield from bodies[name]
            yield "}"

    def functions(self):
        m = self.mostly
        yield f"static int add(int m, int n) {{ return n <= 0 ? m : add(m + {m('1', '2', 's')}, n - 1); }}"
        yield f"static int[] filled(int v) {{ int[] r = new int[8]; for (int i = {m('0', '1')}; i < 8; i += s) r[i] = v; return r; }}"
        yield f"static int score(int n, int v) {{ int t = 0; for (int i = 0; i < n; i++) t += v & {m('1', '3')}; return t; }}"

    def counting(self):
        m = self.mostly
        return self.pick(
            f"if (a > 0) {{ table[b + c]++; a--; b{m('++', ' += 2')}; }} else if (b > 0) {{ b--; c++; }} else if (c > 0) {{ c--; a++; }}",
            f"for (int i = 0, p = {m('1', '2')}; i < (x & 7); i++) table[p++] = i;",
            "assert add(x & 3, y & 3) == (x & 3) + (y & 3);",
            "seen = 9 / filled(x + 1)[2 * (x & 3)];",
            f"table[score(x & {m('7', '15')}, y)]++;",
            f"y += {m('2', '1', '1073741824')} * s; assert (y & 1) == (a & 1);",
            f"seen = 2147483640 + (x & {m('7', '15')}); assert seen > a;",
            f"{{ int[][] g = new int[2][1 + (x & 3)]; {m('', 'g[1] = new int[0];')} g[1][x & 3] = 1; }}",
            f'{{ StringBuilder t = new StringBuilder("ab").append(x < 9); t.{m("reverse()", "setLength(1)")}; seen = t.charAt(5); }}',
            f'assert "a:b".split("{m(":", "b")}")[x & 1].length() == 1;',
        )

    def request(self):
        box = self.pick("b0", "b0", "b1", "all[x & 1]")
        if self.random.random() < 0.35:
            return [self.counting()]
        if self.random.random() < 0.12:
            return [
                self.pick(
                    "all[x & 1] = new Box(1 + (x & 3));", "b1 = new Box(2);", f"{box}.top = {self.mostly('0', 'x')};"
                )
            ]
        call = f"{box}.{self.pick(*self.names)}(x)"
        if self.is_shared and self.random.random() < 0.4:
            other = f"b0.{self.pick(*self.names)}(1)"
            return [
                f"Thread t = new Thread(() -> {{ try {{ {other}; }} catch (RuntimeException | AssertionError e) {{ e.printStackTrace(); }} }});",
                "t.start();",
                f"try {{ {call}; }} finally {{ t.join(); }}",
            ]
        return [f"{call};"]

    def generate(self):
        m, methods = self.mostly, "\n".join(self.methods())
        constructor = [
            "data = new int[n]; items = new Item[n];",
            m("", "b1 = this; hook.run();"),
            f"cap = n{m('', ' + 1')};",
        ]
        requests = []
        for number in range(self.pick(4, 6, 8)):
            requests += [f"if (x % 3 != {number % 3} && x % 5 != {number % 5}) try {{", *self.request()]
            requests.append("} catch (RuntimeException | AssertionError e) { e.printStackTrace(); }")
        ends = "for (int lap = 0; lap < 2 && (x = System.in.read() & 3) >= 0; lap++)"
        return PROGRAM.format(
            name=self.name,
            constructor="\n".join(constructor),
            methods=methods,
            functions="\n".join(self.functions()),
            table=m(8, 7, 6),
            serving=self.pick(*["while ((x = System.in.read()) >= 0)"] * 3, ends),
            requests="\n".join(requests),
            second=self.pick("b0", "new Box(3)", "new Box(1 + (y & 1))"),
            step=m(2, 4, 3),
            set_up=self.pick("", "hook = () -> b0.peek(0);", "hook = () -> b0.put(1);", "b0.put(1);"),
        )

    def arguments(self):
        return [str(self.random.randrange(9)) for _ in range(2)]
