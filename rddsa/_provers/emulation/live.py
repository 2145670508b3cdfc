"""The snapshot's objects in an emulated run. Each is copied when the run first gets to it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from rddsa._frontend.classfile.model import ClassFile
from rddsa._frontend.classfile.names import BOXES, CLASS, OBJECT, STRING, is_reference
from rddsa._frontend.snapshot.model import NULL_ID, Loader, Raw, Status
from rddsa._provers.emulation.objects import OPAQUE, UNREAD, Age, Array, Instance, LazyFields, Stuck, Text, key_of

if TYPE_CHECKING:
    from rddsa._provers.emulation.machine import Machine

_IMMUTABLES = "java/util/ImmutableCollections"
"""The one class of the JDK whose statics are taken from the snapshot."""
_BOXES = frozenset(BOXES.values())


class LiveHeap:
    """Whatever the snapshot has not read ends the run that needs it."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self.snapshot = machine, machine.initial.snapshot
        self._copies: dict[int, Instance] = {}
        self.texts: set[str] = set()
        """The strings that the run has taken from the snapshot."""

    def value(self, raw: Raw | None, descriptor: str = "L") -> Any:
        if raw is None:
            raise Stuck("a value was not read")
        if not is_reference(descriptor):
            return raw
        if raw != NULL_ID and raw not in self._copies:
            self._copy(int(raw))
        return self._copies.get(int(raw))

    def raw(self, subject: Instance, *keys: str) -> Raw:
        """What the snapshot has at the end of a path of fields, even if the object is emulated."""
        found = self.snapshot.follow(subject.identity, *keys)
        if found is None:
            raise Stuck(f"{keys[-1]} was not read")
        return found

    def follow(self, subject: Instance, *keys: str) -> Any:
        return self.value(self.raw(subject, *keys))

    def holders(self, key: str, identity: int) -> list[int]:
        """The objects in which this field refers to that one."""
        tables = (values for ref, values in self.snapshot.fields.items() if key_of(ref) == key)
        return [holder for values in tables for holder, value in values.items() if value == identity]

    def _copy(self, identity: int) -> None:
        m, (name, loader, _, text) = self._machine, self.snapshot.objects[identity]
        if loader == Loader.OTHER or name in m.initial.unseen:
            raise Stuck(f"the code of {name} is not known")
        if name == STRING:
            self._copies[identity] = Text(m.linker.string, m.linker.bytes, OPAQUE if text is None else text, Age.LIVE)
            self.texts.add(text or "")
        elif name == CLASS and text:
            self._copies[identity] = m.linker.mirror(text)
        elif name[0] == "[":
            self._copies[identity] = Array(m.linker.get(name), partial(self._elements, identity), Age.LIVE)
        else:
            cls = m.linker.get(name)
            fields = LazyFields(lambda key: self.value(self.snapshot.follow(identity, key), cls.descriptors[key]))
            copy = self._copies[identity] = Instance(cls, fields, Age.LIVE, identity)
            adopters = m.linker.intrinsics.adopters
            owner = next((each.name for each in m.linker.hierarchy.superclasses(name) if each.name in adopters), None)
            if owner:
                self._copies[identity] = adopters[owner](m, copy)

    def _elements(self, identity: int) -> list[Any]:
        name, _, length, _ = self.snapshot.objects[identity]
        self._machine.spend(length or 0)
        if identity in self.snapshot.elements:
            raws = self.snapshot.elements[identity]
            return [self.value(raw) for raw in raws] if is_reference(name[1:]) else list(raws)
        if is_reference(name[1:]) or length is None:
            raise Stuck("an array was not read")
        return [UNREAD] * length

    def statics_of(self, owner: ClassFile) -> dict[str, Any] | None:
        """None if the run must initialise the class itself."""
        initial, loaded = self._machine.initial, self.snapshot.classes.get(owner.name)
        if owner.is_jdk and owner.name != _IMMUTABLES:
            return None
        is_unclear = owner.name in initial.initialising or owner.name in initial.unseen
        if is_unclear or initial.is_pending(owner.name) or initial.has_failed(owner.name):
            raise Stuck(f"the statics of {owner.name} are not known")
        if loaded is None or loaded.status != Status.INITIALISED:
            return None

        def load(key: str) -> Any:
            if key == f"{_IMMUTABLES}.SALT32L":  # It decides their order, which differs in a test instance.
                return self._machine.surroundings.draw(0, (1 << 32) - 1)
            if key == f"{_IMMUTABLES}.REVERSE":
                return self._machine.surroundings.draw(0, 1)
            ref = next(field.ref for field in owner.fields.values() if key_of(field.ref) == key)
            return self.value(self.snapshot.statics.get(ref), ref.descriptor)

        return LazyFields(load)

    def stand_for_one_object(self, a: Instance, b: Instance) -> bool:
        """For two objects of one class. The run makes its own copies of the JDK's constants and of interned strings."""
        m, name = self._machine, a.cls.name
        if isinstance(a, Text) and isinstance(b, Text):
            # The JDK goes on to ask `equals`.
            is_in_doubt = m.is_in_application and (a.text == b.text or OPAQUE in a.text + b.text)
        elif {a.age, b.age} != {Age.LIVE, Age.CONSTANT}:
            return False
        elif name in _BOXES:
            is_in_doubt = m.is_in_application and a.fields[f"{name}.value"] == b.fields[f"{name}.value"]
        elif name == OBJECT and m.frames[-1].routine.method.ref.owner in ("java/util/HashSet", "java/util/TreeSet"):
            return True  # The one value of their maps.
        else:
            is_in_doubt = m.is_in_application or not isinstance(a, Array)  # An empty array only decides a capacity.
        if is_in_doubt:
            raise Stuck(f"two objects of {name} may be the same")
        return False
