"""Models for the comparators that the JDK composes, and the test that an order is consistent.

A sort may throw if it is not. An order is shown consistent by asking it questions that the real sort need not ask.
"""

from collections.abc import Callable

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import FINAL, PUBLIC, SYNTHETIC, ClassFile, Method
from rddsa._frontend.classfile.names import BOXES, OBJECT, STRING, FieldRef, MethodRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, Term
from rddsa._libraries.models.ghosts import ARGUMENT, COMPOSED, COMPOSITIONS, ORDER, ROLE, SOURCE
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, Model, not_null, ordered
from rddsa._libraries.models.table import Table

COMPARATOR, COMPARABLE = "java/util/Comparator", "java/lang/Comparable"
_OBJECT, _FUNCTION = f"L{OBJECT};", "java/util/function/"
_NATURAL, _REVERSE = "java/util/Comparators$NaturalOrderComparator", "java/util/Collections$ReverseComparator"
_REVERSED, _IGNORING_CASE = f"{_REVERSE}2", "java/lang/String$CaseInsensitiveComparator"
_INNER = FieldRef(_REVERSED, "cmp", f"L{COMPARATOR};")
_KNOWN = (COMPOSED, _NATURAL, _REVERSE, _REVERSED, _IGNORING_CASE)
_VERIFY = "$verify"
SMALLEST_MERGED = 32
"""Fewer elements are sorted by insertion, which notices no inconsistency."""
Pick = Callable[[], Term]


def define_composed(hierarchy: Hierarchy) -> None:
    made = ClassFile(COMPOSED, FINAL | SYNTHETIC, OBJECT, (COMPARATOR, "java/io/Serializable"), is_jdk=True)
    made.add_method("compare", f"({_OBJECT * 2})I", PUBLIC, None)
    hierarchy.define(made)


def compare_by(m: Model, order: Term, a: Term, b: Term) -> Term:
    """Null stands for the natural order."""
    sign = m.copy(build.ZERO)
    with m.when(not_null(order)):
        m.emit(ir.Assign(sign, m.call(COMPARATOR, "compare", f"({_OBJECT * 2})I", order, a, b)))
    with m.when(build.eq(order, build.NULL)):
        m.require_not_null(a)
        m.require(
            build.any_of([build.eq(a, build.NULL), build.instanceof(a, COMPARABLE)]), "java/lang/ClassCastException"
        )
        m.emit(ir.Assign(sign, m.call(COMPARABLE, "compareTo", f"({_OBJECT})I", a, b)))
    return sign


def sort_by(m: Model, order: Term, pick: Pick, size: Term) -> None:
    """The calls that a sort makes, and what it throws."""
    with m.repeatedly():
        compare_by(m, order, pick(), pick())
    with m.when(ordered(SMALLEST_MERGED, size)), m.when():
        _verify(m, order, pick(), pick(), pick(), pick(), pick())
        m.assume(build.FALSE)


def _verify(m: Model, order: Term, *items: Term) -> None:
    """Of five elements, the last two stand for those that are compared between one question and the next."""
    is_known = build.any_of(build.instanceof(order, name) for name in _KNOWN)
    with m.when(is_known):
        ref = MethodRef(OBJECT, _VERIFY, f"({_OBJECT * len(items)})V")
        m.emit(ir.Call(None, Method(m.hierarchy.get(OBJECT), ref, PUBLIC), (order, *items), virtual=True))
    with m.when(build.not_(is_known)):
        is_value = build.any_of(build.instanceof(items[0], n) for n in (STRING, "java/lang/Enum", *BOXES.values()))
        with m.when(build.any_of([not_null(order), build.not_(is_value)])):
            _question(m, order, *items)


def _question(m: Model, order: Term, *items: Term) -> None:
    a, b, c, *others = items
    first = compare_by(m, order, a, b)
    with m.when():
        back = compare_by(m, order, b, a)
        m.require(_same(build.lt(first, build.ZERO), build.lt(build.ZERO, back)), ILLEGAL_ARGUMENT)
        m.assume(build.FALSE)
    with m.when():
        m.assume(ordered(first, 0))
        m.assume(ordered(compare_by(m, order, b, c), 0))
        m.require(ordered(compare_by(m, order, a, c), 0), ILLEGAL_ARGUMENT)
        m.assume(build.FALSE)
    with m.when():
        compare_by(m, order, *others)
    again = compare_by(m, order, a, b)
    m.require(_same(build.lt(first, build.ZERO), build.lt(again, build.ZERO)), ILLEGAL_ARGUMENT)


def _same(a: Term, b: Term) -> Term:
    return build.any_of([build.all_of([a, b]), build.all_of([build.not_(a), build.not_(b)])])


# ---- making comparators

FACTORIES = Table((COMPARATOR,), inherited=True)
KNOWN = Table(_KNOWN)
STATICS = Table(("java/util/Collections", "java/util/Map$Entry"))
FACTORIES.model("naturalOrder()")(lambda m: m.returns(m.new(_NATURAL, borrowed=True)))
for _table in (FACTORIES, STATICS):
    _table.model("reverseOrder()")(lambda m: m.returns(m.new(_REVERSE, borrowed=True)))


