"""The JDK objects that a thread is in the middle of: one of their methods has called back, and waits for the result.

Models read and write this as the ghost field `IN_CALLBACK`. It belongs to the thread's stack and not to the heap, so
it is kept in the state, which hands it down to callees and takes nothing back from them.
"""

from rddsa._analysis.locksets import Guard
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import Refs, Value
from rddsa._domains.interval import Interval

_CALLING_BACK = "calling back"


def set_in_callback(state: State, holder: Refs, flag: Value) -> None:
    marks = {Guard(_CALLING_BACK, obj.base) for obj in holder.objects}
    state.entered = state.entered - marks if flag == Interval.of(0) else state.entered | marks


def in_callback(state: State, holder: Refs, types: Types) -> Interval:
    busy = Refs(frozenset(hold.subject for hold in state.entered if hold.kind == _CALLING_BACK))
    return Interval(0, int(types.may_alias(holder, busy)))
