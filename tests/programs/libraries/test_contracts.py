"""Derived contracts: on a small library with known answers, and against the real JDKs."""

import subprocess
from pathlib import Path

import pytest

from rddsa._frontend.classfile.classpath import ClassPath
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._frontend.classfile.names import simple_name
from rddsa._libraries.contracts.classes import LibraryClasses
from rddsa._libraries.contracts.derive import Contracts
from rddsa._libraries.models.table import signature_of
from tests.java import JDKS, compile_java

SHELF = Path(__file__).with_name("java") / "Shelf.java"
CHAIN_LENGTH = 1500


class Subject:
    def __init__(self, jdk, folder=None):
        image = JdkImage(jdk.image)
        self.hierarchy = Hierarchy(image, ClassPath([str(folder)] if folder else [], jdk.release))
        files = {file.stem: file.read_bytes() for file in folder.glob("*.class")} if folder else None
        self.contracts = Contracts(LibraryClasses.of_jdk(self.hierarchy, image, files))

    def contract(self, name, signature, is_exact=True):
        methods = (method for owner in self.hierarchy.superclasses(name) for method in owner.methods.values())
        method = next(method for method in methods if signature_of(method) == signature)
        return self.contracts.of(method, name if is_exact and not method.is_static else None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    links = (f"static int m{n}(int[] a) {{ return m{n + 1}(a); }}" for n in range(CHAIN_LENGTH))
    chain = f"class Chain {{ {' '.join(links)} static int m{CHAIN_LENGTH}(int[] a) {{ return a.length; }} }}"
    made = compile_java(tmp_path_factory.mktemp("library"), SHELF, chain)
    (made / "Missing.class").unlink()
    return made


@pytest.fixture(scope="module")
def library(folder):
    return Subject(JDKS[0], folder)


def raises_of(contract):
    return {
        simple_name(raised.exception) + (f" if {raised.condition}" if raised.condition else "")
        for raised in contract.raises
    }


@pytest.mark.parametrize(
    ("signature", "expected"),
    [
        ("<init>(int)", {"IllegalArgumentException if arg1 < 0"}),
        ("withRoom()", set()),
        ("withRoom(int)", {"IllegalArgumentException if arg0 < 0"}),
        ("put(Object)", {"NullPointerException if arg1 == null", "IllegalStateException"}),
        ("putIfGiven(Object)", {"IllegalStateException"}),
        ("get(int)", {"ArrayIndexOutOfBoundsException"}),
        ("last()", set()),
        ("both(Object,Object)", {"NullPointerException if arg0 == null", "NullPointerException if arg1 == null"}),
        ("share(int,int)", {"ArithmeticException if arg1 == 0"}),
        ("first(int[])", {"NullPointerException if arg0 == null", "ArrayIndexOutOfBoundsException"}),
        ("firstOrZero(int[])", set()),
        ("asText(Object)", {"ClassCastException"}),
        ("port(String)", {"NullPointerException if arg0 == null", "NumberFormatException"}),
        ("portOrZero(String)", {"NullPointerException if arg0 == null"}),
        ("wrapped(String)", {"NullPointerException if arg0 == null", "IllegalStateException"}),
        ("withCleanUp(int)", {"ArrayIndexOutOfBoundsException"}),
        ("width(Object)", {"NullPointerException if arg0 == null", "NullPointerException"}),
        ("countDown(int)", {"UnsupportedOperationException if arg0 == 0"}),
        ("tell()", {"NullPointerException"}),
        ("tellChecked()", set()),
    ],
)
def test_raises(library, signature, expected):
    contract = library.contract("Shelf", signature)
    assert raises_of(contract) == expected
    assert contract.is_complete


@pytest.mark.parametrize(
    ("signature", "expected", "may_be_null"),
    [
        ("withRoom()", {"a new object"}, False),
        ("cleared()", {"argument 0"}, False),
        ("get(int)", {"what argument 0 holds"}, True),
        ("view()", {"a new object", "what argument 0 holds"}, False),
        ("copyOf(Shelf)", {"a new object", "argument 0", "null", "what the library holds"}, True),
    ],
)
def test_returns(library, signature, expected, may_be_null):
    contract = library.contract("Shelf", signature)
    assert set(map(str, contract.returns)) == expected
    assert contract.may_return_null is may_be_null


@pytest.mark.parametrize(
    ("signature", "writes", "keeps"),
    [
        ("last()", set(), set()),
        ("put(Object)", {"argument 0", "what argument 0 holds"}, {"argument 1 in what argument 0 holds"}),
        ("link(Object)", {"argument 0"}, {"argument 1 in argument 0"}),
        ("remember(Object)", {"what the library holds"}, {"argument 0 in what the library holds"}),
        ("around(Object[])", set(), {"argument 0 in a new object"}),
        ("lookAt(Object)", set(), set()),
        ("copyInto(Object[])", {"argument 1"}, {"what argument 0 holds in argument 1"}),
    ],
)
def test_writes_and_keeps(library, signature, writes, keeps):
    contract = library.contract("Shelf", signature)
    assert set(map(str, contract.writes)) == writes
    assert {f"{keep.kept} in {keep.holder}" for keep in contract.keeps} == keeps


@pytest.mark.parametrize(
    ("signature", "is_exact", "expected"),
    [
        ("lookAt(Object)", True, {"hashCode on argument 0"}),
        ("has(Object)", True, {"equals on what argument 0 holds"}),
        ("putIfGiven(Object)", True, set()),
        ("putIfGiven(Object)", False, {"put on argument 0"}),
        ("later(Runnable)", True, {"run on argument 0"}),
        ("tell()", True, {"run on what argument 0 holds"}),
        ("measure()", True, set()),
    ],
)
def test_callbacks(library, signature, is_exact, expected):
    contract = library.contract("Shelf", signature, is_exact)
    assert {f"{callback.method.name} on {callback.receiver}" for callback in contract.callbacks} == expected
    assert contract.is_complete


@pytest.mark.parametrize(
    ("signature", "gap", "by_name"),
    [
        ("viaNative(Object)", "Shelf.peek is native", set()),
        ("viaMissing()", "class Missing is not on the class path", set()),
        ("load(String)", "java.lang.Class.forName works by name", {"Shelf.load"}),
        ("loadDefault()", "java.lang.Class.forName works by name", {"Shelf.load"}),
    ],
)
def test_what_is_not_known_is_said(library, signature, gap, by_name):
    contract = library.contract("Shelf", signature)
    assert gap in contract.gaps
    assert not contract.is_complete
    assert set(map(str, contract.by_name)) == by_name


def test_a_long_chain_of_calls(library):
    assert raises_of(library.contract("Chain", "m0(int[])")) == {"NullPointerException if arg0 == null"}


def test_saved_contracts_need_no_bytecode(library, folder, monkeypatch):
    signatures = ["put(Object)", "later(Runnable)", "load(String)", "view()"]
    derived = [library.contract("Shelf", signature) for signature in signatures]
    library.contracts.save()
    monkeypatch.delattr(Contracts, "_solved")
    again = Subject(JDKS[0], folder)
    assert [again.contract("Shelf", signature) for signature in signatures] == derived


REAL_FAILURES = [
    ("java/net/URI", "<init>(String)", 'new java.net.URI("http://[::1.2.3.99999999999]/")'),
    ("java/net/URI", "create(String)", 'java.net.URI.create("a b")'),
    ("java/util/UUID", "fromString(String)", 'java.util.UUID.fromString("1-2-3-4-z")'),
    ("java/util/Base64$Decoder", "decode(String)", 'java.util.Base64.getDecoder().decode("*")'),
    ("java/util/StringTokenizer", "nextToken()", 'new java.util.StringTokenizer("").nextToken()'),
    ("java/util/BitSet", "set(int)", "new java.util.BitSet().set(-1)"),
    ("java/util/PriorityQueue", "add(Object)", "new java.util.PriorityQueue<Object>().add(new Object())"),
    ("java/util/Stack", "pop()", "new java.util.Stack<Object>().pop()"),
    ("java/util/Vector", "<init>(int)", "new java.util.Vector<Object>(-1)"),
    ("java/util/Hashtable", "put(Object,Object)", "new java.util.Hashtable<Object, Object>().put(1, null)"),
    ("java/util/Arrays", "copyOfRange(int[],int,int)", "java.util.Arrays.copyOfRange(new int[1], 1, 0)"),
    ("java/util/Arrays", "fill(Object[],Object)", "java.util.Arrays.fill(new String[1], 1)"),
    ("java/util/concurrent/atomic/AtomicIntegerArray", "get(int)",
     "new java.util.concurrent.atomic.AtomicIntegerArray(1).get(1)"),
    ("java/io/ByteArrayOutputStream", "write(byte[],int,int)",
     "new java.io.ByteArrayOutputStream().write(new byte[1], 1, 1)"),
    ("java/math/BigInteger", "<init>(String)", 'new java.math.BigInteger("x")'),
    ("java/math/BigInteger", "mod(BigInteger)", "java.math.BigInteger.ONE.mod(java.math.BigInteger.ZERO)"),
    ("java/nio/HeapByteBuffer", "getInt()", "java.nio.ByteBuffer.allocate(1).getInt()"),
    ("java/nio/HeapByteBuffer", "reset()", "java.nio.ByteBuffer.allocate(1).reset()"),
    ("java/time/LocalDate", "of(int,int,int)", "java.time.LocalDate.of(2001, 2, 30)"),
    ("java/time/Duration", "ofDays(long)", "java.time.Duration.ofDays(Long.MAX_VALUE)"),
    ("java/lang/Character", "toChars(int)", "Character.toChars(-1)"),
    ("java/lang/Integer", "decode(String)", 'Integer.decode("")'),
]  # fmt: skip


def test_contracts_allow_what_the_jdk_throws(jdk, tmp_path):
    calls = "".join(
        f'try {{ {call}; System.out.println("nothing"); }} '
        "catch (Exception e) { System.out.println(e.getClass().getName()); }\n"
        for _, _, call in REAL_FAILURES
    )
    compile_java(tmp_path, f"class Calls {{ public static void main(String[] a) {{ {calls} }} }}", jdk=jdk)
    output = subprocess.run([jdk.tool("java"), "-cp", tmp_path, "Calls"], capture_output=True, text=True, check=True)
    subject, missed = Subject(jdk), []
    for (name, signature, call), thrown in zip(REAL_FAILURES, output.stdout.replace(".", "/").split(), strict=True):
        assert thrown != "nothing", call
        allowed = subject.contract(name, signature).raises
        if not any(
            thrown == raised.exception
            or (not raised.is_exact and subject.hierarchy.is_subtype(thrown, raised.exception))
            for raised in allowed
        ):
            missed.append(f"{call} throws {thrown}")
    assert not missed
