"""Which members a reflective object stands for: a `Method`, `Field`, `Constructor`, handle or field updater."""

from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.values import Member, Obj, Origin, Refs, Value
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ABSTRACT, Field, Method
from rddsa._frontend.snapshot.model import Raw

_INVOKE = "java/lang/invoke/"
_HANDLE_LETTERS = {"Ints": "I", "Longs": "J", "Booleans": "Z", "References": "L[", "Doubles": "D", "Floats": "F"}
_UPDATER_LETTERS = {"Integer": "I", "Long": "J", "Reference": "L["}


def methods_of(member: Member, hierarchy: Hierarchy) -> list[Method]:
    owners = [member.owner] if member.name == "<init>" else sorted(hierarchy.supertypes(member.owner))
    found = [
        method
        for owner in map(hierarchy.get, owners)
        for method in owner.methods.values()
        if (method.ref.name == member.name if member.name else not method.ref.name.startswith("<"))
        and member.arity in (None, len(method.parameters) - (not method.is_static))
    ]
    return [] if member.name == "<init>" and hierarchy.get(member.owner).access & ABSTRACT else found


def fields_of(member: Member, hierarchy: Hierarchy) -> list[Field]:
    return [
        field
        for owner in map(hierarchy.get, sorted(hierarchy.supertypes(member.owner)))
        for field in owner.fields.values()
        if member.name in (None, field.ref.name) and field.ref.descriptor[0] in (member.letters or field.ref.descriptor)
    ]


def constants(value: Value | None, origin: Origin) -> frozenset[str] | None:
    """The strings or classes that the value may be, if they are all known."""
    if not isinstance(value, Refs) or not all(obj.origin == origin for obj in value.objects):
        return None
    return frozenset(str(obj.key) for obj in value.objects)


def members(value: Value, initial: InitialHeap) -> frozenset[Member] | None:
    found = [_member(obj, initial) for obj in value.objects] if isinstance(value, Refs) else [None]
    return None if None in found else frozenset(filter(None, found))


def _member(obj: Obj, initial: InitialHeap) -> Member | None:
    if isinstance(obj.key, Member):
        return obj.key
    if obj.origin != Origin.LIVE or not isinstance(obj.key, int):
        return None
    snapshot, name, letters = initial.snapshot, None, None

    def text(identity: Raw | None) -> str | None:
        return snapshot.objects[int(identity)].text if identity else None

    if obj.cls.startswith("java/lang/reflect/"):
        owner = text(snapshot.follow(obj.key, f"{obj.cls}.clazz"))
        name = "<init>" if obj.cls.endswith("Constructor") else text(snapshot.follow(obj.key, f"{obj.cls}.name"))
    elif obj.cls.removesuffix("$Constructor") == f"{_INVOKE}DirectMethodHandle":
        member = snapshot.follow(obj.key, f"{_INVOKE}DirectMethodHandle.member")
        owner, name = (text(snapshot.follow(member, f"{_INVOKE}MemberName.{part}")) for part in ("clazz", "name"))
        owner = owner if name else None
    elif obj.cls.startswith(f"{_INVOKE}VarHandle") and "$FieldInstance" in obj.cls:
        family = obj.cls.partition("$")[0]
        owner = text(snapshot.follow(obj.key, f"{family}$FieldInstanceReadOnly.receiverType"))
        owner = owner if snapshot.follow(obj.key, f"{_INVOKE}VarHandle.exact") == 0 else None
        letters = _HANDLE_LETTERS.get(family.removeprefix(f"{_INVOKE}VarHandle"))
    else:
        owner = text(snapshot.follow(obj.key, f"{obj.cls}.tclass"))
        letters = next((found for kind, found in _UPDATER_LETTERS.items() if f"Atomic{kind}Field" in obj.cls), None)
    return Member(owner, name, None, letters) if owner and owner not in initial.unseen else None
