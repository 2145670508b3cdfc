"""Models for `java.io.File`. A file is only a name: no call on one changes anything that the analysis tracks."""

from rddsa._frontend.classfile.names import STRING, descriptor_of
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE
from rddsa._libraries.models.collections import MAX_INT
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, ILLEGAL_STATE, Model, element_of, not_null, ordered
from rddsa._libraries.models.strings import LENGTH
from rddsa._libraries.models.table import Table

_FILE = "java/io/File"
FILES = Table((_FILE, "java/io/FileDescriptor"), plain=True)
FILES.harmless("<init>(String) exists() isFile() isDirectory() isHidden() isAbsolute() canRead() canWrite()")
FILES.harmless("canExecute() getName() getPath() getAbsolutePath() getCanonicalPath() toString() lastModified()")
FILES.harmless("getAbsoluteFile() getCanonicalFile() delete() mkdir() mkdirs() createNewFile() renameTo(File)")
FILES.harmless("setReadOnly() setReadable(*) setWritable(*) setExecutable(*) compareTo(File) sync() valid()")
FILES.harmless("length() getFreeSpace() getTotalSpace() getUsableSpace()", limits=(0, (1 << 63) - 1))
FILES.harmless("getParent() getParentFile()", gives_null=True)
FILES.harmless("toPath()", raises="java/nio/file/InvalidPathException")
FILES.harmless("deleteOnExit()", raises=ILLEGAL_STATE)  # A signal can begin the shutdown at any time.
FILES.model("setLastModified(long)")(lambda m: m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT))

NAMES = Table((_FILE,))
NAMES.harmless("hashCode()")


@NAMES.model("equals(Object)")
def _equals(m: Model) -> None:
    with m.when(build.instanceof(m.args[0], _FILE)):
        m.require_plain(m.args[0])


@NAMES.model("<init>(File,String) <init>(String,String)")
def _child(m: Model) -> None:
    m.require_not_null(m.args[1])
    m.require_plain(m.args[0])


@NAMES.model("createTempFile(*)")
def _create_temporary(m: Model) -> None:
    m.require_not_null(m.args[0])
    m.require(ordered(3, build.apply(LENGTH, m.args[0])), ILLEGAL_ARGUMENT)
    for folder in m.args[2:]:
        m.require_plain(folder)


@NAMES.model("list(*) listFiles(*)")
def _list(m: Model) -> None:
    m.returns_when(None, build.NULL)
    for filter_, descriptor in zip(m.args, m.types, strict=True):
        with m.when(not_null(filter_)), m.repeatedly():
            by_name = descriptor.endswith("FilenameFilter;")
            given = (m.this, m.anything(descriptor_of(STRING))) if by_name else (m.anything(descriptor_of(_FILE)),)
            m.apply(descriptor[1:-1], filter_, *given)
    length = m.number(0, MAX_INT)
    m.emit(ir.New(array := m.temporary(REFERENCE), m.result, (length,), filled=True))
    m.emit(ir.Store(element_of(array, m.havoc("I"), m.result), m.anything(m.result[1:])))
    m.returns(array)


NAMES.omits("raises:ArithmeticException", "The random number in the name is a `long`.", "createTempFile(*)")
NAMES.omits("shares", "The file system makes a new array each time.", "list(*)")
