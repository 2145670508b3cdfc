import re
import subprocess
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rddsa._analysis.program import Program
from rddsa._base.errors import InputError
from rddsa._engine.local import LocalProofs
from rddsa._frontend.classfile.bytecode import MNEMONICS, Increment, Switch, decode
from rddsa._frontend.classfile.classpath import ClassPath
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._frontend.classfile.model import STATIC, ClassFile, Code
from rddsa._frontend.classfile.names import FieldRef, MethodRef
from rddsa._frontend.classfile.pool import ConstantPool, Number
from rddsa._frontend.classfile.reader import read_class
from rddsa._frontend.ir.translate import translate
from tests.java import JDKS, compile_java, hierarchy_of


def test_instructions_agree_with_javap(jdk):
    names = [*JdkImage(jdk.image).class_names("java.base")[::45], "java/math/BigDecimal", "java/util/regex/Pattern"]
    listing = subprocess.run([jdk.tool("javap"), "-p", "-c", *names], capture_output=True, check=True).stdout
    theirs = re.findall(r"^ +(\d+): ([a-z]\w+) *(.*)$", listing.decode(errors="replace"), re.M)
    hierarchy = hierarchy_of(jdk)
    methods = [method for name in names for method in hierarchy.get(name).methods.values() if method.code]
    ours = [instruction for method in methods for instruction in method.code.instructions]
    assert len(ours) == len(theirs) > 30_000
    for (offset, name, operand, opcode), (their_offset, mnemonic, rest) in zip(ours, theirs, strict=True):
        assert offset == int(their_offset)
        assert mnemonic == (f"{name}_w" if MNEMONICS[opcode] == "wide" else MNEMONICS[opcode])
        match operand:
            case MethodRef() | FieldRef():
                assert rest.replace('"', "").endswith(f"{operand.name}:{operand.descriptor}")
            case int() | Number("I", _) if rest:
                assert int(rest.split()[-1]) == (operand if isinstance(operand, int) else operand.value)
            case Increment(slot, amount):
                assert rest == f"{slot}, {amount}"
            case Switch(cases) if mnemonic == "lookupswitch":
                assert rest == f"{{ // {len(cases)}"
            case str():
                assert rest.replace('"', "").endswith(f"class {operand}")


VICTIM = JdkImage(JDKS[0].image).read("java/util/StringJoiner")
JDK_CLASSES = hierarchy_of(JDKS[0])


@given(st.integers(0, len(VICTIM) - 1))
def test_a_truncated_class_is_refused(length):
    with pytest.raises(InputError, match="truncated"):
        read_class(VICTIM[:length])


@given(st.dictionaries(st.integers(8, len(VICTIM) - 1), st.integers(0, 255), min_size=1, max_size=4))
def test_a_damaged_class_is_translated_or_refused(damage):
    data = bytes(damage.get(at, byte) for at, byte in enumerate(VICTIM))
    try:
        bodies = [translate(method, JDK_CLASSES) for method in read_class(data).methods.values() if method.code]
    except InputError as error:
        assert str(error)
    else:
        assert all(body.statements for body in bodies)


@pytest.mark.parametrize(("stored", "is_open"), [(0x03, True), (0x04, False)])
def test_a_subroutine_returns_to_its_own_caller(stored, is_open):
    # iconst; istore_0; jsr +8; iconst_1; iload_0; idiv; pop; return; astore_1; wide ret 1
    code = bytes([stored, 0x3B, 0xA8, 0, 8, 0x04, 0x1A, 0x6C, 0x57, 0xB1, 0x4C, 0xC4, 0xA9, 0, 1])
    old = ClassFile("Old", 0, "java/lang/Object")
    old.add_method("run", "()V", STATIC, lambda: Code(2, decode(code, ConstantPool(b"", 0, 1))))
    proofs = LocalProofs(Program(JDK_CLASSES))
    assert [site.kind for site in proofs.of(old.methods["run", "()V"]).open] == ["division"] * is_open


def test_jars_follow_their_manifests(tmp_path):
    for version in ("old", "new", "linked"):
        (tmp_path / version).mkdir()
        compile_java(tmp_path / version, f"class {'B' if version == 'linked' else 'A'} {{ int {version}Field; }}")
    with zipfile.ZipFile(tmp_path / "a.jar", "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", "Multi-Release: true\r\nClass-Path: gone.jar lin\r\n ked/\r\n")
        jar.write(tmp_path / "old/A.class", "A.class")
        jar.write(tmp_path / "new/A.class", "META-INF/versions/11/A.class")
        jar.write(tmp_path / "old/A.class", "META-INF/versions/99/A.class")
    path = ClassPath([str(tmp_path / "a.jar")], 17)
    assert [name for name, _ in (*path.load("A").fields, *path.load("B").fields)] == ["newField", "linkedField"]
    assert path.skipped == []


def test_a_package_private_method_is_overridden_only_from_its_package(tmp_path):
    compile_java(
        tmp_path,
        "package a; public class Top { void m() {} }",
        "package b; public class Apart extends a.Top { void m() {} }",
        "package a; public class Opener extends Top { public void m() {} }",
        "package b; public class Below extends a.Opener { public void m() {} }",
    )
    hierarchy = hierarchy_of(JDKS[0], tmp_path)
    top = hierarchy.resolve(MethodRef("a/Top", "m", "()V"))
    assert [hierarchy.select(name, top).ref.owner for name in ("b/Apart", "b/Below")] == ["a/Top", "b/Below"]
