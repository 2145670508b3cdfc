"""Input past our limits, and damaged input, gets a refusal or a blind spot: under a cap on memory and time."""

import inspect
import io
import json
import os
import resource
import struct
import sys
import zipfile
import zlib
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.classpath import ClassPath
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.classfile.reader import read_class
from rddsa._launch.command import split_command
from tests.hosting import hosted, launch_of
from tests.java import JDKS, compile_java, rddsa

MEMORY, SECONDS = 1 << 30, 20
RETURN = b"\xb1"


class ClassWriter:
    """Just enough for one method, `main`, of any bytes."""

    def __init__(self):
        self.pool, self.bootstraps = [], []

    def constant(self, tag, *parts):
        self.pool.append(bytes([tag]) + b"".join(p if isinstance(p, bytes) else struct.pack(">H", p) for p in parts))
        return len(self.pool)

    def text(self, text):
        return self.constant(1, len(text), text.encode())

    def type(self, name):
        return self.constant(7, self.text(name))

    def attribute(self, name, content):
        return struct.pack(">HI", self.text(name), len(content)) + content

    def file(self, code=RETURN, name="Main", parent="java/lang/Object", slots=2, handlers=()):
        table = struct.pack(">H", len(handlers)) + b"".join(struct.pack(">4H", *row) for row in handlers)
        body = self.attribute("Code", struct.pack(">HHI", 8, slots, len(code)) + code + table + b"\0\0")
        main = struct.pack(">4H", 9, self.text("main"), self.text("([Ljava/lang/String;)V"), 1) + body
        members = struct.pack(">6H", 1, self.type(name), self.type(parent), 0, 0, 1) + main
        rows = (struct.pack(f">{len(row) + 1}H", row[0], len(row) - 1, *row[1:]) for row in self.bootstraps)
        last = self.attribute("BootstrapMethods", struct.pack(">H", len(self.bootstraps)) + b"".join(rows))
        return struct.pack(">IIH", 0xCAFEBABE, 49, len(self.pool) + 1) + b"".join(self.pool) + members + b"\0\1" + last


def long_method():
    return {"Main.class": ClassWriter().file(b"\0" * 70_000 + RETURN)}


def many_locals():
    slots = range(1, 6000)
    stores = b"".join(b"\x03\xc4\x36" + struct.pack(">H", slot) for slot in slots)
    loads = b"".join(b"\xc4\x15" + struct.pack(">H", slot) + b"\x57" for slot in slots)
    return {"Main.class": ClassWriter().file(stores + loads + RETURN, slots=65535)}


def many_handlers():
    code = b"\x2a\xbe\x57" * 10_000 + RETURN + b"\xbf"
    return {"Main.class": ClassWriter().file(code, handlers=[(n, 30_000, 30_001, 0) for n in range(0, 30_000, 3)] * 6)}


def doubling_constants():
    writer = ClassWriter()
    method = writer.constant(10, writer.type("Main"), writer.constant(12, writer.text("make"), writer.text("()I")))
    handle, kind = writer.constant(15, b"\6", method), writer.constant(12, writer.text("x"), writer.text("I"))
    constant = writer.constant(3, 0, 0)
    for level in range(20):
        writer.bootstraps.append([handle, *[constant] * 4])
        constant = writer.constant(17, level, kind)
    return {"Main.class": writer.file(b"\x13" + struct.pack(">H", constant) + b"\x57" + RETURN)}


def chained_constants():
    """Each is loaded before the next, so that decoding one never goes deep."""
    writer, code = ClassWriter(), b""
    method = writer.constant(10, writer.type("Main"), writer.constant(12, writer.text("make"), writer.text("()I")))
    handle, kind = writer.constant(15, b"\6", method), writer.constant(12, writer.text("x"), writer.text("I"))
    constant = writer.constant(3, 0, 0)
    for level in range(15_000):
        writer.bootstraps.append([handle, constant])
        constant = writer.constant(17, level, kind)
        code += b"\x13" + struct.pack(">H", constant) + b"\x57"
    return {"Main.class": writer.file(code + RETURN)}


def deep_hierarchy():
    names = ["Main", *(f"C{n}" for n in range(3000)), "java/lang/Object"]
    return {f"{name}.class": ClassWriter().file(name=name, parent=parent) for name, parent in pairwise(names)}


def deep_array():
    writer = ClassWriter()
    return {"Main.class": writer.file(b"\x2a\xc0" + struct.pack(">H", writer.type("[" * 5000 + "I")) + RETURN)}


def jar_of(entries, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method, compresslevel=1) as jar:
        for name, content in entries.items():
            jar.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def huge_class():
    return {"Main.class": bytes(65 << 20)}


def lying_entry():
    """Inflates to 2 GiB, and claims 100 bytes."""
    deflater = zlib.compressobj(wbits=-15)
    block = deflater.compress(bytes(1 << 20)) + deflater.flush(zlib.Z_FULL_FLUSH)
    data = bytearray(jar_of({"Main.class": block * 2048}, zipfile.ZIP_STORED))
    index = data.rindex(b"PK\1\2")
    data[index + 10], data[index + 24 : index + 28] = zipfile.ZIP_DEFLATED, struct.pack("<I", 100)
    return data


