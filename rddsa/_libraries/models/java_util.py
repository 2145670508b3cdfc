"""Models for the helpers in `java.util`."""

from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, OUT_OF_BOUNDS, Model, element_of, is_index, ordered
from rddsa._libraries.models.numbers import fraction
from rddsa._libraries.models.table import Table

_PRIMITIVE_ARRAYS = [f"{name}[]" for name in ("byte", "char", "short", "int", "long", "float", "double")]

OBJECTS = Table(("java/util/Objects",))
OBJECTS.inline("equals(*) hashCode(Object) toString(*) isNull(*) nonNull(*) requireNonNull(*) requireNonNullElse(*)")


@OBJECTS.model("checkIndex(int,int)")
def _check_index(m: Model) -> None:
    m.require(is_index(*m.args), OUT_OF_BOUNDS)
    m.returns(m.args[0])


OPTIONALS = Table(("java/util/Optional",))
OPTIONALS.inline("<init>(Object) of(*) get() isPresent() isEmpty() orElse(*) orElseGet(*) orElseThrow(*) ifPresent(*)")
OPTIONALS.inline("map(*) flatMap(*) filter(*)")


@OPTIONALS.model("empty() ofNullable(Object)")
def _wrap(m: Model) -> None:
    made = m.new(m.method.ref.owner, borrowed=True)
    value = m.hierarchy.get(m.method.ref.owner).fields["value", "Ljava/lang/Object;"].ref
    m.set(made, value, m.args[0] if m.args else build.NULL)
    m.returns(made)


ARRAYS = Table(("java/util/Arrays",))
ARRAYS.inline(" ".join(f"fill({array},{array[:-2]})" for array in [*_PRIMITIVE_ARRAYS, "boolean[]", "Object[]"]))
ARRAYS.harmless(" ".join(f"toString({a}) hashCode({a}) equals({a},{a})" for a in _PRIMITIVE_ARRAYS), takes_null=True)


def _require_no_race(m: Model, array: Term, name: str) -> None:
    """Sorting counts on elements that it has seen to stop its loops. Two loads differ only if another thread writes."""
    with m.when():
        place = element_of(array, m.index_below(build.length(array)), name)
        first, second = m.load(place), m.load(place)
        are_both_nan = build.all_of([build.ne(first, first), build.ne(second, second)])
        m.require(build.any_of([build.eq(first, second), are_both_nan]), "java/lang/ArrayIndexOutOfBoundsException")


@ARRAYS.model(" ".join(f"copyOf({array},int) sort({array})" for array in _PRIMITIVE_ARRAYS))
def _rearrange(m: Model) -> None:
    source, name = m.args[0], m.types[0]
    m.require_not_null(source)
    target = source
    if m.result != "V":
        m.require(ordered(0, m.args[1]), "java/lang/NegativeArraySizeException")
        target = m.new(name, m.args[1])
    else:
        _require_no_race(m, source, name)
    with m.repeatedly():
        item = m.load(element_of(source, m.index_below(build.length(source)), name))
        m.emit(ir.Store(element_of(target, m.index_below(build.length(target)), name), item))
    m.returns(None if m.result == "V" else target)


@ARRAYS.model("copyOf(Object[],int)")
def _copy_references(m: Model) -> None:
    (source, length), name = m.args, m.types[0]
    m.require_not_null(source)
    m.require(ordered(0, length), "java/lang/NegativeArraySizeException")
    target = m.array_like(source, length)
    with m.repeatedly():
        item = m.copy(build.NULL)
        index = m.index_below(length)
        with m.when(build.lt(index, build.length(source))):
            m.emit(ir.Load(item, element_of(source, index, name)))
        m.emit(ir.Store(element_of(target, index, name), item))
    m.returns(target)


RANDOM = Table(("java/util/Random", "java/util/concurrent/ThreadLocalRandom"))
RANDOM.harmless("<init>(*) current() nextInt() nextLong() nextBoolean() nextGaussian()")
RANDOM.model("nextDouble() nextFloat()")(fraction)


@RANDOM.model("nextBytes(byte[])")
def _next_bytes(m: Model) -> None:
    m.require_not_null(m.args[0])
    m.overwrite(m.args[0], "[B")


@RANDOM.model("nextInt(int) nextInt(int,int)")
def _next_int(m: Model) -> None:
    origin, bound = (build.ZERO, *m.args)[-2:]
    m.require(build.lt(origin, bound), ILLEGAL_ARGUMENT)
    value = m.havoc(m.result)
    m.assume(build.all_of([build.le(origin, value), build.lt(value, bound)]))
    m.returns(value)
