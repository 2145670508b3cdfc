"""Writing a summary in the language of property files, so that it can be read back."""

from collections.abc import Iterator

from rddsa._frontend.classfile.names import FieldRef, simple_name
from rddsa._provers.relational import logic
from rddsa._provers.relational.logic import Apply, Contract, Expression, Field, Made, Number, Variable
from rddsa._provers.relational.parser import BINDING, JOIN, KEYWORDS, PREFIX
from rddsa._provers.relational.symbols import SymbolTable, short_name

_SIGNS = {
    "in": "in", "eq": "=", "union": "+", "difference": "-", "override": "++", "product": "->", "domain": "<:",
    "add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%",
}  # fmt: skip


class Printer:
    def __init__(self, symbols: SymbolTable, contract: Contract) -> None:
        self._symbols, self._contract = symbols, contract

    def modifies(self) -> Iterator[str]:
        for ref, whose in self._contract.modifies or ():
            yield self.text(Field(ref) if whose == logic.UNIVERSE else logic.apply("join", whose, Field(ref)))

    def text(self, expression: Expression, above: int = 0) -> str:
        text, binding = self._render(expression)
        return text if binding >= above else f"({text})"

    def _field(self, ref: FieldRef, after_dot: bool) -> str:
        symbols = self._symbols
        others = [other.owner for other in symbols.fields[ref.name] if other != ref]
        if after_dot:
            is_subtype = symbols.universe.hierarchy.is_subtype
            owners = [owner for owner in others if "Array" not in (owner, ref.owner)]
            is_clear = not any(is_subtype(owner, ref.owner) or is_subtype(ref.owner, owner) for owner in owners)
        else:
            is_taken = ref.name in (*KEYWORDS, "result", *self._contract.parameters)
            is_clear = not (others or is_taken or ref in symbols.universe.statics)
        return ref.name if is_clear else f"{simple_name(ref.owner)}@{ref.name}"

    def _render(self, expression: Expression) -> tuple[str, int]:
        match expression:
            case Number(value, sort):
                return f"{value}L" if sort == "J" else str(value), PREFIX if value >= 0 else BINDING["*"]
            case Variable(name) if name in (*KEYWORDS, "result"):
                parameters = [each for each in self._contract.parameters if each != "this"]
                return f"arg{parameters.index(name)}", PREFIX
            case Variable(name):
                return name.removeprefix("#"), PREFIX
            case Field(ref, after):
                return self._field(ref, False) + ("'" if after else ""), PREFIX
            case Made(name):
                return f"new {short_name(name)}", JOIN - 1
            case Apply("join", (left, Field(ref))):
                owner = simple_name(ref.owner) if left == logic.STATICS else self.text(left, JOIN)
                return f"{owner}.{self._field(ref, True)}", JOIN
            case Apply("join", (left, right)):
                return f"{self.text(left, JOIN)}.{self.text(right, PREFIX)}", JOIN
            case Apply("reach", (relation,)):
                return f"*{self.text(relation, PREFIX)}", PREFIX
            case Apply("element", (array, index)):
                return f"{self.text(array, JOIN)}[{self.text(index)}]", JOIN
            case Apply("set", members):
                return f"{{{', '.join(map(self.text, members))}}}", PREFIX
            case Apply("not", (Apply("eq", sides),)):
                return " != ".join(map(self.text, sides)), 0
            case Apply("not"):
                return "false", PREFIX
            case Apply("add", (left, Number(value, sort))) if -(1 << 31) < value < 0:
                return self._render(logic.apply("sub", left, Number(-value, sort)))
            case Apply(op, (first, *rest)) if op in _SIGNS:
                binding = BINDING[_SIGNS[op]]
                # Few people know by heart how the relational operators bind, so mixed ones get parentheses.
                is_mixing = op in ("union", "override", "domain", "difference")
                inner = JOIN - 1 if is_mixing else binding + 1
                is_chain = not is_mixing or (isinstance(first, Apply) and first.op == op)
                parts = [self.text(first, binding if is_chain else inner), *(self.text(each, inner) for each in rest)]
                return f" {_SIGNS[op]} ".join(parts), binding
        assert isinstance(expression, Apply)
        return expression.op, PREFIX
