"""Shape invariants of classes, from `rddsa invariants`."""

import pytest

from tests.java import compile_java
from tests.programs.engine.test_invariants import rddsa, study

SOURCES = """
class Cell { Object item; Cell next; Cell(Object item, Cell next) { this.item = item; this.next = next; } }
class Pile {
    private Cell top;
    void push(Object item) { top = new Cell(item, top); }
    Object pop() { Object item = top.item; top = top.next; return item; }
    boolean has(Object item) {
        for (Cell c = top; c != null; c = c.next) if (item.equals(c.item)) return true;
        return false;
    }
    void flip() {
        Cell done = null;
        while (top != null) { Cell c = top; top = c.next; c.next = done; done = c; }
        top = done;
    }
}
class Loop {
    private Cell top;
    void push(Object item) { top = new Cell(item, top); }
    void close() { Cell c = top; while (c.next != null) c = c.next; c.next = top; }
}
class Dirty {
    private Cell top = new Cell(null, null);
    void renew(Runnable listener) { Cell kept = top; top = null; tell(listener); top = new Cell(null, null); }
    void tell(Runnable listener) { listener.run(); }
}
class Clean {
    private Cell top = new Cell(null, null);
    void renew(Runnable listener) { tell(listener); top = null; top = new Cell(null, null); }
    void tell(Runnable listener) { listener.run(); }
}
class Queues {
    private Cell in, out;
    Queues() {}
    Queues(java.util.List<Object> all) { all.add(this); }
    void add(Object item) { in = new Cell(item, in); }
    void shift() { if (in != null) { Cell c = in; in = c.next; c.next = out; out = c; } }
}
class Joined {
    private Cell in, out;
    void add(Object item) { in = new Cell(item, in); }
    void mark() { out = new Cell(null, in); }
}
class Tree {
    private static final class Fork { int key; Fork left, right; }
    private Fork root;
    void add(int key) { root = with(root, key); }
    private Fork with(Fork at, int key) {
        if (at == null) { at = new Fork(); at.key = key; }
        else if (key < at.key) at.left = with(at.left, key);
        else at.right = with(at.right, key);
        return at;
    }
}
class Both {
    private static final class Link { Link next, previous; }
    private Link first;
    void add() { Link made = new Link(); made.next = first; if (first != null) first.previous = made; first = made; }
}
class Lending { private Cell top = new Cell(null, null); Cell lend() { return top; } }
"""


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("classes"), SOURCES)


def sound(*heads, along="next"):
    return {f"{name}: {head} along {along}" for name in ("acyclic", "unshared") for head in heads}


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("Pile", sound("top")),
        ("Loop", set()),
        ("Dirty", sound("top")),
        ("Clean", {"never-null: top", *sound("top")}),
        ("Queues", {"disjoint: in and out", *sound("in", "out")}),
        ("Joined", set()),
        ("Tree", sound("root", along="left, right")),
        ("Both", sound("first") | sound("first", along="previous")),
    ],
)
def test_properties(classes, name, shapes):
    report = study(classes, name)
    assert (set(report["shapes"]), report["shapes_provided"], report["limits"]) == (shapes, None, [])


def test_nothing_is_said_of_nodes_that_clients_can_change(classes):
    report = study(classes, "Lending")
    assert (report["shapes"], report["limits"]) == (
        [],
        ["no shapes: a node gets out to code that could change its links"],
    )


def test_discipline(classes):
    assert study(classes, "Dirty")["discipline"] == {
        "fields": {"top": "disciplined"},
        "constructors": {"Dirty()": "tight"},
        "methods": {"renew(Runnable)": "clean-called", "tell(Runnable)": "dirty-called"},
    }
    assert study(classes, "Queues")["discipline"]["constructors"] == {"Queues()": "tight", "Queues(List)": "leaky"}


def test_drawing(classes):
    drawing = rddsa("invariants", "-cp", classes, "Loop", "--dot").stdout
    assert drawing.startswith('digraph "Loop" {')
    assert "peripheries=2" in drawing
    assert "shared by next" in drawing
    assert "has no linked structure" in rddsa("invariants", "--dot", "java.util.Observer").stderr
