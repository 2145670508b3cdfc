"""Seeded random programs that link, unlink and walk nodes, in loops and by recursion, with a slip here and there."""

from tests.soundness.containers import Containers

PROGRAM = """\
import java.io.IOException;
public class {name} {{
static final class Node {{ int key; Node next, back; int[] load = new int[1]; Node(int key, Node next) {{ this.key = key; this.next = next; }} }}
static final class Chain {{ Node head, tail; }}
static Node spare; static Node[] shelf = new Node[1]; static int seen, steps;
{functions}
static void serve(Chain a, Chain b) throws IOException {{
int x;
while ((x = System.in.read()) >= 0) {{
{requests}
}}
}}
public static void main(String[] args) throws IOException, InterruptedException {{
Chain a = new Chain(), b = new Chain();
a.tail = new Node(9, null); a.head = new Node(1, new Node(5, a.tail)); b.head = b.tail = new Node(3, null);
a.head.next.back = a.head; a.tail.back = a.head.next; shelf[0] = a.tail;
{set_up}
serve(a, b);
}}
}}
"""


class Links(Containers):
    def functions(self):
        m = self.mostly
        yield "static Node inserted(Node n, int key, int fuel) {"
        yield f"if (n == null || fuel == 0 || key {m('<', '>')} n.key) return new Node(key, n);"
        yield f"n.next = {m('inserted(n.next, key, fuel - 1)', 'inserted(n, key, 0)')};"
        yield "return n; }"
        yield "static Node turned(Node n, Node done, int fuel) {"
        yield "if (n == null || fuel == 0) return done;"
        yield f"Node rest = n.next; n.next = {m('done', 'n')};"
        yield "return turned(rest, n, fuel - 1); }"

    def change(self, c, d):
        m = self.mostly
        return self.pick(
            f"{c}.head = new Node(x, {m(f'{c}.head', f'{d}.head')}); if ({c}.head.next != null) {c}.head.next.back = {m(f'{c}.head', 'null')};",
            f"if ({c}.head != null && {c}.head.next != null) {{ {c}.head = {c}.head.next; {c}.head.back = null; }}",
            f"{{ Node n = new Node(x, null); n.back = {c}.tail; {c}.tail.next = n; {m(f'{c}.tail = n;', '')} }}",
            f"if ({c}.head != null && {c}.head.next != null) {{ Node n = {c}.head; {m(f'{c}.head = n.next;', '')} n.next = {d}.head; {d}.head = n; }}",
            f"{c}.head = inserted({c}.head, x, 50);",
            f"{c}.tail = {c}.head; {c}.head = turned({c}.head, {m('null', f'{d}.head')}, 50);",
            f"for (Node n = b.head; n != null && ++steps % 50 > 0; n = n.next) n.load = {m('new int[1]', 'null', 'null')};",
            f"if ({c}.head != null) {c}.head.{m('load = new int[2]', 'key = x', f'next = {c}.head')};",
            m(f"spare = {c}.head;", "shelf[0].next = a.head;", "if (spare != null) spare.next = spare;"),
            f"if ({c}.head != null && {c}.head.next != null && {c}.head.next != {c}.tail) {c}.head.next = {c}.head.next.next;",
        )

    def walk(self, c, d):
        claim = self.pick(
            "assert n.next != n;",
            f"assert n != {d}.head;",
            "seen = n.load.length;",
            f"assert n.next != null || n == {c}.tail;",
            "assert n.next == null || n.next.back == n;",
            "assert n.next == null || n.key <= n.next.key;",
            f"assert n.next != {c}.head;",
        )
        return [f"for (Node n = {c}.head; n != null && ++steps % 50 > 0; n = n.next)", claim]

    def generate(self):
        requests = []
        for number in range(self.pick(3, 4, 5)):
            c, d = self.pick("ab", "ab", "ba")
            requests += [
                f"if (x % 3 != {number % 3}) try {{",
                *(self.walk(c, d) if number % 2 else [self.change(c, d)]),
            ]
            requests.append("} catch (RuntimeException | AssertionError e) { e.printStackTrace(); }")
        set_up = self.mostly(
            "", "b.tail.next = a.tail;", "a.tail.next = a.head;", "a.tail = a.head;", "a.head.key = 7;"
        )
        return PROGRAM.format(
            name=self.name, functions="\n".join(self.functions()), requests="\n".join(requests), set_up=set_up
        )
