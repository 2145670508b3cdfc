"""JDK objects that are not thread-safe: a call may fail in any way while another thread changes the object."""

from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, Term
from rddsa._libraries.models.ghosts import VERSION
from rddsa._libraries.models.model import Model
from rddsa._libraries.models.table import Table

CHANGE = "$change"
"""A ghost method. It does nothing, unless the forward analysis finds that other threads can reach the object and puts
`note_change` in its place. An object that stays with one thread then has a constant version, and needs no proof."""

_DATA_STREAMS = ("java/io/DataInputStream", "java/io/DataOutputStream")
UNSYNCHRONISED = Table(("java/lang/StringBuilder", "java/util/Scanner", "java/util/ServiceLoader", *_DATA_STREAMS))
UNSYNCHRONISED.model(f"{CHANGE}()")(lambda m: None)


def note_change(m: Model) -> None:
    m.set(m.this, VERSION, m.havoc(INT))


def require_no_race(m: Model, subject: Term, changes: bool) -> None:
    """Two loads of the version can differ only if another thread changes the object. That holds in a wait, too."""
    is_undisturbed = build.eq(m.get(subject, VERSION), m.get(subject, VERSION))
    m.emit(ir.Check(is_undisturbed, "java/lang/RuntimeException", None, certain=False))
    if changes:
        m.ghost(CHANGE, subject, "V")
