"""The grammar of property files, by precedence climbing. Operators bind as they do in Alloy."""

import re
from collections.abc import Callable

from rddsa._provers.relational.syntax import Definition, PropertyFile, Section, Token, Tree, tokenize

CLAUSES = ("requires", "ensures", "throws", "modifies")
QUANTIFIERS = ("all", "some", "no", "one", "lone")
CONSTANTS = ("true", "false", "null", "none", "univ", "iden", "statics")
KEYWORDS = frozenset({
    *CLAUSES, *QUANTIFIERS, *CONSTANTS, "pred", "fun", "let", "spec", "when", "nothing", "disj", "new",
    "and", "or", "not", "implies", "iff", "in", "if", "then", "else",
})  # fmt: skip
NEGATION, COMPARISON, MULTIPLICITY, COUNT, JOIN, PREFIX = 5, 6, 7, 10, 16, 17
BINDING = {
    "or": 1, "iff": 2, "implies": 3, "and": 4, **dict.fromkeys(("in", "=", "!=", "<", "<=", ">", ">="), COMPARISON),
    "+": 8, "-": 8, "*": 9, "/": 9, "%": 9, "++": 11, "&": 12, "->": 13, "<:": 14, ":>": 14, "[": JOIN, ".": JOIN,
}  # fmt: skip
_PREFIXES = {"not": NEGATION, "#": COUNT, "-": COUNT, "~": PREFIX, "^": PREFIX, "*": PREFIX}
_RIGHT_OF_IMPLIES = BINDING["implies"] - 1
_MAX_NESTING = 100


def parse(text: str, file: str) -> PropertyFile:
    return _Parser(text, file).file()


