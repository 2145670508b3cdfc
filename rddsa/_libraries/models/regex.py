"""Models for patterns and matchers, kept in their own fields. A matcher has a match while its `first` is not -1."""

from rddsa._frontend.classfile.names import STRING, FieldRef, descriptor_of
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, Function, Term
from rddsa._libraries.models.model import ILLEGAL_STATE, OUT_OF_BOUNDS, RUNTIME, Model, is_true, ordered
from rddsa._libraries.models.races import CHANGE, require_no_race
from rddsa._libraries.models.regex_syntax import groups_in
from rddsa._libraries.models.strings import LENGTH
from rddsa._libraries.models.table import Table

_PATTERN, _MATCHER = "java/util/regex/Pattern", "java/util/regex/Matcher"
_SOURCE, _FLAGS = FieldRef(_PATTERN, "pattern", descriptor_of(STRING)), FieldRef(_PATTERN, "flags", "I")
_PARENT, _TEXT = (
    FieldRef(_MATCHER, "parentPattern", f"L{_PATTERN};"),
    FieldRef(_MATCHER, "text", "Ljava/lang/CharSequence;"),
)
_FIRST, _LAST = FieldRef(_MATCHER, "first", "I"), FieldRef(_MATCHER, "last", "I")
_IS_COMPILED = FieldRef(_PATTERN, "compiled", "Z")
_NO_MATCH = build.const(-1)
_KEEPING_SYNTAX = 0x01 | 0x02 | 0x08 | 0x20 | 0x40
"""`UNIX_LINES`, `CASE_INSENSITIVE`, `MULTILINE`, `DOTALL` and `UNICODE_CASE`."""


def _groups(pattern: str, flags: int) -> tuple[bool, ...]:
    return () if flags & ~_KEEPING_SYNTAX else groups_in(pattern) or ()


_IS_VALID = Function("isRegex({0}, {1})", "Z", lambda pattern, flags: True if _groups(pattern, flags) else None)
_GROUP_COUNT = Function("groupsOf({0}, {1})", INT, lambda p, flags: len(_groups(p, flags)[1:]) or None, (0, 1 << 30))
_ALWAYS_MATCHES = Function(
    "alwaysHasGroup({0}, {1}, {2})",
    "Z",
    lambda p, flags, n: True if n >= 0 and any(_groups(p, flags)[n : n + 1]) else None,
)
_IS_LITERAL = Function("isPlainReplacement({0})", "Z", lambda text: None if {"$", "\\"} & set(text) else True)

PATTERNS = Table((_PATTERN,), plain=True)
PATTERNS.harmless("quote(String) flags()")
PATTERNS.model("pattern() toString()")(lambda m: m.returns(m.get(m.this, _SOURCE)))


@PATTERNS.model("compile(String) compile(String,int) matches(String,CharSequence)")
def _compile(m: Model) -> None:
    m.accept_arguments()
    flags = m.args[1] if m.types[1:] == ("I",) else build.ZERO
    m.require(is_true(m.pure(_IS_VALID, m.args[0], flags)), "java/lang/IllegalArgumentException")
    if m.result != "Z":
        made = m.new(_PATTERN)
        m.set(made, _SOURCE, m.args[0])
        m.set(made, _FLAGS, flags)
        m.set(made, _IS_COMPILED, build.ONE)
        m.returns(made)


def _start_on(m: Model, matcher: Term, text: Term) -> None:
    m.set(matcher, _TEXT, text)
    m.set(matcher, _FIRST, _NO_MATCH)


@PATTERNS.model("split(CharSequence) split(CharSequence,int)")
def _use_pattern(m: Model) -> None:
    """A pattern that was deserialised is compiled when it is first used."""
    m.accept_arguments()
    is_valid = is_true(m.pure(_IS_VALID, m.get(m.this, _SOURCE), m.get(m.this, _FLAGS)))
    m.require(build.any_of([is_true(m.get(m.this, _IS_COMPILED)), is_valid]), "java/util/regex/PatternSyntaxException")


@PATTERNS.model("matcher(CharSequence)")
def _matcher(m: Model) -> None:
    _use_pattern(m)
    made = m.new(_MATCHER)
    m.set(made, _PARENT, m.this)
    _start_on(m, made, m.args[0])
    m.returns(made)


MATCHERS = Table((_MATCHER,))
MATCHERS.model(f"{CHANGE}()")(lambda m: None)
MATCHERS.harmless("quoteReplacement(String)")


def _enter(m: Model, changes: bool) -> Term:
    """Answers the text. Any other sequence than a string may change under the matcher."""
    text = m.get(m.this, _TEXT)
    m.give_up_when(build.not_(build.instanceof(text, STRING)))
    require_no_race(m, m.this, changes)
    return text


@MATCHERS.model("reset() reset(CharSequence)")
def _reset(m: Model) -> None:
    m.accept_arguments()
    require_no_race(m, m.this, changes=True)
    _start_on(m, m.this, m.args[0] if m.args else _enter(m, changes=True))
    m.returns(m.this)


@MATCHERS.model("matches() lookingAt() find(*)")
def _search(m: Model) -> None:
    length = build.apply(LENGTH, _enter(m, changes=True))
    for start in m.args:
        m.require(ordered(0, start, length), OUT_OF_BOUNDS)
    with m.when():
        m.set(m.this, _FIRST, _NO_MATCH)
        m.returns(build.ZERO)
    first = m.number(0, length)
    m.set(m.this, _FIRST, first)
    m.set(m.this, _LAST, m.number(first, length))
    m.returns(build.ONE)


@MATCHERS.model("replaceAll(String) replaceFirst(String)")
def _replace(m: Model) -> None:
    _enter(m, changes=True)
    m.require_not_null(*m.args)
    m.require(is_true(m.pure(_IS_LITERAL, m.args[0])), RUNTIME)
    m.set(m.this, _FIRST, _NO_MATCH)
    with m.when():
        m.call(_MATCHER, "find", "()Z", m.this)


@MATCHERS.model("group() group(int) start() end() groupCount()")
def _ask(m: Model) -> None:
    _enter(m, changes=False)
    pattern = m.get(m.this, _PARENT)
    syntax = m.get(pattern, _SOURCE), m.get(pattern, _FLAGS)
    if m.method.ref.name == "groupCount":
        m.returns(m.pure(_GROUP_COUNT, *syntax))
        return
    first = m.get(m.this, _FIRST)
    m.require(ordered(0, first), ILLEGAL_STATE)
    m.assume(ordered(0, first))
    for group in m.args:
        m.require(ordered(0, group, m.pure(_GROUP_COUNT, *syntax)), OUT_OF_BOUNDS)
        with m.when(build.all_of([ordered(1, group), build.not_(is_true(m.pure(_ALWAYS_MATCHES, *syntax, group)))])):
            m.returns_when(None, build.NULL)
    if m.result == "I":
        m.returns(first if m.method.ref.name == "start" else m.get(m.this, _LAST))


MATCHERS.omits("calls:CharSequence.subSequence", "The model gives up unless the text is a string.")
MATCHERS.omits("returns-null", "The whole match is always there.", "group()")
