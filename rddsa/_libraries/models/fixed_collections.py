"""Models for collections whose size never changes: immutable ones, and lists over arrays."""

from rddsa._frontend.classfile.names import OBJECT, class_name
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.collections import (
    ARRAY_LIST,
    FIXED_LIST_CLASSES,
    FIXED_SET_CLASSES,
    OBJECTS,
    in_util,
    is_value,
    list_of,
    return_shared_if_empty,
)
from rddsa._libraries.models.ghosts import SOURCE
from rddsa._libraries.models.model import (
    ILLEGAL_ARGUMENT,
    Model,
    element_of,
    is_true,
    not_null,
)
from rddsa._libraries.models.table import Table

FACTORIES = Table(in_util("List Set"))


@FACTORIES.model("of(*) copyOf(*)")
def _fixed(m: Model) -> None:
    m.require_not_null(*m.args)
    is_list = class_name(m.result) == "java/util/List"
    name = (FIXED_LIST_CLASSES if is_list else FIXED_SET_CLASSES)[0]

    def pick() -> Term:
        if m.types == (OBJECTS,):
            item = m.load(element_of(m.args[0], m.index_below(build.length(m.args[0])), OBJECTS))
        elif m.method.ref.name == "copyOf":
            item = m.ghost("$pick", m.args[0])
        else:
            item = m.copy(m.args[0] if m.args else m.havoc(f"L{OBJECT};"))
            m.assume(build.truth(bool(m.args)))
            for other in m.args[1:]:
                with m.when():
                    m.emit(ir.Assign(item, other))
        m.require_not_null(item)
        m.assume(not_null(item))
        if not is_list:
            with m.when(build.not_(is_value(item))):
                m.require_plain(item)
        return item

    if not is_list and m.method.ref.name == "of" and m.types not in ((), (f"L{OBJECT};",)):
        m.may_raise(ILLEGAL_ARGUMENT)  # For a duplicate.
    size = build.length(m.args[0]) if m.types == (OBJECTS,) else build.const(len(m.args))
    if m.method.ref.name == "copyOf":
        size = m.ghost("$size", m.args[0], "I") if is_list else m.number(0, m.ghost("$size", m.args[0], "I"))
        is_of_its_kind = build.instanceof(m.args[0], class_name(m.result))
        with m.when(build.all_of([is_of_its_kind, is_true(m.ghost("$isFixed", m.args[0], "Z"))])):
            m.returns_when(None, m.args[0])
    return_shared_if_empty(m, name, size)
    m.returns(list_of(m, pick, name, size))


EMPTIES = Table(in_util("Collections"))


@EMPTIES.model("emptyList() emptySet() emptyMap()")
def _empty(m: Model) -> None:
    return_shared_if_empty(m, f"java/util/Collections$E{m.method.ref.name[1:]}", build.ZERO)
    m.assume(build.FALSE)


ARRAYS = Table(("java/util/Arrays",))


@ARRAYS.model("asList(*)")
def _as_list(m: Model) -> None:
    m.require_not_null(*m.args)
    made = m.new(ARRAY_LIST)
    m.set(made, SOURCE, m.args[0])
    m.returns(made)


ARRAY_LISTS = Table((ARRAY_LIST,))
ARRAY_LISTS.model("$size()")(lambda m: m.returns(build.length(m.get(m.this, SOURCE))))
ARRAY_LISTS.model("$version()")(lambda m: m.returns(build.ZERO))


@ARRAY_LISTS.model("$pick()")
def _pick_from_array(m: Model) -> None:
    array = m.get(m.this, SOURCE)
    m.returns(m.load(element_of(array, m.index_below(build.length(array)), OBJECTS)))


FACTORIES.omits("shares", "Only the empty list is shared, and the model borrows that.", "of(*)")
FACTORIES.omits("raises:IllegalArgumentException", "It removes duplicates through a hash set first.", "copyOf(*)")
