"""Models for iterators over anything that has the ghost methods of a collection."""

from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.collections import (
    ITERABLES,
    MODIFIED,
    NO_ELEMENT,
    in_util,
)
from rddsa._libraries.models.ghosts import EXPECTED, SOURCE, STATE
from rddsa._libraries.models.model import (
    ILLEGAL_STATE,
    Model,
    ordered,
)
from rddsa._libraries.models.table import Table

_UNUSED, _HAS_NEXT, _AFTER_NEXT, _AFTER_REMOVE = map(build.const, range(4))
ITERATORS = Table(in_util("Iterator ArrayList$Itr"))


@ITERABLES.model("iterator()")
def _iterator(m: Model) -> None:
    # Many iterators fetch ahead or take a copy, so what is added later does not count.
    state = build.ite(ordered(1, m.ghost("$size", m.this, "I")), _HAS_NEXT, _UNUSED)
    is_shared = (m.receiver or "").startswith("java/util/Collections$Empty")
    made = m.new("java/util/Iterator", borrowed=is_shared)
    m.set(made, STATE, state)
    m.set(made, SOURCE, m.this)
    m.set(made, EXPECTED, m.ghost("$version", m.this, "I"))
    m.returns(made)


@ITERATORS.model("hasNext()")
def _has_next(m: Model) -> None:
    m.returns_when(None, build.ZERO)
    m.set(m.this, STATE, _HAS_NEXT)
    m.returns(build.ONE)


def _unchanged_source(m: Model) -> Term:
    source = m.get(m.this, SOURCE)
    m.ghost("$size", source, "I")  # For its checks.
    m.require(build.eq(m.ghost("$version", source, "I"), m.get(m.this, EXPECTED)), MODIFIED)
    return source


@ITERATORS.model("next()")
def _next(m: Model) -> None:
    source = _unchanged_source(m)
    m.require(build.eq(m.get(m.this, STATE), _HAS_NEXT), NO_ELEMENT)
    m.set(m.this, STATE, _AFTER_NEXT)
    m.returns(m.ghost("$pick", source))


@ITERATORS.model("remove()")
def _remove_current(m: Model) -> None:
    m.require(build.eq(m.get(m.this, STATE), _AFTER_NEXT), ILLEGAL_STATE)
    source = _unchanged_source(m)
    with m.when():
        m.ghost("$drop", source, "V")
    m.set(m.this, STATE, _AFTER_REMOVE)
    m.set(m.this, EXPECTED, m.ghost("$version", source, "I"))
