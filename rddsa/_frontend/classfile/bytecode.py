"""Decoding a method's bytes into instructions with resolved operands."""

import struct
from typing import NamedTuple

from rddsa._frontend.classfile.names import ClassFormatError, FieldRef, MethodRef, descriptor_of
from rddsa._frontend.classfile.pool import Constant, ConstantPool, Dynamic, Number


class Increment(NamedTuple):
    """The operand of `iinc`."""

    slot: int
    amount: int


class Switch(NamedTuple):
    """The operand of either switch instruction: each key with its target, and the default target."""

    cases: tuple[tuple[int, int], ...]
    default: int


class NewArray(NamedTuple):
    """The operand of an instruction that makes an array."""

    name: str
    dimensions: int


Operand = None | int | str | Constant | FieldRef | MethodRef | Increment | Switch | NewArray


class Instruction(NamedTuple):
    """`name` folds short and wide forms: `iload_0` is `iload` with operand 0, and every constant is `ldc`."""

    offset: int
    name: str
    operand: Operand = None
    opcode: int = 0


def _typed(stem: str, prefixes: str = "ilfd") -> list[str]:
    return [prefix + stem for prefix in prefixes]


_CONDITIONS = ["eq", "ne", "lt", "ge", "gt", "le"]
MNEMONICS = (
    *["nop", "aconst_null", "iconst_m1"], *(f"iconst_{n}" for n in range(6)), "lconst_0", "lconst_1",
    *["fconst_0", "fconst_1", "fconst_2", "dconst_0", "dconst_1", "bipush", "sipush", "ldc", "ldc_w", "ldc2_w"],
    *_typed("load", "ilfda"), *(f"{t}load_{n}" for t in "ilfda" for n in range(4)), *_typed("aload", "ilfdabcs"),
    *_typed("store", "ilfda"), *(f"{t}store_{n}" for t in "ilfda" for n in range(4)), *_typed("astore", "ilfdabcs"),
    *["pop", "pop2", "dup", "dup_x1", "dup_x2", "dup2", "dup2_x1", "dup2_x2", "swap"],
    *(name for stem in ("add", "sub", "mul", "div", "rem", "neg") for name in _typed(stem)),
    *(name for stem in ("shl", "shr", "ushr", "and", "or", "xor") for name in _typed(stem, "il")), "iinc",
    *(f"{a}2{b}" for a in "ilfd" for b in "ilfd" if a != b), "i2b", "i2c", "i2s",
    *["lcmp", "fcmpl", "fcmpg", "dcmpl", "dcmpg"],
    *(f"if{c}" for c in _CONDITIONS), *(f"if_icmp{c}" for c in _CONDITIONS), "if_acmpeq", "if_acmpne",
    *["goto", "jsr", "ret", "tableswitch", "lookupswitch"], *_typed("return", "ilfda"), "return",
    *["getstatic", "putstatic", "getfield", "putfield"],
    *["invokevirtual", "invokespecial", "invokestatic", "invokeinterface", "invokedynamic"],
    *["new", "newarray", "anewarray", "arraylength", "athrow", "checkcast", "instanceof"],
    *["monitorenter", "monitorexit", "wide", "multianewarray", "ifnull", "ifnonnull", "goto_w", "jsr_w"],
)  # fmt: skip

_PRIMITIVE_ARRAYS = dict(enumerate(("[Z", "[C", "[F", "[D", "[B", "[S", "[I", "[J"), 4))
_SLOT_USERS = frozenset([*_typed("load", "ilfda"), *_typed("store", "ilfda"), "ret"])


def _short_form(mnemonic: str) -> tuple[str, Operand] | None:
    """The folded name and operand of a one-byte instruction."""
    stem, _, suffix = mnemonic.partition("_")
    if stem in _SLOT_USERS:
        return (stem, int(suffix)) if suffix else None
    if stem[1:] == "const" and suffix != "null":
        value = -1 if suffix == "m1" else int(suffix)
        return "ldc", Number("IJFD"["ilfd".index(stem[0])], float(value) if stem[0] in "fd" else value)
    with_operands = ("if", "get", "put", "invoke", "ldc", "goto", "jsr", "new", "check", "instance", "wide", "iinc")
    if mnemonic.startswith(with_operands) or mnemonic.endswith(("push", "switch", "newarray")):
        return None
    return mnemonic, None


