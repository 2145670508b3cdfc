"""Models for thread-local variables. An inheritable one has none, since its values pass from thread to thread."""

from rddsa._frontend.classfile.names import OBJECT, FieldRef
from rddsa._frontend.terms import build
from rddsa._libraries.models.ghosts import PER_THREAD
from rddsa._libraries.models.model import Model
from rddsa._libraries.models.table import Table

_LOCAL = PER_THREAD.owner
_SUPPLIER = FieldRef(f"{_LOCAL}$SuppliedThreadLocal", "supplier", "Ljava/util/function/Supplier;")

LOCALS = Table((_LOCAL,), inherited=True)
LOCALS.harmless("<init>() remove()")
LOCALS.inline("initialValue()")
SUPPLIED = Table((_SUPPLIER.owner,))
SUPPLIED.inline("initialValue()")


@LOCALS.model("withInitial(Supplier)")
def _with_initial(m: Model) -> None:
    m.require_not_null(*m.args)
    made = m.new(_SUPPLIER.owner)
    m.set(made, _SUPPLIER, m.args[0])
    m.returns(made)


@LOCALS.model("get() set(Object)")
def _access(m: Model) -> None:
    m.give_up_when(build.instanceof(m.this, "java/lang/InheritableThreadLocal"))
    if m.args:
        m.set(m.this, PER_THREAD, m.args[0])
        return
    with m.when():
        m.returns(m.get(m.this, PER_THREAD))
    value = m.call(_LOCAL, "initialValue", f"()L{OBJECT};", m.this)
    m.set(m.this, PER_THREAD, value)
    m.returns(value)
