"""What a contract has and a model does not show."""

from functools import cache
from typing import NamedTuple

from rddsa._frontend.classfile.model import PROTECTED, PUBLIC
from rddsa._frontend.classfile.names import OBJECT, STRING, class_name, is_reference, parse_signature, simple_name
from rddsa._libraries.contracts.classes import holds_no_objects, is_text
from rddsa._libraries.contracts.contract import Origin, Place
from tests.soundness.audit.shown import ELSEWHERE, NEW, NULL

_NULL_POINTER = "java/lang/NullPointerException"
_UNCHECKED = "java/lang/RuntimeException"
_OF_ELEMENTS = (OBJECT, "java/lang/Comparable")
_IMMUTABLE = (
    "java/io/File", "java/lang/Class", "java/lang/Enum", "java/net/InetAddress", "java/net/InetSocketAddress",
    "java/nio/charset/Charset", "java/nio/file/Path", "java/util/Locale", "java/util/logging/Level",
)  # fmt: skip
"""The JDK's own objects of these types have no state that a model tracks."""
_HOOKS = (
    "java/lang/Thread", "java/lang/ThreadLocal", "java/util/logging/Handler", "java/util/logging/Filter",
    "java/util/logging/Formatter", "java/util/logging/LogManager",
)  # fmt: skip
"""The JDK's statics hold mostly its own tables. These are the types of which an application puts its objects there."""


class Finding(NamedTuple):
    name: str
    """What a reason must match."""
    detail: str