_SHORT_FORMS = tuple(map(_short_form, MNEMONICS))


def decode(code: bytes, pool: ConstantPool) -> tuple[Instruction, ...]:
    instructions = []
    at = 0
    try:
        while at < len(code):
            opcode = code[at]
            if short := _SHORT_FORMS[opcode]:
                (name, operand), size = short, 1
            else:
                name, operand, size = _long_form(MNEMONICS[opcode], code, at, pool)
            instructions.append(Instruction(at, name, operand, opcode))
            at += size
    except (IndexError, KeyError, struct.error):
        raise ClassFormatError(f"bad instruction at offset {at}") from None
    if at != len(code):
        raise ClassFormatError("the last instruction is cut short")
    return tuple(instructions)


def _signed(code: bytes, at: int, size: int) -> int:
    return int.from_bytes(code[at : at + size], "big", signed=True)


def _long_form(name: str, code: bytes, at: int, pool: ConstantPool) -> tuple[str, Operand, int]:
    if name in _SLOT_USERS:
        return name, code[at + 1], 2
    index = int.from_bytes(code[at + 1 : at + 3], "big")
    match name:
        case "invokevirtual" | "invokespecial" | "invokestatic" | "invokeinterface":
            return name, pool.get(index, MethodRef), 5 if name == "invokeinterface" else 3
        case "getstatic" | "putstatic" | "getfield" | "putfield":
            return name, pool.get(index, FieldRef), 3
        case "ldc":
            return "ldc", pool.constant(code[at + 1]), 2
        case "ldc_w" | "ldc2_w":
            return "ldc", pool.constant(index), 3
        case "bipush" | "sipush":
            size = 1 if name == "bipush" else 2
            return "ldc", Number("I", _signed(code, at + 1, size)), 1 + size
        case "new" | "checkcast" | "instanceof":
            return name, pool.class_name(index), 3
        case "iinc":
            return name, Increment(code[at + 1], _signed(code, at + 2, 1)), 3
        case "invokedynamic":
            return name, pool.get(index, Dynamic), 5
        case "newarray":
            return "newarray", NewArray(_PRIMITIVE_ARRAYS[code[at + 1]], 1), 2
        case "anewarray":
            return "newarray", NewArray("[" + descriptor_of(pool.class_name(index)), 1), 3
        case "multianewarray":
            return "newarray", NewArray(pool.class_name(index), code[at + 3]), 4
        case "goto_w" | "jsr_w":
            return name[:-2], at + _signed(code, at + 1, 4), 5
        case "tableswitch" | "lookupswitch":
            return _switch(name, code, at)
        case "wide":
            return _wide(code, at)
    return name, at + _signed(code, at + 1, 2), 3


def _wide(code: bytes, at: int) -> tuple[str, Operand, int]:
    name, slot = MNEMONICS[code[at + 1]], code[at + 2] << 8 | code[at + 3]
    if name == "iinc":
        return name, Increment(slot, _signed(code, at + 4, 2)), 6
    if name not in _SLOT_USERS:
        raise KeyError(name)
    return name, slot, 4


def _switch(name: str, code: bytes, at: int) -> tuple[str, Operand, int]:
    table = (at + 4) & ~3
    default, first = struct.unpack_from(">ii", code, table)
    if name == "tableswitch":
        last = _signed(code, table + 8, 4)
        jumps = struct.unpack_from(f">{last - first + 1}i", code, table + 12)
        keys, end = tuple(range(first, last + 1)), table + 12 + 4 * len(jumps)
    else:
        pairs = struct.unpack_from(f">{2 * first}i", code, table + 8)
        keys, jumps, end = pairs[::2], pairs[1::2], table + 8 + 4 * len(pairs)
    cases = tuple((key, at + jump) for key, jump in zip(keys, jumps, strict=True))
    return "switch", Switch(cases, at + default), end - at