def huge_index():
    return bytes(70 << 20) + struct.pack("<4s4H2IH", b"PK\5\6", 0, 0, 1, 1, 70 << 20, 0, 0)


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (long_method, "is longer than 65,535 bytes"),
        (many_locals, "is too intricate"),
        (many_handlers, "is too intricate"),
        (doubling_constants, "has more than 100,000 parts"),
        (chained_constants, "is nested too deeply"),
        (deep_hierarchy, "more than 1,000 levels"),
        (deep_array, "bad field descriptor"),
        (huge_class, "is larger than 64 MiB"),
        (lying_entry, "cannot read Main.class in big.jar"),
        (huge_index, "its list of entries is larger than 64 MiB"),
    ],
)
def test_past_a_limit(tmp_path, make, cause):
    made = make()
    (tmp_path / "big.jar").write_bytes(jar_of(made) if isinstance(made, dict) else made)
    done = rddsa("check", "--json", "-cp", "big.jar", "Main", cwd=tmp_path, preexec_fn=capped)
    assert (done.returncode, done.stderr.count("\n")) in ((1, 0), (2, 1)), done.stderr
    reason = done.stderr or json.loads(done.stdout)["blind_spots"][0]
    assert cause in reason
    assert len(reason) < 400


def test_a_deep_hierarchy_is_walked_without_recursion(tmp_path):
    (tmp_path / "deep.jar").write_bytes(jar_of(deep_hierarchy()))
    hierarchy = launch_of("-cp", tmp_path / "deep.jar", "Main").open_classes()
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack(0)) + 100)
    try:
        assert [found.name for found in hierarchy.initialisation_order("C2000")] == [
            f"C{n}" for n in range(2999, 1999, -1)
        ]
        assert hierarchy.is_subtype("[" * 255 + "LC2000;", "[" * 255 + "LC2999;")
        with pytest.raises(InputError, match="has no field"):
            hierarchy.field(FieldRef("C2000", "absent", "I"))
        with pytest.raises(InputError, match="more than 1,000 levels"):  # Although its parent is known by now.
            hierarchy.supertypes("C1999")
    finally:
        sys.setrecursionlimit(limit)


def test_a_folder_that_holds_itself_is_listed_once(tmp_path):
    (tmp_path / "a/b").mkdir(parents=True)
    (tmp_path / "a/b/C.class").touch()
    for name in ("a/up", "a/b/up"):
        (tmp_path / name).symlink_to(tmp_path)
    assert list(ClassPath([str(tmp_path)], 17).class_names()) == ["a/b/C"]


def test_a_pipe_is_no_jar_and_a_device_no_argument_file(tmp_path):
    os.mkfifo(tmp_path / "pipe.jar")
    assert "not a regular file" in ClassPath([str(tmp_path / "pipe.jar")], 17).skipped[0]
    with pytest.raises(InputError, match="larger than 16 MiB"):
        split_command(["@/dev/zero"], {})


@pytest.mark.parametrize(
    ("content", "cause"),
    [("-cp a Main".encode("utf-16-le"), "UTF-16 without a byte-order mark"), (b"\xff\xfe-", "not valid UTF-16")],
)
def test_an_argument_file_that_is_no_text_is_named(tmp_path, content, cause):
    (tmp_path / "options").write_bytes(content)
    with pytest.raises(InputError, match=f"argument file .*options: .*{cause}"):
        split_command([f"@{tmp_path}/options"], {})


def test_a_heap_past_the_limits_is_cut_off_and_says_so(tmp_path):
    source = """class Large {
        static Object[] wide = new Object[1_000_000], list;
        static String text = "x".repeat(1_000_000);
        public static void main(String[] args) throws Exception {
            for (int i = 0; i < 1_000_000; i++) list = new Object[] {list};
            System.out.println("READY");
            System.in.read();
        }
    }"""
    launch = launch_of("-cp", compile_java(tmp_path, source), "Large")
    with hosted(launch, pause_ms=5000) as program:
        patient = program.snapshot()
    assert len(patient.objects) == 40_000
    assert patient.static("Large", "wide") in patient.unread
    assert patient.objects[patient.static("Large", "text")].text is None
    with hosted(launch, pause_ms=0.001) as program:
        hasty = program.snapshot()
    assert hasty.is_cut_short
    assert 640 <= len(hasty.objects) < 2000


SMALL = JdkImage(JDKS[0].image).read("java/util/function/Function")
INNER = jar_of({"java/util/function/Function.class": SMALL})
MANIFEST = "Multi-Release: true\nClass-Path: a%00b %zz.jar .\n"
JAR = jar_of({"META-INF/MANIFEST.MF": MANIFEST, "Main.class": ClassWriter().file(), "lib/é.jar": INNER})
EDITS = st.lists(st.tuples(st.integers(0, 1 << 16), st.integers(0, 4), st.binary(max_size=4)), min_size=1, max_size=4)


def damaged(data, edits):
    """Each edit replaces a few bytes by a few others, most often as many."""
    for place, removed, inserted in edits:
        at = place % len(data)
        data = data[:at] + inserted + data[at + (len(inserted) if removed > 1 else removed) :]
    return data


@settings(max_examples=1000)
@given(edits=EDITS)
def test_a_damaged_jar_is_read_or_refused(tmp_path_factory, edits):
    jar = tmp_path_factory.getbasetemp() / "damaged.jar"
    jar.write_bytes(damaged(JAR, edits))
    try:
        path = ClassPath([str(jar)], 25, looks_inside=True)
        found = {name: path.load(name) for name in ("Main", "java/util/function/Function")}
    except InputError as error:
        assert "damaged.jar" in str(error)
    else:
        assert all(loaded is None or loaded.name == name for name, loaded in found.items())


@settings(max_examples=1000)
@given(EDITS)
def test_a_damaged_class_is_read_or_refused(edits):
    try:
        codes = [method.code for method in read_class(damaged(SMALL, edits)).methods.values()]
    except InputError as error:
        assert str(error)
    else:
        assert all(code is None or code.instructions for code in codes)
