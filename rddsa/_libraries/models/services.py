"""Models for iterating over a `ServiceLoader`, kept in its own fields. The forward analysis finds the providers."""

from rddsa._frontend.classfile.names import CLASS, OBJECT, FieldRef, descriptor_of
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.collections import MODIFIED, NO_ELEMENT
from rddsa._libraries.models.ghosts import ITEMS
from rddsa._libraries.models.java_lang import ask_context_loader
from rddsa._libraries.models.model import Model, is_true
from rddsa._libraries.models.races import require_no_race
from rddsa._libraries.models.table import Table

SERVICE_LOADER = "java/util/ServiceLoader"
SERVICE = FieldRef(SERVICE_LOADER, "service", descriptor_of(CLASS))
FIND_PROVIDERS, PROVIDE = "$findProviders", "$provide"
"""Ghost methods of a service's class. Where the forward analysis cannot resolve them, they are blind spots."""

_CACHE = FieldRef(SERVICE_LOADER, "instantiatedProviders", "Ljava/util/List;")
_RELOADS = FieldRef(SERVICE_LOADER, "reloadCount", "I")
# The class of a loader's iterator is anonymous. This one, which the JDK never hands out, stands for it.
_ITERATOR = f"{SERVICE_LOADER}$LazyClassPathLookupIterator"
_LOADER = FieldRef(_ITERATOR, "this$0", descriptor_of(SERVICE_LOADER))
_EXPECTED_RELOADS = FieldRef(_ITERATOR, "$expectedReloadCount", "I")
_HAS_NEXT = FieldRef(_ITERATOR, "$hasNext", "Z")

LOADERS = Table((SERVICE_LOADER,))
ITERATORS = Table((_ITERATOR,))


@LOADERS.model("load(Class) load(Class,ClassLoader)")
def _load(m: Model) -> None:
    m.require_not_null(m.args[0])
    if len(m.args) == 1:
        ask_context_loader(m)
    m.hand_over(m.args[0])  # An opaque call on the loader may make the providers of a class that was handed over.
    made = m.new(SERVICE_LOADER)
    m.set(made, SERVICE, m.args[0])
    m.set(made, _CACHE, m.new("java/util/ArrayList"))
    m.returns(made)


def _look_ahead(m: Model, loader: Term, expected_reloads: Term) -> None:
    m.require(build.eq(m.get(loader, _RELOADS), expected_reloads), MODIFIED)
    require_no_race(m, loader, changes=True)
    m.ghost(FIND_PROVIDERS, m.get(loader, SERVICE), "V")


def _next_provider(m: Model, loader: Term) -> Term:
    """A loader makes each provider once, and hands out the same object from then on."""
    cache = m.get(loader, _CACHE)
    with m.when():
        m.set(cache, ITEMS, m.ghost(PROVIDE, m.get(loader, SERVICE)))
    return m.get(cache, ITEMS)


@LOADERS.model("iterator()")
def _iterator(m: Model) -> None:
    made = m.new(_ITERATOR)
    m.set(made, _LOADER, m.this)
    m.set(made, _EXPECTED_RELOADS, m.get(m.this, _RELOADS))
    m.returns(made)


@ITERATORS.model("hasNext()")
def _has_next(m: Model) -> None:
    _look_ahead(m, m.get(m.this, _LOADER), m.get(m.this, _EXPECTED_RELOADS))
    m.returns_when(None, build.ZERO)
    m.set(m.this, _HAS_NEXT, build.ONE)
    m.returns(build.ONE)


@ITERATORS.model("next()")
def _next(m: Model) -> None:
    loader = m.get(m.this, _LOADER)
    m.require(is_true(m.get(m.this, _HAS_NEXT)), NO_ELEMENT)
    m.set(m.this, _HAS_NEXT, build.ZERO)
    _look_ahead(m, loader, m.get(m.this, _EXPECTED_RELOADS))
    m.returns(_next_provider(m, loader))


@LOADERS.model("forEach(Consumer)")
def _for_each(m: Model) -> None:
    m.require_not_null(*m.args)
    reloads = m.get(m.this, _RELOADS)
    _look_ahead(m, m.this, reloads)
    with m.repeatedly():
        m.apply("java/util/function/Consumer", m.args[0], _next_provider(m, m.this))
        _look_ahead(m, m.this, reloads)


@LOADERS.model("findFirst()")
def _find_first(m: Model) -> None:
    optional = "java/util/Optional"
    _look_ahead(m, m.this, m.get(m.this, _RELOADS))
    with m.when():
        m.returns(m.call(optional, "of", f"(L{OBJECT};)L{optional};", _next_provider(m, m.this)))
    m.returns(m.call(optional, "empty", f"()L{optional};"))


LOADERS.omits("by-name:ServiceLoader", "The forward analysis resolves the providers, or makes the call a blind spot.")
LOADERS.omits("shares", "Each call constructs a loader.", rows="load(Class) load(Class,ClassLoader)")
ITERATORS.omits("by-name:*", "The class only stands for the loader's own iterator.")
