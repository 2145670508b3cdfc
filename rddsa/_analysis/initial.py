"""The heap and the classes as the snapshot found them, in abstract values. What was not read is unknown."""

from collections import defaultdict
from collections.abc import Callable, Hashable

from rddsa._analysis.program import Program
from rddsa._analysis.values import (
    LENGTHS,
    ONLY_NULL,
    Obj,
    Origin,
    Refs,
    Value,
    class_value,
    default,
    join_all,
    number,
    text_value,
    unknown,
)
from rddsa._base.errors import InputError
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.model import ABSTRACT, ENUM, FINAL, STATIC, SYNTHETIC, ClassFile
from rddsa._frontend.classfile.names import CLASS, OBJECT, STRING, FieldRef, class_name, is_reference, java_name
from rddsa._frontend.classfile.pool import Number, StringConstant
from rddsa._frontend.ir.translate import ASSERTIONS_DISABLED
from rddsa._frontend.snapshot.model import NULL_ID, Loader, Raw, Snapshot, Status
from rddsa._libraries.models.ghosts import CONSTANT_CLASSES, CONSTANT_HOLDERS, SUMMARIES, VALUES, modelled_class
from rddsa._libraries.models.readers import READERS, map_entries

UNSEEN = "?"
"""Put before the name of a class whose code we do not have, so that no question about it finds an answer."""


