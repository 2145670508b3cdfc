"""Questions about the classes and identities of abstract objects. None answers "it may go either way"."""

from rddsa._analysis.values import RAISED, Obj, Origin, Refs
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ABSTRACT
from rddsa._frontend.classfile.names import class_name, is_reference
from rddsa._libraries.models.ghosts import RAISED_BY_JDK

_MAY_BE_BORROWED = (Origin.LIVE, Origin.GROUP, Origin.TEXT, Origin.CLASS, Origin.BORROWED)


class Types:
    """Tests and narrows the types of abstract objects, and says which of them may be the same object."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        self._answers: dict[tuple[Origin, str, str], bool | None] = {}

    def is_instance(self, obj: Obj, name: str) -> bool | None:
        if name == RAISED_BY_JDK:
            return True if obj.origin == Origin.BORROWED and obj.key == RAISED else None
        key = (obj.origin, obj.cls, name)
        if key not in self._answers:
            try:
                self._answers[key] = self._is_instance(obj, name)
            except InputError:
                return None
        return self._answers[key]

    def _is_instance(self, obj: Obj, name: str) -> bool | None:
        hierarchy = self.hierarchy
        if hierarchy.is_subtype(obj.cls, name):
            return True
        if self.is_exact(obj) or not hierarchy.may_overlap(obj.cls, name):
            return False
        return False if obj.origin != Origin.ANY and not hierarchy.get(name).is_jdk else None

    def is_exact(self, obj: Obj) -> bool:
        """A model that makes an object of an abstract class means some subclass of the JDK's."""
        try:
            if obj.origin in (Origin.NEW, Origin.PRECOMPUTED):
                return not self.hierarchy.get(obj.cls).access & ABSTRACT
            return obj.is_exact or self.hierarchy.is_final(obj.cls)
        except InputError:
            return False

    def narrow(self, obj: Obj, name: str) -> Obj | None:
        """What is left of the object if it is an instance of the class."""
        answer = self.is_instance(obj, name)
        if answer is None and obj.origin == Origin.ANY and name != RAISED_BY_JDK:
            return obj._replace(cls=name)
        if answer is None and obj.origin == Origin.BORROWED and obj.key == RAISED:
            return obj._replace(cls=name)
        return None if answer is False else obj

    def instances(self, refs: Refs, name: str) -> list[Obj]:
        return [narrowed for obj in refs.objects if (narrowed := self.narrow(obj, name))]

    def may_be_same(self, a: Obj, b: Obj) -> bool:
        if a.origin > b.origin:
            a, b = b, a
        if b.origin == Origin.GROUP:
            return a.cls == b.cls and a.origin in (Origin.LIVE, Origin.GROUP)
        if b.origin < Origin.SOME:
            return a[:3] == b[:3]
        if b.origin == Origin.BORROWED and a.origin not in _MAY_BE_BORROWED and not a.is_unknown:
            return False
        if "$$Lambda" in a.cls and "$$Lambda" in b.cls:
            return True  # A live lambda and one yet to be made have different class names here, but not in the JVM.
        return a.cls == b.cls if b.is_exact else self.is_instance(a, b.cls) is not False

    def may_alias(self, a: Refs, b: Refs) -> bool:
        """Whether both can be one object, null aside."""
        return not a.objects.isdisjoint(b.objects) or any(self.may_be_same(x, y) for x in a.objects for y in b.objects)

    def is_storable(self, array: Obj, value: Obj) -> bool | None:
        if not array.cls.startswith("[") or not is_reference(array.cls[1:]):
            return None
        component = class_name(array.cls[1:])
        answer = self.is_instance(value, component)
        try:
            return answer if array.is_exact or self.hierarchy.is_final(component) else None
        except InputError:
            return None
