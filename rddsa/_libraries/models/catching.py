"""Exception handlers inside a model."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.models.model import Model


@contextmanager
def catching(m: Model, exception: str | None, handle: Callable[[Term], object] = lambda thrown: None) -> Iterator[None]:
    """What is built inside goes on after this exception, or after any if it is None.

    Unless the model throws it again, the JDK has swallowed it, and so it is an error at the site where it began.
    """
    before, m.ends = m.ends, []
    thrown = m.temporary(REFERENCE)
    handler = m.emit(ir.Catch(thrown))
    handle(thrown)
    handled, m.ends = m.ends, before
    outer = m.handlers
    m.handlers = ((exception, handler), *outer)
    yield
    m.handlers = outer
    m.ends += handled