class Comparison:
    def __init__(self, hierarchy, row, contract, shown):
        self._hierarchy, self._row, self._contract, self._shown = hierarchy, row, contract, shown

    def findings(self):
        contract, shown, method = self._contract, self._shown, self._row.method
        if shown.gives_up or shown.is_blind:
            return
        for raised, origin in contract.raises.items():
            if self._is_applications(raised) and not self._shows_raise(raised):
                condition = f" if {raised.condition}" if raised.condition else ""
                about = f"on {raised.subject}{condition}, " if raised.subject else ""
                member = f"({simple_name(raised.member.partition(':')[0])}) " if raised.member else ""
                yield Finding(_name_of(raised), f"{about}{member}in {origin}")
        for place, callee, _ in contract.callbacks:
            if self._may_be_applications(place, callee.owner) and not self._shows_callback(place, callee):
                yield Finding(f"calls:{simple_name(callee.owner)}.{callee.name}", f"on {place}")
        for keep in contract.keeps:
            if self._has_state(keep) and not shown.stored & {
                Place(Origin.ARGUMENT, keep.kept.argument),
                *_like(keep.kept),
            }:
                yield Finding(f"keeps:{keep.kept.argument}", f"{keep.kept} in {keep.holder}")
        for place in contract.writes - shown.written:
            if place.origin is Origin.ARGUMENT and method.parameters[place.argument].startswith("["):
                yield Finding(f"writes:{place.argument}", f"the elements of {place}")
        if is_reference(parse_signature(method.ref.descriptor).result):
            yield from self._on_result()
        for gateway in contract.by_name:
            yield Finding(f"by-name:{gateway.owner.rpartition('/')[2].partition('$')[0]}", f"in {gateway}")

    def _on_result(self):
        returns, shown = self._contract.returns, self._shown
        shared = returns - shown.returned - {NEW, NULL}
        if NEW in shown.stored:
            shared -= {Place(Origin.HELD)}
        if NEW in shown.returned and shared and ELSEWHERE not in shown.returned:
            yield Finding("shares", "the result may be " + ", or ".join(sorted(map(str, shared))))
        if NULL in returns and shown.returned and NULL not in shown.returned:
            yield Finding("returns-null", "the result may be a literal null")

    # ---- whose object it is

    def _may_be_applications(self, place, type_):
        """A contract cannot tell the receiver's private parts from what it was given, but its signatures can."""
        if place.origin is Origin.STATIC:
            return type_ in _HOOKS
        if place.origin is Origin.RETURNED and not self._calls_on(place.argument):
            return False  # The callback that returns it is screened, or is a finding itself.
        if place.origin is Origin.ARGUMENT or place.argument or self._row.method.is_static:
            return True
        accepted = _accepted_by(self._hierarchy, self._row.receiver or self._row.method.ref.owner)
        if type_ in _OF_ELEMENTS:
            return OBJECT in accepted
        return any(self._hierarchy.is_subtype(name, type_) for name in accepted)

    def _calls_on(self, index):
        return any(place.argument == index and place != ELSEWHERE for place, _ in self._shown.calls)

    def _is_applications(self, raised):
        """Whether the subject of a failure may be something that the application has supplied."""
        subject = raised.subject
        if subject is None or subject.origin is Origin.ARGUMENT:
            return True
        path, _, descriptor = raised.member.partition(":")
        is_from_receiver = subject.argument == 0 and not self._row.method.is_static
        if descriptor.startswith("("):
            name = path.rpartition(".")[2]
            return name in {called for _, called in self._shown.calls} or (name == "next" and not is_from_receiver)
        if not descriptor:
            return subject.origin is Origin.HELD and not is_from_receiver
        return self._may_be_applications(subject, class_name(descriptor))

    def _has_state(self, keep):
        """Whether a second way to the kept object could matter."""
        method, kept = self._row.method, keep.kept
        declared = class_name(method.parameters[kept.argument])
        if keep.type == STRING or (holds_no_objects(keep.type) and keep.type[0] != "[" and not is_text(keep.type)):
            return False
        if any(self._hierarchy.is_subtype(name, fixed) for name in (keep.type, declared) for fixed in _IMMUTABLE):
            return False
        if kept.argument == 0 and not method.is_static:
            return keep.holder == NEW and (kept.origin is Origin.ARGUMENT or keep.type == OBJECT)
        return kept.origin is Origin.ARGUMENT or not is_text(declared)

    # ---- what the model shows

    def _shows_raise(self, raised):
        is_subtype, subject = self._hierarchy.is_subtype, raised.subject
        for check in self._shown.checks:
            is_covered = is_subtype(raised.exception, check.exception)
            if is_covered or (not raised.is_exact and is_subtype(check.exception, raised.exception)):
                # A check that may raise anything, as for a race, excuses only what its condition mentions.
                is_specific = raised.exception != _NULL_POINTER and check.exception != _UNCHECKED
                if subject is None or check.about is None or is_specific:
                    return True
                if check.about & _like(subject):
                    return True
        # A callback that the model makes passes on whatever its target raises.
        return not raised.is_exact and any(name == self._row.method.ref.name for _, name in self._shown.calls)

    def _shows_callback(self, place, callee):
        shown = self._shown
        if place.origin is Origin.STATIC:
            return ELSEWHERE in shown.screened or (ELSEWHERE, callee.name) in shown.calls
        if place.origin is Origin.NEW:  # A thread that it starts.
            return any(called == callee.name for _, called in shown.calls)
        if shown.screened & _like(place):
            return True
        if callee.owner not in _OF_ELEMENTS and Place(Origin.ARGUMENT, place.argument) in shown.screened:
            return True
        # Once a model has stored an argument, it meets it again among what the receiver holds.
        is_held = place.origin is not Origin.ARGUMENT
        return any(called == callee.name and (at == place or is_held) for at, called in shown.calls)


def _name_of(raised):
    if raised.exception == _NULL_POINTER and raised.subject:
        origin, index = raised.subject
        return f"null:{index}" if origin is Origin.ARGUMENT else f"null:{origin}"
    return f"raises:{simple_name(raised.exception)}"


def _like(place):
    """A model does not tell what an argument holds from what its methods return."""
    if place.origin is Origin.ARGUMENT:
        return {place}
    return {Place(Origin.HELD, place.argument), Place(Origin.RETURNED, place.argument)}


@cache
def _accepted_by(hierarchy, name):
    """The types of the objects that can be handed to an object of the class, or of the class around it."""
    owners = {*hierarchy.supertypes(name), *hierarchy.supertypes(name.partition("$")[0])} - {OBJECT}
    return {
        class_name(descriptor)
        for owner in owners
        for method in hierarchy.get(owner).methods.values()
        if method.access & (PUBLIC | PROTECTED)
        and not method.is_static
        and method.ref.name not in ("equals", "compareTo")
        for descriptor in method.parameters[1:]
        if is_reference(descriptor)
    }