class _Parser:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._tokens, self._index, self._depth = text, tokenize(text, file), 0, 0

    def _peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._index + ahead, len(self._tokens) - 1)]

    def _take(self) -> Token:
        self._index += 1
        return self._peek(-1)

    def _accept(self, text: str) -> bool:
        is_next = self._peek().text == text
        if is_next:
            self._index += 1
        return is_next

    def _expected(self, what: str) -> Exception:
        found = self._peek()
        return found.error(f"expected {what}, found {f'`{found.text}`' if found.text else 'the end of the file'}")

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._expected(f"`{text}`")

    def _name(self) -> Tree:
        if self._peek().kind != "word" or self._peek().text in KEYWORDS:
            raise self._expected("a name")
        return Tree("name", self._take())

    def _separated(self, item: Callable[[], Tree]) -> tuple[Tree, ...]:
        trees = [item()]
        while self._accept(","):
            trees.append(item())
        return tuple(trees)

    def file(self) -> PropertyFile:
        parsed = PropertyFile(Section(), [], {}, [token for token in self._tokens if token.kind == "word"])
        while (token := self._peek()).kind != "end":
            if token.text in CLAUSES:
                self._clause(parsed.main)
            elif self._accept("spec"):
                parsed.specs.append(self._spec())
            elif self._accept("pred") or self._accept("fun"):
                name = self._name().at
                if name.text in parsed.definitions:
                    raise name.error(f"`{name.text}` is defined twice")
                parsed.definitions[name.text] = self._definition()
            else:
                raise self._expected("`requires`, `ensures`, `throws`, `modifies`, `pred`, `fun` or `spec`")
        return parsed

    def _definition(self) -> Definition:
        parameters = []
        if self._accept("[") and not self._accept("]"):
            parameters = [name.at.text for name in self._separated(self._name)]
            self._expect("]")
        if self._peek().text != "{":
            raise self._expected("`{`")
        return Definition(tuple(parameters), self._braces(self._take()))

    def _spec(self) -> Section:
        first = self._name().at
        while self._peek().text not in ("{", "", *CLAUSES):
            self._take()
        section = Section(first._replace(text=self._text[first.offset : self._peek().offset].strip()))
        self._expect("{")
        while self._peek().text in CLAUSES:
            self._clause(section)
        self._expect("}")
        return section

    def _clause(self, section: Section) -> None:
        keyword = self._take()
        trees: tuple[Tree, ...] = ()
        if keyword.text in ("requires", "ensures"):
            trees = (self._expression(),)
        elif keyword.text == "modifies" and not self._accept("nothing"):
            trees = self._separated(self._expression)
        elif keyword.text == "throws" and not self._accept("nothing"):
            trees = (self._name(),)
            if self._accept("when"):
                trees += (self._expression(),)
        written = re.sub(r"(//|--)[^\n]*|(?s:/\*.*?\*/)", " ", self._text[keyword.offset : self._peek().offset])
        section.clauses.append((keyword, trees, " ".join(written.split())))
        self._accept(";")

    def _expression(self, above: int = 0) -> Tree:
        self._depth += 1
        if self._depth > _MAX_NESTING:
            raise self._peek().error("this is nested too deeply")
        left = self._operand()
        while True:
            is_negated = self._peek().text == "not" and self._peek(1).text == "in"
            sign = self._peek(1 if is_negated else 0)
            if BINDING.get(sign.text, 0) <= above:
                break
            self._index += 2 if is_negated else 1
            left = self._infix(sign, left)
            left = Tree("prefix not", sign, (left,)) if is_negated else left
        self._depth -= 1
        return left

    def _infix(self, sign: Token, left: Tree) -> Tree:
        if sign.text == "[":
            arguments = () if self._peek().text == "]" else self._separated(self._expression)
            self._expect("]")
            return Tree("['" if self._accept("'") else "[", sign, (left, *arguments))
        if sign.text == "." and self._peek().kind == "word":  # After a dot even a keyword is a field's name.
            return Tree(".", sign, (left, self._primed(Tree("name", self._take()))))
        right = self._expression(_RIGHT_OF_IMPLIES if sign.text == "implies" else BINDING[sign.text])
        if sign.text == "implies" and self._accept("else"):
            return Tree("if", sign, (left, right, self._expression(_RIGHT_OF_IMPLIES)))
        if BINDING[sign.text] == COMPARISON == BINDING.get(self._peek().text):
            raise self._peek().error("comparisons do not chain; join them with `and`")
        return Tree(sign.text, sign, (left, right))

    def _primed(self, tree: Tree) -> Tree:
        return Tree("'", self._take(), (tree,)) if self._peek().text == "'" else tree

    def _operand(self) -> Tree:
        token = self._peek()
        if token.kind == "number":
            return Tree("number", self._take())
        if token.kind == "word" and (token.text not in KEYWORDS or token.text in CONSTANTS):
            return self._primed(Tree("constant" if token.text in CONSTANTS else "name", self._take()))
        if token.text not in (*QUANTIFIERS, *_PREFIXES, "(", "{", "new", "let", "if"):
            raise self._expected("an expression")
        match self._take().text:
            case "(":
                inner = self._expression()
                self._expect(")")
                return self._primed(inner)
            case "{":
                return self._primed(self._braces(token))
            case "new":
                name = self._name().at
                while self._peek().text == "[" and self._peek(1).text == "]":
                    name, self._index = name._replace(text=name.text + "[]"), self._index + 2
                return Tree("new", name)
            case "let":
                variable = self._name()
                self._expect("=")
                return Tree("let", token, (variable, self._expression(), self._body()))
            case "if":
                condition = self._expression()
                self._expect("then")
                then = self._expression(BINDING["implies"])
                self._expect("else")
                return Tree("if", token, (condition, then, self._expression()))
            case word if word in QUANTIFIERS and (word == "all" or self._is_declaration()):
                return Tree(f"bind {word}", token, (*self._declarations(), self._body()))
        return Tree(f"prefix {token.text}", token, (self._expression(_PREFIXES.get(token.text, MULTIPLICITY)),))

    def _is_declaration(self) -> bool:
        ahead = 1
        while self._peek(ahead).text == ",":
            ahead += 2
        return self._peek().text == "disj" or self._peek(ahead).text == ":"

    def _declarations(self) -> list[Tree]:
        """Each is the domain, then the variables."""
        found: list[Tree] = []
        while not found or self._accept(","):
            first, op = self._peek(), "disj" if self._accept("disj") else "each"
            names = self._separated(self._name)
            self._expect(":")
            found.append(Tree(op, first, (self._expression(), *names)))
        return found

    def _body(self) -> Tree:
        if self._peek().text != "{":
            self._expect("|")
            return self._expression()
        return self._braces(self._take())

    def _braces(self, opening: Token) -> Tree:
        if self._is_declaration():
            tree = Tree("such", opening, (*self._declarations(), self._body()))
        else:
            parts: list[Tree] = []
            while self._peek().text not in ("}", "", *CLAUSES):
                parts.append(self._expression())
                if len(parts) == 1 and self._accept(","):
                    members = self._separated(self._expression)
                    self._expect("}")
                    return Tree("set", opening, (*parts, *members))
                self._accept(";")
            tree = parts[0] if len(parts) == 1 else Tree("block", opening, tuple(parts))
        self._expect("}")
        return tree