class InitialHeap:
    """Answers what a place holds at the snapshot, and how far each class is with its initialisation."""

    def __init__(self, snapshot: Snapshot, program: Program, assertions: Callable[[str], bool]) -> None:
        self.snapshot = snapshot
        self._program, self._hierarchy = program, program.hierarchy
        self._assertions = assertions
        running = [frame.method for thread in snapshot.threads for frame in thread.frames]
        self.initialising = {method.owner for method in running if method.name == "<clinit>"}
        """The classes whose initialisers are running."""
        self._pending: set[str] = set()
        self.constructing = {method.owner for method in running if method.name == "<init>"}
        self.unseen: dict[str, str] = {}
        """Loaded classes whose code we do not have, and why."""
        self.instantiated: set[str] = set()
        """The application classes of which an object may exist."""
        self.precomputed_classes: set[str] = set()
        self.precomputed_statics: dict[FieldRef, Value] = {}
        self.precomputed_objects: dict[Obj, dict[Hashable, Value]] = {}
        self.private_arrays: set[Obj] = set()
        """The compiler's tables for enums, which no other code is ever handed."""
        self._members: dict[str, list[int]] = defaultdict(list)
        self._cache: dict[tuple[Obj, object], Value | None] = {}
        self._read_classes()
        for identity, found in snapshot.objects.items():
            self._members[modelled_class(found.class_name)].append(identity)
        for ref, raw in snapshot.statics.items():
            self._note_static(ref, self.value(raw, ref.descriptor))

    def without_precomputed(self) -> "InitialHeap":
        """For another analysis of the same snapshot, whose precomputed initialisers must not change this one."""
        return InitialHeap(self.snapshot, self._program, self._assertions)

    def _read_classes(self) -> None:
        for name, loaded in self.snapshot.classes.items():
            try:
                if loaded.loader == Loader.OTHER:
                    raise InputError(f"class {java_name(name)} comes from a class loader of the program's own")
                if loaded.definition and "$$Lambda" not in name:
                    self._program.define_proxy(name, loaded.definition.interfaces)
                elif loaded.definition:
                    self._program.define_lambda(name, loaded.definition)
                self._hierarchy.supertypes(name)
            except InputError as error:
                self.unseen[name] = str(error)
                continue
            found = self._hierarchy.get(name)
            if found.is_jdk:
                continue
            if not self.has_started(name) and self._may_be_marked(found, loaded.is_linked):
                self._pending.add(name)
            if (self.has_started(name) or name in self._pending) and not found.access & ABSTRACT:
                self.instantiated.add(name)

    def _may_be_marked(self, owner: ClassFile, is_linked: bool) -> bool:
        """Whether a thread may have begun to initialise the class, although no frame shows its initialiser.

        It may be waiting for a supertype's initialiser, or its own may have returned an instant ago.
        """
        variables = (f.ref for f in owner.fields.values() if f.access & STATIC and f.constant is None)
        is_written = any(self.snapshot.statics.get(ref) != 0 for ref in variables)
        waits = not self.initialising.isdisjoint(self._hierarchy.supertypes(owner.name))
        return waits or (is_linked and is_written)

    def add_precomputed(
        self, name: str, statics: dict[FieldRef, Value], objects: dict[Obj, dict[Hashable, Value]]
    ) -> None:
        self.precomputed_classes.add(name)
        self.precomputed_statics |= statics
        self.precomputed_objects |= objects
        for ref, value in statics.items():
            self._note_static(ref, value)

    def _note_static(self, ref: FieldRef, value: Value) -> None:
        if isinstance(value, Refs) and ref.name.startswith(("$SwitchMap$", "$VALUES")) and ref.owner not in self.unseen:
            declared = self._hierarchy.get(ref.owner).fields.get(ref[1:])
            if declared and declared.access & SYNTHETIC:
                self.private_arrays |= value.objects

    def has_started(self, name: str) -> bool:
        """Whether the class's initialiser has run, failed or is running, and so will never be started."""
        loaded = self.snapshot.classes.get(name)
        has_ended = loaded is not None and loaded.status != Status.LOADED
        return has_ended or name in self.initialising or name in self.precomputed_classes

    @property
    def is_initialising_application(self) -> bool:
        return not all(map(self._hierarchy.is_in_jdk, self.initialising))

    def is_pending(self, name: str) -> bool:
        """Whether its statics may be in use already, while its initialiser may still have to run."""
        return name in self._pending

    def has_failed(self, name: str) -> bool:
        loaded = self.snapshot.classes.get(name)
        return loaded is not None and loaded.status == Status.FAILED

    def is_initialised(self, name: str) -> bool:
        """Whether its initialiser has returned, so that its final statics have their values for good."""
        return self.has_started(name) and name not in self.initialising and not self.has_failed(name)

    def assertions_enabled(self, name: str) -> Interval:
        if self.snapshot.assertions_changed:
            return Interval.full("Z")
        if self.snapshot.classes.get("jdk/internal/loader/ClassLoaders"):
            loader = self.snapshot.static("jdk/internal/loader/ClassLoaders", "APP_LOADER")
            if self.snapshot.follow(loader, "java/lang/ClassLoader.classAssertionStatus") != NULL_ID:
                return Interval.full("Z")
        return Interval.of(self._assertions(java_name(name)))

    def value(self, raw: Raw | None, descriptor: str) -> Value:
        if raw is None:
            return unknown(descriptor)
        return self.reference(int(raw)) if is_reference(descriptor) else number(raw, descriptor)

    def reference(self, identity: int) -> Refs:
        if identity == NULL_ID:
            return ONLY_NULL
        name, loader, _, text = self.snapshot.objects[identity]
        if name == STRING:
            return Refs.to(Obj(Origin.SOME, STRING)) if text is None else text_value(text)
        if name == CLASS and text is not None and text not in self.unseen:
            return class_value(text)
        if loader == Loader.JDK and modelled_class(name) != name:
            return Refs.to(Obj(Origin.LIVE, modelled_class(name), identity))
        if loader == Loader.JDK and ("." in name or name.startswith("org/jpype/")):
            return Refs.to(Obj(Origin.BORROWED, OBJECT, identity))
        is_unseen = name in self.unseen or loader == Loader.OTHER
        return Refs.to(Obj(Origin.LIVE, UNSEEN + name if is_unseen else name, identity))

    def static(self, ref: FieldRef) -> Value | None:
        """None if the class's initialiser has yet to say."""
        raw, owner = self.snapshot.statics.get(ref), self._hierarchy.get(ref.owner)
        if ref.owner in self.precomputed_classes:
            return self.precomputed_statics[ref]
        if self.has_started(ref.owner):
            return self.value(raw, ref.descriptor)
        if owner.is_jdk:
            return _jdk_static(owner, ref)
        if self.is_pending(ref.owner) and self.snapshot.classes[ref.owner].is_linked:
            return join_all([self.before_initialiser(ref), self.value(raw, ref.descriptor)])
        is_visible = owner.initialiser is None or self.is_pending(ref.owner)
        return self.before_initialiser(ref) if is_visible or owner.fields[ref[1:]].constant is not None else None

    def final_static(self, ref: FieldRef) -> Value | None:
        """Its value, if it has that for good."""
        is_known = ref in self.snapshot.statics or ref in self.precomputed_statics
        is_ready = is_known and ref.owner not in self.unseen and self.is_initialised(ref.owner)
        if not is_ready or not self._hierarchy.field(ref).access & FINAL:
            return None
        return None if self._hierarchy.get(ref.owner).is_jdk else self.static(ref)

    def present_static(self, ref: FieldRef) -> Value | None:
        """Its value at the instant of the snapshot. None if an initialiser that has yet to run may decide that."""
        owner = self._hierarchy.get(ref.owner)
        is_plain = not owner.is_jdk and owner.initialiser is None
        return self.static(ref) if is_plain or self.has_started(ref.owner) else None

    def before_initialiser(self, ref: FieldRef) -> Value:
        match self._hierarchy.field(ref).constant:
            case Number(_, value):
                return number(value, ref.descriptor)
            case StringConstant(text):
                return text_value(text)
        return default(ref.descriptor)

    def field(self, obj: Obj, ref: FieldRef) -> Value | None:
        if obj in self.precomputed_objects:
            absent = unknown(ref.descriptor) if obj.origin == Origin.BORROWED else default(ref.descriptor)
            return None if ref in SUMMARIES else self.precomputed_objects[obj].get(ref, absent)
        if (obj, ref) not in self._cache:
            raws: list[Raw | None] = []
            for identity in self.identities(obj):
                if ref in READERS:
                    raws += READERS[ref](self.snapshot, identity)
                else:
                    raws.append(self.snapshot.fields.get(ref, {}).get(identity))
            self._cache[obj, ref] = self._join(raws, ref.descriptor)
        return self._cache[obj, ref]

    def element(self, array: Obj, index: Interval, letter: str) -> Value | None:
        descriptor = array.cls[1:] if array.cls.startswith("[") else f"L{OBJECT};" if letter == "L" else letter
        if array in self.precomputed_objects:
            content = self.precomputed_objects[array]
            indexes = range(max(index.low, 0), min(index.high + 1, self.length(array).high))
            return join_all({content.get(i, default(descriptor)) for i in indexes})
        if (array, index) not in self._cache:
            contents = [self.snapshot.elements.get(identity) for identity in self.identities(array)]
            window = slice(max(index.low, 0), max(index.high + 1, 0))
            raws = [raw for content in contents for raw in ([None] if content is None else content[window])]
            self._cache[array, index] = self._join(raws, descriptor)
        return self._cache[array, index]

    def entry(self, map_: Obj, key: Refs) -> Value | None:
        """What a live map holds under the key; null where it may hold nothing."""
        pairs = map_entries(self.snapshot, map_.key) if isinstance(map_.key, int) else None
        if pairs is None:
            return join_all([self.field(map_, VALUES), ONLY_NULL])
        by_key = {self.reference(found): value for found, value in pairs}
        is_text = all(obj.origin == Origin.TEXT for refs in (key, *by_key) for obj in refs.objects)
        is_enum = all(self._is_enum_constant(obj) for obj in key.objects)
        if key.null or not (is_text or is_enum):
            return self._join([NULL_ID, *(value for _, value in pairs)], VALUES.descriptor)
        return self._join([by_key.get(Refs.to(obj), NULL_ID) for obj in key.objects], VALUES.descriptor)

    def _is_enum_constant(self, obj: Obj) -> bool:
        is_seen = obj.origin == Origin.LIVE and not obj.cls.startswith(UNSEEN)
        return is_seen and self._hierarchy.is_subtype(obj.cls, "java/lang/Enum")

    def length(self, array: Obj) -> Interval:
        if array in self.precomputed_objects:
            found = self.precomputed_objects[array].get("length")
        else:
            lengths = {self.snapshot.objects[identity].length for identity in self.identities(array)}
            found = join_all(LENGTHS if length is None else Interval.of(length) for length in lengths)
        return found if isinstance(found, Interval) else LENGTHS

    def identities(self, obj: Obj) -> list[int]:
        return [obj.key] if isinstance(obj.key, int) else self._members[obj.cls.removeprefix(UNSEEN)]

    def _join(self, raws: list[Raw | None], descriptor: str) -> Value | None:
        return join_all(self.value(raw, descriptor) for raw in set(raws))


def _jdk_static(owner: ClassFile, ref: FieldRef) -> Value:
    access = owner.fields[ref[1:]].access
    if ref.name == ASSERTIONS_DISABLED:
        return Interval.of(1)
    if exact := CONSTANT_CLASSES.get(ref[:2]):
        return Refs.to(Obj(Origin.BORROWED, exact, ref))
    if is_reference(ref.descriptor) and access & FINAL and (access & ENUM or owner.name in CONSTANT_HOLDERS):
        name = class_name(ref.descriptor)
        if not name.startswith("["):
            return unknown(ref.descriptor, False) if name == STRING else Refs.to(Obj(Origin.BORROWED, name, ref))
    return unknown(ref.descriptor)
