"""Which objects have *escaped* to JDK code of unknown behaviour. It can write, return and call back only those.

An object escapes when an opaque call is given it, when a callback returns it, or when it is stored in a static of the
JDK or in an object that the JDK may have. So does all that it holds in elements and in the JDK's fields. What it holds
in the application's fields does not: the JDK reads those only by reflection, which is resolved or a blind spot.

The analysis records who holds what as it goes, and the graph is searched whenever its worklist is empty.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from rddsa._analysis import cells
from rddsa._analysis.context import Context
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.types import Types
from rddsa._analysis.values import Obj, Origin, Refs, Value
from rddsa._base.errors import InputError
from rddsa._domains.fixpoint import Fixpoint, Members
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import OBJECT, STRING, THROWABLE, FieldRef, class_name, is_reference
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.snapshot.model import Loader
from rddsa._libraries.models.delegates import DELEGATES
from rddsa._libraries.models.ghosts import SOURCE, THREAD, modelled_class

Node = Hashable
"""An abstract object, the id of a live one, an `_Earlier` node, or a context, which holds the tasks that it spawns."""
Cause = tuple[Context, int] | None
"""The opaque statement at which something escapes, if one is to blame."""

_ALWAYS_ESCAPED = (THROWABLE, "java/lang/Enum", "java/lang/InheritableThreadLocal")
"""The JDK catches exceptions, asks an enum for its constants, and copies such locals into each thread that it makes."""
_PARTS_OF_MAPS = frozenset(
    f"java/util/{name}" for name in ("Set", "Collection", "Map$Entry", "concurrent/ConcurrentHashMap$KeySetView")
)
_BYTE_STREAMS = ("java/io/InputStream", "java/io/OutputStream")
_LINKS = frozenset(class_name(ref.descriptor) for ref in DELEGATES).difference(_BYTE_STREAMS)
_MAX_LIVE_RECEIVERS = 8


class _Earlier(NamedTuple):
    """A node of the run before the snapshot. It stands for live objects, whether the snapshot has read them or not."""

    node: Node


@dataclass(frozen=True)
class Past:
    """What the run before the snapshot can have done, in the abstract objects of an analysis of its own."""

    objects: frozenset[Obj] = frozenset()
    """All that it can have made."""
    escaped: frozenset[Node] = frozenset()
    holds: Mapping[Node, Iterable[Node]] = field(default_factory=dict)
    origins: Mapping[int, frozenset[Obj]] = field(default_factory=dict)
    """For a live object: those of which it is one. The JDK may have any live object that is not listed."""
    borrowed: frozenset[int] = frozenset()
    """The listed ones that the JDK has made and may still have."""
    classes: Mapping[str, Iterable[str]] = field(default_factory=dict)
    """By the class of an abstract object: the application classes of the snapshot that it stands for."""
    unaccounted: frozenset[str] = frozenset()
    """The application classes of which the JDK may have an object that no abstract one stands for."""


UNKNOWN_PAST = Past()
"""Every object that exists already has escaped."""


def past_at_start(initial: InitialHeap) -> Past | None:
    """None if code of the application may have run."""
    snapshot = initial.snapshot
    if snapshot.threads or any(loaded.loader != Loader.JDK for loaded in snapshot.classes.values()):
        return None
    return Past(origins={snapshot.arguments: frozenset()} if snapshot.arguments else {})


def _lists_threads(method: Method) -> bool:
    """Whether it may hand out threads that nobody gave it, other than as a value that is declared to be one."""
    owner, name, _ = method.ref
    return owner == "java/lang/ThreadGroup" or name.endswith("Threads") or name in ("enumerate", "getAllStackTraces")


def _objects_in(value: Value | None) -> list[Obj]:
    """Strings and classes never change and hold nothing, and what comes from the library has escaped already."""
    objects = value.objects if isinstance(value, Refs) else ()
    return [obj.base for obj in objects if obj.cls != STRING and obj.origin != Origin.CLASS and not obj.is_from_library]


class Confinement:
    """The graph of who holds what, and the part of it that the library has reached so far."""

    def __init__(self, engine: Fixpoint[Any], initial: InitialHeap, types: Types) -> None:
        self._engine, self._initial, self._types, self._hierarchy = engine, initial, types, types.hierarchy
        self.is_needed = False
        """Whether anything depends on what has escaped."""
        self.is_lifted = False
        """Whether code may run that can reach every published object."""
        self.past: Past | None = None
        self.reached: dict[Node, Cause] = {}
        self._handed: dict[Node, Cause] = {Obj(Origin.ANY, name): None for name in _ALWAYS_ESCAPED}
        self._stored: dict[Node, set[Node]] = defaultdict(set)
        """These escape if the library may have the holder."""
        self._behind: dict[Node, set[Node]] = defaultdict(set)
        """These escape only if the application hands the holder over."""
        self._unshared: set[Obj] = set()
        """Borrowed objects that the JDK does not keep for itself."""
        self._models: dict[Body, tuple[list[tuple[int, str]], bool]] = {}
        self._by_type: dict[Obj, list[Node]] = defaultdict(list)
        """What an unknown reference may stand for and has not been reached as, by an example of its kind."""
        self._earlier_by_type: dict[Obj, list[Node]] = defaultdict(list)
        self._escaped_types: dict[str, Cause] = {}
        self._earlier_types: dict[str, Cause] = {}
        self._live_as: dict[Node, list[int]] = defaultdict(list)
        self._touched_classes: set[str] = set()
        self._receivers: dict[str, set[Obj]] = defaultdict(set)
        self._precomputed_noted = 0
        self._asked: set[Obj] = set()

    # ---- what the analysis records

    def hand_over(self, value: Value | None, cause: Cause = None) -> None:
        for obj in _objects_in(value):
            self._handed.setdefault(obj, cause)

    def note_opaque(self, point: tuple[Context, int], callee: Method | None, arguments: list[Refs]) -> None:
        self.is_needed = True
        if callee is None or callee.ref.owner.endswith("/Unsafe"):
            self.is_lifted = True
            self._handed.setdefault(Obj(Origin.ANY, OBJECT), point)
            return
        if _lists_threads(callee):
            self._handed.setdefault(Obj(Origin.ANY, THREAD), point)
        for argument, descriptor in zip(arguments, filter(is_reference, callee.parameters), strict=True):
            # An operand that the snapshot could not show has no type but that of its parameter.
            untyped = Obj(Origin.ANY, OBJECT)
            typed = (Obj(Origin.ANY, class_name(descriptor)) if obj == untyped else obj for obj in argument.objects)
            self.hand_over(Refs.to(*typed), point)

    def note_published(self, obj: Obj) -> None:
        self._by_type[Obj(obj.origin, obj.cls)].append(obj)

    def note_store(self, holder: Obj, ref: FieldRef | None, value: Value) -> None:
        """To an element, or to a field of the JDK's."""
        if not (objects := _objects_in(value)):
            return
        self._stored[holder].update(objects)
        if holder.origin == Origin.BORROWED and holder.cls == "java/util/Optional":
            self._unshared.add(holder)  # Only the empty one is shared.
        elif holder.origin == Origin.BORROWED and holder.cls in _PARTS_OF_MAPS and ref == SOURCE:
            self._unshared.add(holder)  # It is borrowed from its map, so whoever has the one has the other.
            for whole in objects:
                self._stored[whole].add(holder)

    def note_model_call(self, callee: Context, arguments: list[Value], is_static: bool) -> None:
        """What a model borrows may lead back to its arguments, and its receiver may keep the tasks that it spawns."""
        if callee.body not in self._models:
            statements = callee.body.statements
            borrowed = [(node, s.name) for node, s in enumerate(statements) if isinstance(s, ir.New) and s.borrowed]
            self._models[callee.body] = borrowed, any(isinstance(s, ir.Call) and s.spawn for s in statements)
        borrowed, spawns = self._models[callee.body]
        for node, name in borrowed:
            for argument in arguments:
                self._behind[Obj(Origin.BORROWED, name, (callee.number, node))].update(_objects_in(argument))
        if spawns and not is_static and isinstance(arguments[0], Refs):
            for receiver in arguments[0].objects:
                if receiver.cls != "java/lang/Runtime":  # Its hooks are threads, and are found only as such.
                    self._stored[receiver.base].add(callee)

    def note_spawn(self, context: Context, argument: Value) -> None:
        self._stored[context].update(_objects_in(argument))

    # ---- what the analysis asks

    def may_touch(self, obj: Obj) -> bool:
        """Whether the library may have the object."""
        if self._is_touched(obj):
            return True
        self._asked.add(obj)
        self._engine.read((obj, cells.ESCAPED))
        return False

    def has_contents_escaped(self, obj: Obj) -> bool:
        """Of an object that the library may have. It need not be so if nobody could show where the object came from."""
        if obj.origin in (Origin.LIVE, Origin.GROUP):
            return self.past is UNKNOWN_PAST or obj.key in self.reached
        return not obj.is_unknown or obj.is_from_library

    def receivers(self, name: str = OBJECT) -> list[Obj]:
        """The escaped objects of the application's classes that have this type."""
        self.is_needed = True
        found = self._engine.read(cells.ESCAPED_RECEIVERS) or ()
        return sorted((obj for obj in found if self._hierarchy.is_subtype(obj.cls, name)), key=repr)

    def cause_of(self, obj: Obj) -> Cause:
        return self.reached.get(obj.key if obj.origin == Origin.LIVE else obj)

    def holds(self) -> dict[Node, set[Node]]:
        """All the edges, for the analysis of a later part of the run."""
        holders = self._stored.keys() | self._behind.keys()
        return {holder: self._stored.get(holder, set()) | self._behind.get(holder, set()) for holder in holders}

    def _is_touched(self, node: Node) -> bool:
        if node in self.reached:
            return True
        if not isinstance(node, Obj) or node.origin in (Origin.NEW, Origin.PRECOMPUTED):
            return False
        if node.origin == Origin.BORROWED:
            return node not in self._unshared
        if node.origin not in (Origin.LIVE, Origin.GROUP) or self.past is UNKNOWN_PAST:
            return True
        if self.past is None:
            return False  # Until it is known; then the readers are woken.
        if node.origin == Origin.GROUP:
            return node.cls in self._touched_classes
        return node.key in self.reached or node.key not in self.past.origins or node.key in self.past.borrowed

    # ---- the search

    def begin(self, past: Past) -> None:
        self.past = past
        for name in self._initial.instantiated if past is UNKNOWN_PAST else past.unaccounted:
            self._receivers[name].add(Obj(Origin.SOME, name))
        if past is UNKNOWN_PAST:
            return
        for obj in past.objects:
            self._earlier_by_type[Obj(obj.origin, obj.cls)].append(_Earlier(obj))
        for identity, found in self._initial.snapshot.objects.items():
            if identity not in past.origins or identity in past.borrowed:
                self._touched_classes.add(modelled_class(found.class_name))
        for identity, origins in past.origins.items():
            for origin in origins:
                self._live_as[origin].append(identity)
                if origin.is_from_library:
                    self._handed[identity] = None
        # The types among them stand for objects of their own time, which are there beside them.
        earlier = (node for node in past.escaped if node in past.objects or node in self._live_as)
        self._handed.update(dict.fromkeys(map(_Earlier, earlier)))

    def propagate(self) -> bool:
        """Follows the edges that are new, wakes the readers of what has escaped, and answers whether there was any."""
        self._note_precomputed()
        if self.is_lifted:
            self._handed.setdefault(Obj(Origin.ANY, OBJECT), None)
            for name in self._initial.instantiated:
                self._receivers[name].add(Obj(Origin.SOME, name))
        pending = [(node, cause) for node, cause in self._handed.items() if node not in self.reached]
        while pending or (pending := list(self._frontier())):
            node, cause = pending.pop()
            if node not in self.reached:
                self.reached[node] = cause
                pending += [(successor, cause) for successor in self._enter(node, cause)]
        touched = set(filter(self._is_touched, self._asked))
        self._asked -= touched
        for obj in touched:
            self._engine.add((obj, cells.ESCAPED), cells.YES)
        receivers = Members(obj for name, found in self._receivers.items() for obj in _summarised(name, found))
        has_more_receivers = bool(receivers) and self._engine.add(cells.ESCAPED_RECEIVERS, receivers)
        return has_more_receivers or bool(touched)

    def _note_precomputed(self) -> None:
        objects = self._initial.precomputed_objects
        for obj in list(objects)[self._precomputed_noted :]:
            self.note_published(obj)
            for key, value in objects[obj].items():
                if not isinstance(key, FieldRef) or self._hierarchy.get(key.owner).is_jdk:
                    self.note_store(obj, None, value)
        self._precomputed_noted = len(objects)

    def _frontier(self) -> Iterator[tuple[Node, Cause]]:
        reached = self.reached
        for edges, is_open in (self._stored, self._is_touched), (self._behind, reached.__contains__):
            for holder, held in edges.items():
                if is_open(holder):
                    cause = self.cause_of(holder) if isinstance(holder, Obj) else reached[holder]
                    yield from ((node, cause) for node in held if node not in reached)
        for kinds, names in (self._by_type, self._escaped_types), (self._earlier_by_type, self._earlier_types):
            for example in list(kinds):
                for name, cause in names.items():
                    if self._may_be(example, name):
                        yield from ((node, cause) for node in kinds.pop(example))
                        break

    def _may_be(self, obj: Obj, name: str) -> bool:
        answer = self._types.is_instance(obj, name)
        with suppress(InputError):
            if answer is None and not self._hierarchy.get(name).is_interface:
                # A model has named only an interface. The JDK's class behind it is of the same family.
                return self._hierarchy.supertypes(obj.cls) & self._hierarchy.supertypes(name) != {OBJECT}
        return answer is not False

    def _enter(self, node: Node, cause: Cause) -> Iterator[Node]:
        """Notes that the library has it, and yields what it leads to."""
        assert self.past
        yield from self._stored.get(node, ())
        if isinstance(node, int):
            yield from self._enter_live(node)
        elif isinstance(node, _Earlier):
            yield from self._enter_earlier(node.node, cause)
        elif isinstance(node, Obj) and node.is_unknown:
            self._escaped_types.setdefault(node.cls, cause)
            # It may be an unread link in a live chain of streams, one that the models leave out when they make a chain.
            for name in (node.cls, *_BYTE_STREAMS) if node.cls in _LINKS else (node.cls,):
                self._earlier_types.setdefault(name, cause)
        elif isinstance(node, Obj) and (node.origin == Origin.GROUP or isinstance(node.key, int)):
            for identity in self._initial.identities(node) if self.past is not UNKNOWN_PAST else ():
                yield identity
                if identity not in self.past.origins:
                    self._earlier_types.setdefault(self._initial.snapshot.objects[identity].class_name, cause)
        elif isinstance(node, Obj):
            self._note_receiver(node)

    def _enter_earlier(self, node: Node, cause: Cause) -> Iterator[Node]:
        assert self.past
        yield from self._live_as.get(node, ())
        yield from map(_Earlier, self.past.holds.get(node, ()))
        if isinstance(node, Obj) and node.is_unknown:
            self._earlier_types.setdefault(node.cls, cause)
        elif isinstance(node, Obj):
            for name in self.past.classes.get(node.cls, ()):
                self._receivers[name].add(Obj(Origin.SOME, name))

    def _enter_live(self, identity: int) -> Iterator[Node]:
        """The past says what it holds even where the snapshot has not read that, and of which map it is a part."""
        assert self.past
        self._touched_classes.add(modelled_class(self._initial.snapshot.objects[identity].class_name))
        for obj in self._initial.reference(identity).objects:
            self._note_receiver(obj)
        for origin in self.past.origins.get(identity, ()):
            yield from map(_Earlier, self.past.holds.get(origin, ()))
        yield from self._live_contents.get(identity, ())

    def _note_receiver(self, obj: Obj) -> None:
        with suppress(InputError):  # While opaque code can run, a class that cannot be seen is a blind spot.
            if not self._hierarchy.get(obj.cls).is_jdk and not obj.cls.startswith("["):
                self._receivers[obj.cls].add(obj)

    @cached_property
    def _live_contents(self) -> dict[int, list[int]]:
        """A thread that the JDK notes for itself, as the owner of a lock say, is not one that it runs or hands out."""
        snapshot = self._initial.snapshot
        contents: dict[int, list[int]] = defaultdict(list)
        for identity, elements in snapshot.elements.items():
            if is_reference(snapshot.objects[identity].class_name[1:]):
                contents[identity] += [int(element) for element in elements if element]
        for ref, values in snapshot.fields.items():
            loaded = snapshot.classes.get(ref.owner)
            is_own = loaded is not None and loaded.loader != Loader.JDK
            if is_reference(ref.descriptor) and not is_own and class_name(ref.descriptor) != THREAD:
                for identity, value in values.items():
                    if value:
                        contents[identity].append(int(value))
        return contents


def _summarised(name: str, receivers: set[Obj]) -> set[Obj]:
    if Obj(Origin.SOME, name) in receivers:
        return {Obj(Origin.SOME, name)}
    live = {obj for obj in receivers if obj.origin == Origin.LIVE}
    return receivers - live | {Obj(Origin.GROUP, name)} if len(live) > _MAX_LIVE_RECEIVERS else receivers