def _compose(m: Model, kind: str, source: Term, order: Term = build.NULL) -> Term:
    made = m.new(COMPOSED)
    m.set(made, ROLE, build.const(COMPOSITIONS.index(kind)))
    m.set(made, ARGUMENT if kind != "Comparator" else SOURCE, source)
    m.set(made, ORDER, order)
    return made


@FACTORIES.model("comparing(*) comparingInt(*) comparingLong(*) comparingDouble(*)")
@FACTORIES.model("thenComparing(*) thenComparingInt(*) thenComparingLong(*) thenComparingDouble(*)")
@KNOWN.model("thenComparing(*) thenComparingInt(*) thenComparingLong(*) thenComparingDouble(*)")
def _comparing(m: Model) -> None:
    m.require_not_null(*m.args)
    kind = m.types[0][:-1].rpartition("/")[2]
    order = m.args[0] if kind == "Comparator" else _compose(m, kind, *m.args)
    m.returns(order if m.method.is_static else _compose(m, "Comparator", m.this, order))


@STATICS.model("comparingByKey(*) comparingByValue(*)")
def _comparing_entries(m: Model) -> None:
    m.require_not_null(*m.args)
    m.returns(_compose(m, f"get{m.method.ref.name.partition('By')[2]}", build.NULL, *m.args))


@FACTORIES.model("reversed()")
@KNOWN.model("reversed()")
@STATICS.model("reverseOrder(Comparator)")
def _reverse(m: Model) -> None:
    order = m.body.parameters[0]
    with m.when(build.any_of([build.eq(order, build.NULL), build.instanceof(order, _NATURAL)])):
        m.returns(m.new(_REVERSE, borrowed=True))
    with m.when(build.instanceof(order, _REVERSE)):
        m.returns(m.new(_NATURAL, borrowed=True))
    with m.when(build.instanceof(order, _REVERSED)):
        m.returns(m.get(order, _INNER))
    made = m.new(_REVERSED)
    m.set(made, _INNER, order)
    m.returns(made)


# ---- using them


def _key(m: Model, kind: str, item: Term) -> Term:
    if not kind.startswith("get"):
        return m.apply(_FUNCTION + kind, m.get(m.this, ARGUMENT), item)
    m.require(build.instanceof(item, "java/util/Map$Entry"), "java/lang/RuntimeException")
    return m.call("java/util/Map$Entry", kind, f"(){_OBJECT}", item)


def _is_kind(m: Model, kind: str) -> Term:
    return build.eq(m.get(m.this, ROLE), build.const(COMPOSITIONS.index(kind)))


@KNOWN.model("compare(*)")
def _compare(m: Model) -> None:
    a, b = m.args
    if m.receiver == _IGNORING_CASE:
        m.require_not_null(a, b)
        m.require(build.all_of(build.instanceof(each, STRING) for each in m.args), "java/lang/ClassCastException")
    elif m.receiver == _REVERSED:
        m.returns(compare_by(m, m.get(m.this, _INNER), b, a))
    elif m.receiver != COMPOSED:
        m.require(build.all_of(build.instanceof(each, COMPARABLE) for each in m.args), "java/lang/RuntimeException")
        m.returns(compare_by(m, build.NULL, *((a, b) if m.receiver == _NATURAL else (b, a))))
    else:
        with m.when(_is_kind(m, "Comparator")):
            sign = compare_by(m, m.get(m.this, SOURCE), a, b)
            m.returns_when(build.ne(sign, build.ZERO), sign)
            m.returns(compare_by(m, m.get(m.this, ORDER), a, b))
        for kind in COMPOSITIONS[1:]:
            with m.when(_is_kind(m, kind)):
                keys = _key(m, kind, a), _key(m, kind, b)
                m.returns(m.havoc(INT) if kind.startswith("To") else compare_by(m, m.get(m.this, ORDER), *keys))
        m.assume(build.FALSE)


@KNOWN.model(f"{_VERIFY}(*)")
def _verify_known(m: Model) -> None:
    """An order by a key is consistent if the key stays the same, and the order of the keys is consistent."""
    if m.receiver in (_NATURAL, _REVERSE, _REVERSED):
        _verify(m, m.get(m.this, _INNER) if m.receiver == _REVERSED else build.NULL, *m.args)
    if m.receiver != COMPOSED:
        return
    with m.when(_is_kind(m, "Comparator")):
        for part in (SOURCE, ORDER):
            with m.when():
                _verify(m, m.get(m.this, part), *m.args)
    for kind in COMPOSITIONS[1:]:
        with m.when(_is_kind(m, kind)):
            first = _key(m, kind, m.args[0])
            if not kind.startswith("To"):
                with m.when():
                    _verify(m, m.get(m.this, ORDER), first, *(_key(m, kind, item) for item in m.args[1:]))
            with m.when():
                _key(m, kind, m.args[-1])
            m.require(build.eq(first, _key(m, kind, m.args[0])), ILLEGAL_ARGUMENT)


FACTORIES.omits(
    "calls:* shares",
    "The comparator that it makes calls these later. `overrides.py` looks for a `thenComparing` of the receiver's.",
    "thenComparing(*) thenComparingInt(*) thenComparingLong(*) thenComparingDouble(*)",
)
