"""Models for atomic arrays. Each operation is a load and a store, and a thread between the two only adds behaviours."""

from rddsa._frontend.classfile.names import OBJECT, FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.model import OUT_OF_BOUNDS, Model, element_of, is_index, ordered, plus
from rddsa._libraries.models.table import Table

_ARRAYS = {
    f"java/util/concurrent/atomic/Atomic{name}Array": array
    for name, array in (("Integer", "[I"), ("Long", "[J"), ("Reference", f"[L{OBJECT};"))
}
ATOMIC_ARRAYS = Table(tuple(_ARRAYS))


def _field(m: Model) -> FieldRef:
    return FieldRef(m.receiver, "array", _ARRAYS[m.receiver])


ATOMIC_ARRAYS.model("length()")(lambda m: m.returns(build.length(m.get(m.this, _field(m)))))


@ATOMIC_ARRAYS.model("<init>(int)")
def _new(m: Model) -> None:
    m.require(ordered(0, m.args[0]), "java/lang/NegativeArraySizeException")
    m.assume(ordered(0, m.args[0]))
    m.set(m.this, _field(m), m.new(_ARRAYS[m.receiver], m.args[0]))


def _place(m: Model) -> Term:
    array = m.get(m.this, _field(m))
    m.require(is_index(m.args[0], build.length(array)), OUT_OF_BOUNDS)
    m.assume(is_index(m.args[0], build.length(array)))
    return element_of(array, m.args[0], _ARRAYS[m.receiver])


ATOMIC_ARRAYS.model("get(int)")(lambda m: m.returns(m.load(_place(m))))


@ATOMIC_ARRAYS.model("set(*) lazySet(*) getAndSet(*) compareAndSet(*) getAndAdd(*) addAndGet(*)")
@ATOMIC_ARRAYS.model("getAndIncrement(*) incrementAndGet(*) getAndDecrement(*) decrementAndGet(*)")
def _update(m: Model) -> None:
    name, place = m.method.ref.name.lower(), _place(m)
    old = m.load(place)
    if name == "compareandset":
        m.returns_when(build.ne(old, m.args[1]), build.ZERO)
    if "set" in name or "add" in name:
        new = m.args[-1] if "set" in name else build.binary("add", old, m.args[-1])
    else:
        new = plus(old, 1 if "increment" in name else -1)
    m.may_restart = False
    m.emit(ir.Store(place, new))
    m.returns({"V": None, "Z": build.ONE}.get(m.result, old if name.startswith("get") else new))
