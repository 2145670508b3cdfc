"""Models for digests, Base64, charsets by name and URIs: what turns one form of data into another."""

from rddsa._frontend.classfile.names import STRING, descriptor_of
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, Function
from rddsa._libraries.models.charsets import CHARSET, DECODE_ONLY
from rddsa._libraries.models.collections import MAX_INT
from rddsa._libraries.models.ghosts import SIZE, SOURCE
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, RUNTIME, Model, filled_array, is_span, is_true, ordered
from rddsa._libraries.models.races import CHANGE, require_no_race
from rddsa._libraries.models.strings import LENGTH
from rddsa._libraries.models.table import Table

_DIGEST = "java/security/MessageDigest"
_DIGEST_BYTES = {"MD5": 16, "SHA-1": 20, "SHA1": 20, "SHA-224": 28, "SHA-256": 32, "SHA-384": 48, "SHA-512": 64}
_DIGEST_LENGTH = Function("digestLength({0})", INT, _DIGEST_BYTES.get, (0, MAX_INT))

DIGESTS = Table((_DIGEST, f"{_DIGEST}$Delegate", f"{_DIGEST}$Delegate$CloneableDelegate"))
DIGESTS.model(f"{CHANGE}()")(lambda m: None)
DIGESTS.harmless("isEqual(*) getAlgorithm()", takes_null=True)


@DIGESTS.model("getInstance(String)")
def _new_digest(m: Model) -> None:
    m.require_not_null(*m.args)
    m.require(ordered(1, build.apply(LENGTH, m.args[0])), ILLEGAL_ARGUMENT)
    made = m.new(_DIGEST)
    m.set(made, SIZE, m.pure(_DIGEST_LENGTH, m.args[0]))
    m.returns(made)


@DIGESTS.model("update(byte) update(byte[]) update(byte[],int,int) digest() digest(byte[]) reset()")
def _digest(m: Model) -> None:
    for array in m.args[:1] if m.types[:1] == ("[B",) else ():
        m.require(build.ne(array, build.NULL), RUNTIME)
    if m.args[1:]:
        m.require(is_span(m.args[1], m.args[2], build.length(m.args[0])), RUNTIME)
    require_no_race(m, m.this, changes=True)
    if m.result != "V":
        m.returns(filled_array(m, "[B", m.get(m.this, SIZE)))


BASE64 = Table(tuple(f"java/util/Base64{part}" for part in ("", "$Encoder", "$Decoder")))
BASE64.harmless("getEncoder() getUrlEncoder() getMimeEncoder() getDecoder() getUrlDecoder() getMimeDecoder()")
BASE64.harmless("withoutPadding() encode(byte[]) encodeToString(byte[])")
BASE64.harmless("decode(String) decode(byte[])", raises=ILLEGAL_ARGUMENT)

_ALWAYS_THERE = ("UTF-8", "UTF8", "US-ASCII", "ASCII", "ISO-8859-1", "ISO8859_1", "UTF-16", "UTF-16BE", "UTF-16LE")
_IS_CHARSET = Function(
    "isCharset({0})", "Z", lambda name: True if name.isascii() and name.upper() in _ALWAYS_THERE else None
)
CHARSET_NAMES = Table((CHARSET,))


@CHARSET_NAMES.model("forName(String)")
def _for_name(m: Model) -> None:
    """Any other charset may be one that cannot encode."""
    m.require(build.ne(m.args[0], build.NULL), ILLEGAL_ARGUMENT)
    with m.when(build.not_(is_true(m.pure(_IS_CHARSET, m.args[0])))):
        m.may_raise(ILLEGAL_ARGUMENT)
        for name in filter(m.hierarchy.is_in_jdk, DECODE_ONLY.classes):
            m.returns_when(None, m.new(name, borrowed=True))


_URI = "java/net/URI"
_HAS_NO_BRACKET = Function("hasNoBracket({0})", "Z", lambda text: "[" not in text)
URIS = Table((_URI,), plain=True)
URIS.harmless("getScheme() getHost() getAuthority() getUserInfo() getFragment()", gives_null=True)
URIS.harmless("getRawAuthority() getRawUserInfo() getRawFragment()", gives_null=True)
URIS.harmless("isAbsolute() isOpaque() hashCode() getSchemeSpecificPart()")
URIS.harmless("getPort()", limits=(-1, MAX_INT))
URIS.harmless("equals(Object)", takes_null=True)


@URIS.model("<init>(String) create(String)")
def _parse(m: Model) -> None:
    """On JDK 17, a number in an IPv6 address may be too large to parse."""
    m.require_not_null(*m.args)
    m.require(is_true(m.pure(_HAS_NO_BRACKET, m.args[0])), "java/lang/NumberFormatException")
    uri = m.new(_URI) if m.method.is_static else m.this
    m.set(uri, SOURCE, m.havoc(descriptor_of(STRING)))
    if m.method.is_static:
        m.may_raise(ILLEGAL_ARGUMENT)
        m.returns(uri)


CHARSET_NAMES.omits("by-name:ServiceLoader", "A provider of charsets on the class path makes the call opaque.")
DIGESTS.omits(
    "by-name:Provider*", "With a security provider of the application's, `facilities.py` makes the call opaque."
)
DIGESTS.omits("shares", "The JDK's own providers make a new digest, and a new array, each time.")
