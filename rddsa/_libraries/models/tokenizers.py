"""Models for `StringTokenizer`. Its `SIZE` is the number of tokens that are left."""

from rddsa._frontend.classfile.names import STRING, descriptor_of
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.collections import MAX_INT, NO_ELEMENT, size_of
from rddsa._libraries.models.ghosts import IS_ODD, SIZE
from rddsa._libraries.models.model import NULL_POINTER, Model, is_true, ordered, plus
from rddsa._libraries.models.races import CHANGE, require_no_race
from rddsa._libraries.models.strings import LENGTH
from rddsa._libraries.models.table import Table

TOKENIZERS = Table(("java/util/StringTokenizer",))
TOKENIZERS.model(f"{CHANGE}()")(lambda m: None)


def _delimit(m: Model, delimiters: Term) -> None:
    """Null is refused only when a token is looked for."""
    with m.when(build.eq(delimiters, build.NULL)):
        m.set(m.this, IS_ODD, build.ONE)


@TOKENIZERS.model("<init>(*)")
def _new(m: Model) -> None:
    m.require_not_null(m.args[0])
    m.set(m.this, SIZE, m.number(0, MAX_INT))
    for delimiters in m.args[1:2]:
        _delimit(m, delimiters)


def _tokens_left(m: Model) -> Term:
    m.require(build.not_(is_true(m.get(m.this, IS_ODD))), NULL_POINTER)
    require_no_race(m, m.this, changes=True)
    return size_of(m, m.this)


TOKENIZERS.model("countTokens()")(lambda m: m.returns(_tokens_left(m)))
TOKENIZERS.model("hasMoreTokens() hasMoreElements()")(lambda m: m.returns(build.as_int(ordered(1, _tokens_left(m)))))


@TOKENIZERS.model("nextToken(*) nextElement()")
def _next(m: Model) -> None:
    for delimiters in m.args:
        _delimit(m, delimiters)
        m.set(m.this, SIZE, m.number(0, MAX_INT))
    left = _tokens_left(m)
    m.require(ordered(1, left), NO_ELEMENT)
    m.assume(ordered(1, left))
    m.set(m.this, SIZE, plus(left, -1))
    token = m.anything(descriptor_of(STRING))
    m.assume(ordered(1, build.apply(LENGTH, token)))
    m.returns(token)
