"""Objects with fields that move together, and copies of them that no constructor has seen."""

from tests.soundness.corners.statements import LEAF, Statements, Where


class Objects(Statements):
    def copy(self, where):
        one, other = self.pick(("c", "d"), ("d", "c"), ("d", "c"))
        this = "this" if "v" in where.variables else other
        return [
            self.pick(
                f"{one} = {this}.copy();",
                f"{one} = {this}.copy();",
                f"{one} = {this};",
                f"{one}.next = {self.pick(this, this + '.copy()', 'null')};",
                f"if ({this}.next != null) {one} = {this}.next;",
            )
        ]

    def use_object(self, where):
        one, given = self.pick("c", "c", "d"), self.pick("1", "1", self.read, lambda: self.number(where))
        return [self.pick(f"{one}.update({given});", f"{one}.update({given});", f"{one} = new Cell({given});")]

    def declare_cell(self):
        where = Where(LEAF, depth=self.pick(-1, -1, 0), variables=("v",))

        def midway(*counts):
            if counts[-1] and self.chance(0.35):
                return ["try { d = (Cell) super.clone(); } catch (CloneNotSupportedException e) { }"]
            return self.copy(where) if counts[-1] and self.chance(0.5) else self.block(where, *counts)

        return [
            "static final class Cell implements Cloneable {", "int v, w; final int k; Cell next;",
            "Cell() { k = 1; }",
            "Cell(int n) {", "v = n;", *midway(0, self.pick(0, 1)), "w = n;", f"k = {self.pick('1', '2', 'n')};", "}",
            "void update(int n) {", "v = n;", *midway(0, 1, 1), self.pick("w = n;", "w = v;", "v = w;"), "}",
            "int get() { return v; }",
            "Cell copy() { try { return (Cell) clone(); } catch (CloneNotSupportedException e) { return this; } }",
            "}",
            f"static Cell c = new Cell(), d = {self.pick('c', 'new Cell()', 'new Cell()')};",
        ]  # fmt: skip
