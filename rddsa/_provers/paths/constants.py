"""Calls into the JDK whose arguments are all known, and that depend on nothing else: the JDK itself runs them.

An object with state, such as a builder or a matcher, is known by its *recipe*: the calls that made it what it is.
"""

from typing import Any

from rddsa._analysis.execution.heap import is_made
from rddsa._analysis.execution.machine import Machine, Raise
from rddsa._analysis.execution.path import CONTENT, Path, refs_of
from rddsa._frontend.classfile.model import PUBLIC, Method
from rddsa._frontend.classfile.names import BOXES, OBJECT, STRING, class_name, is_reference, parse_signature
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, sort_of
from rddsa._libraries.models.ghosts import TEXT_LENGTH
from rddsa._provers.oracle import Oracle, Step

_BUILDERS = ("java/lang/StringBuilder", "java/lang/StringBuffer")
_WITH_STATE = (*_BUILDERS, "java/util/StringTokenizer", "java/util/regex/Pattern", "java/util/regex/Matcher")
_CLASSES = frozenset({STRING, *_WITH_STATE, *BOXES.values()})
_INHERITED_FROM = "java/lang/AbstractStringBuilder"
_FROM_SURROUNDINGS = frozenset({"format", "formatted", "getBytes", "getBoolean", "getInteger", "getLong"})
_MODELLED_EXACTLY = frozenset({"length", "isEmpty", "equals", "charAt", "toString"})
"""Of a string. The oracle need not be started for them."""
_RESULTS = frozenset({"V", *"ZBCSIJFD", f"L{STRING};", "[C", f"[L{STRING};", *(f"L{name};" for name in _WITH_STATE)})


class _NotKnown(Exception):
    """The oracle cannot run the call, so its model must."""


class ConstantCalls:
    """Puts calls on text and boxes to the oracle, and enters its answers in the path."""

    def __init__(self, machine: Machine, oracle: Oracle) -> None:
        self._machine, self._oracle = machine, oracle

    @staticmethod
    def is_offered(method: Method) -> bool:
        return method.ref.owner in (*_CLASSES, _INHERITED_FROM)

    def call(self, method: Method, arguments: list[Term], path: Path, otherwise: Body) -> Body | Term | None:
        try:
            return self._call(method, arguments, path)
        except _NotKnown:
            for argument in arguments:
                if isinstance(path.heap.get((argument, CONTENT)), tuple):
                    del path.heap[argument, CONTENT]
            return otherwise

    def _call(self, method: Method, arguments: list[Term], path: Path) -> Term | None:
        (owner, name, descriptor), (types, result) = method.ref, parse_signature(method.ref.descriptor)
        this, given = (None, arguments) if method.is_static else (arguments[0], arguments[1:])
        if this and owner == _INHERITED_FROM:
            owner = next(iter(refs_of(this).objects)).cls
        is_offered = owner in _CLASSES and method.access & PUBLIC and result in _RESULTS and "[B" not in types
        if not is_offered or name in _FROM_SURROUNDINGS or (owner == STRING and name in _MODELLED_EXACTLY):
            raise _NotKnown
        if this and owner not in (STRING, *_WITH_STATE):
            raise _NotKnown
        # Only strings and builders copy what they are given. A matcher would go on reading a builder.
        takes_builders = owner in (STRING, *_BUILDERS)
        values = tuple(self._constant(term, t, path, takes_builders) for term, t in zip(given, types, strict=True))
        earlier = () if this is None or name == "<init>" else self._recipe(this, path)
        recipe = (*earlier, Step(owner, name, descriptor, values))
        if len({term for term, t in zip(given, types, strict=True) if t == "[C"}) < types.count("[C"):
            raise _NotKnown
        answer = self._oracle.ask(recipe)
        if answer is None or ("raised" in answer and owner in _WITH_STATE and earlier and not answer["unchanged"]):
            raise _NotKnown
        for array, before, after in zip(given, values, answer["arrays"], strict=True):
            if after is None:
                continue
            for index, (old, new) in enumerate(zip(before, after, strict=True)):
                if old != new:
                    self._machine.heap.store_element(array, build.const(index), build.const(new), path)
        if "raised" in answer:
            raise Raise(self._machine.raised(answer["raised"], path))
        if this and (name == "<init>" or (owner in _WITH_STATE and not answer["unchanged"])):
            path.heap[this, CONTENT] = answer["value"] if owner == STRING else recipe
        if this and "length" in answer:
            path.heap[this, TEXT_LENGTH] = build.const(answer["length"])
        return None if result == "V" else this if answer["same"] else self._term(answer["value"], result, recipe, path)

    def _recipe(self, holder: Term, path: Path) -> tuple[Step, ...]:
        if (text := path.text_of(holder)) is not None:
            return (Step(STRING, "valueOf", f"(L{OBJECT};)L{STRING};", (text,)),)
        recipe = path.heap.get((holder, CONTENT))
        if not isinstance(recipe, tuple):
            raise _NotKnown
        return recipe

    def _constant(self, term: Term, descriptor: str, path: Path, takes_builders: bool) -> Any:
        if not is_reference(descriptor):
            if term.op != "const":
                if descriptor == "Z":
                    self._machine.heap.enumerate(term, path)
                raise _NotKnown
            return term.payload.hex() if descriptor in "FD" else term.payload
        if term is build.NULL:
            return None
        if (text := path.text_of(term)) is not None:
            return text
        if descriptor == "[C" and term.op == "object" and self._machine.heap.length(term, path).op == "const":
            return tuple(self._constant(item, "C", path, False) for item in self._machine.elements(term, path))
        if takes_builders and is_made(term) and term.payload.cls in _BUILDERS:
            return self._recipe(term, path)
        raise _NotKnown

    def _term(self, value: Any, descriptor: str, recipe: tuple[Step, ...], path: Path) -> Term:
        if value is None:
            return build.NULL
        if not is_reference(descriptor):
            return build.const(float.fromhex(value) if descriptor in "FD" else value, sort_of(descriptor))
        if descriptor[0] == "[":
            return self._machine.new_array(descriptor, [self._term(v, descriptor[1:], (), path) for v in value], path)
        if class_name(descriptor) == STRING:
            return path.string(value)
        made = path.borrow(class_name(descriptor))
        path.heap[made, CONTENT] = (*recipe[:-1], recipe[-1]._replace(is_next=True))
        return made
