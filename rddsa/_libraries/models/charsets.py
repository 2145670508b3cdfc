"""Which charsets can encode. Two of the JDK's can only decode, and whatever would write text in them throws."""

from rddsa._frontend.classfile.names import STRING, descriptor_of
from rddsa._frontend.terms.term import Function, Term
from rddsa._libraries.models.model import Model, is_true, not_null
from rddsa._libraries.models.table import Table

CHARSET = "java/nio/charset/Charset"
_UNSUPPORTED = "java/lang/UnsupportedOperationException"
_CAN_ENCODE = Function(
    "canEncode({0})", "Z", lambda name: None if "2022" in name or "autodetect" in name.lower() else True
)

DECODE_ONLY = Table(("sun/nio/cs/ext/ISO2022_CN", "sun/nio/cs/ext/JISAutoDetect"))
DECODE_ONLY.model("$encoder()")(lambda m: m.may_raise(_UNSUPPORTED))
ENCODING = Table((CHARSET,), subclasses=True)
ENCODING.model("$encoder()")(lambda m: None)


def require_encoder(m: Model, charset: Term, descriptor: str) -> None:
    """For a charset, or the name of one, in which the method encodes."""
    with m.when(not_null(charset)):
        if descriptor == descriptor_of(STRING):
            m.require(is_true(m.pure(_CAN_ENCODE, charset)), _UNSUPPORTED)
        else:
            m.ghost("$encoder", charset, "V")
