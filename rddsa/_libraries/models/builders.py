"""Models for string builders. Their length is tracked, and their characters are not."""

from rddsa._frontend.classfile.names import STRING
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.ghosts import TEXT_LENGTH
from rddsa._libraries.models.model import OUT_OF_BOUNDS, Model, is_index, is_span, not_null, ordered, plus
from rddsa._libraries.models.races import note_change, require_no_race
from rddsa._libraries.models.strings import LENGTH, assume_found, copy_characters
from rddsa._libraries.models.table import Table

_MAX_INT = RANGES["I"][1]
_BAD_INDEX = "java/lang/StringIndexOutOfBoundsException"
_VALUES = ("String", "CharSequence", "Object", "char[]", "boolean", "char", "int", "long", "float", "double")

BUILDERS = Table(("java/lang/StringBuilder", "java/lang/StringBuffer"), plain=True)
BUILDERS.harmless("capacity()", limits=(0, _MAX_INT))


def _enter(m: Model, changes: bool = False) -> None:
    """A `StringBuffer` locks itself."""
    if m.receiver == "java/lang/StringBuilder":
        require_no_race(m, m.this, changes)
    elif changes:
        note_change(m)


BUILDERS.model("$plain()")(_enter)
BUILDERS.model("ensureCapacity(int) trimToSize()")(lambda m: _enter(m, changes=True))


@BUILDERS.model("indexOf(*) lastIndexOf(*)")
def _find(m: Model) -> None:
    m.require_not_null(m.args[0])
    _enter(m)
    found = m.number(-1, _MAX_INT)
    assume_found(m, found, build.apply(LENGTH, m.args[0]), _length(m))
    m.returns(found)


def _length(m: Model) -> Term:
    length = m.get(m.this, TEXT_LENGTH)
    m.assume(ordered(0, length))
    return length


def _resize(m: Model, length: Term) -> None:
    """A builder that would pass the largest length fails instead."""
    resized = m.copy(length)
    m.assume(ordered(0, resized))
    m.set(m.this, TEXT_LENGTH, resized)


def _width(m: Model, value: Term, descriptor: str) -> Term:
    """Of the text that is added for a value."""
    if descriptor == "C":
        return build.ONE
    if descriptor == "[C":
        m.require_not_null(value)
        return build.length(value)
    if descriptor == "Ljava/lang/StringBuffer;":
        return _width_of_buffer(m, value)
    if descriptor == "Ljava/lang/Object;":
        m.stringify(value)
    elif descriptor == "Ljava/lang/CharSequence;":
        m.require_plain(value)
    width = m.number(int(descriptor[0] != "L"), _MAX_INT)
    if descriptor[0] == "L":
        with m.when(build.instanceof(value, STRING)):
            m.assume(build.eq(width, build.apply(LENGTH, value)))
    return width


def _width_of_buffer(m: Model, buffer: Term) -> Term:
    """Its lock is given up between measuring it and copying it, so another thread must not change it."""
    width = m.copy(build.const(len("null")))
    with m.when(not_null(buffer)):
        m.emit(ir.Assign(width, m.get(buffer, TEXT_LENGTH)))
        require_no_race(m, buffer, changes=False)
        m.assume(ordered(0, width))
    return width


@BUILDERS.model("<init>(*)")
def _new(m: Model) -> None:
    length = build.ZERO
    if m.types == ("I",):
        m.require(ordered(0, m.args[0]), "java/lang/NegativeArraySizeException")
    elif m.args:
        m.require_not_null(m.args[0])
        length = _width(m, m.args[0], m.types[0])
    _resize(m, length)


@BUILDERS.model("length() isEmpty()")
def _size(m: Model) -> None:
    length = _length(m)
    m.returns(build.as_int(build.eq(length, build.ZERO)) if m.result == "Z" else length)


@BUILDERS.model("toString() substring(*)")
def _text(m: Model) -> None:
    _enter(m)
    length = _length(m)
    start, end = (*(m.args or (build.ZERO,)), length)[:2]
    if m.args:
        m.require(ordered(0, start, end, length), _BAD_INDEX)
    text = m.anything(m.result)
    m.assume(build.eq(build.apply(LENGTH, text), build.binary("sub", end, start)))
    m.returns(text)


@BUILDERS.model("charAt(int) setCharAt(int,char) deleteCharAt(int)")
def _at(m: Model) -> None:
    _enter(m, changes=m.method.ref.name != "charAt")
    length = _length(m)
    m.require(is_index(m.args[0], length), _BAD_INDEX)
    if m.method.ref.name == "deleteCharAt":
        _resize(m, plus(length, -1))
        m.returns(m.this)


@BUILDERS.model("getChars(*)")
def _get_characters(m: Model) -> None:
    _enter(m)
    copy_characters(m, _length(m))


@BUILDERS.model("reverse()")
def _reverse(m: Model) -> None:
    _enter(m, changes=True)
    m.returns(m.this)


@BUILDERS.model("setLength(int)")
def _set_length(m: Model) -> None:
    _enter(m, changes=True)
    m.require(ordered(0, m.args[0]), _BAD_INDEX)
    _resize(m, m.args[0])


@BUILDERS.model("delete(int,int)")
def _delete(m: Model) -> None:
    _enter(m, changes=True)
    (start, end), length = m.args, _length(m)
    m.require(build.all_of([ordered(0, start, length), build.le(start, end)]), _BAD_INDEX)
    _resize(m, _left_by_deleting(start, end, length))
    m.returns(m.this)


def _left_by_deleting(start: Term, end: Term, length: Term) -> Term:
    return build.ite(build.lt(length, end), start, build.binary("sub", length, build.binary("sub", end, start)))


@BUILDERS.model("replace(int,int,String)")
def _replace(m: Model) -> None:
    _enter(m, changes=True)
    (start, end, text), length = m.args, _length(m)
    m.require(build.all_of([ordered(0, start, length), build.le(start, end)]), _BAD_INDEX)
    m.require_not_null(text)
    _resize(m, build.binary("add", _left_by_deleting(start, end, length), build.apply(LENGTH, text)))
    m.returns(m.this)


@BUILDERS.model(" ".join(f"append({value}) insert(int,{value})" for value in _VALUES))
@BUILDERS.model("append(StringBuffer) append(char[],int,int) insert(int,char[],int,int)")
def _add(m: Model) -> None:
    first = int(m.method.ref.name == "insert")
    value, *span = m.args[first:]
    if first and m.types[first] == "Ljava/lang/CharSequence;":
        with m.when(build.not_(build.instanceof(value, STRING))), m.when():
            _resize(m, m.number(_length(m), _MAX_INT))  # It makes room first, and the sequence may then throw.
    width = _width(m, value, m.types[first])
    _enter(m, changes=True)
    if span:
        m.require(is_span(span[0], span[1], width), OUT_OF_BOUNDS)
    length = _length(m)
    if first:
        m.require(ordered(0, m.args[0], length), OUT_OF_BOUNDS)
    _resize(m, build.binary("add", length, span[1] if span else width))
    m.returns(m.this)


BUILDERS.omits(
    "raises:ArrayIndexOutOfBoundsException raises:IllegalArgumentException",
    "It fills only the range between the old length and the new one, which it has made room for.",
    rows="setLength(int)",
)
BUILDERS.omits(
    "raises:NegativeArraySizeException",
    "Only a sequence of the application's can have a negative length, and that makes the call opaque.",
    rows="<init>(*)",
)
