"""The common methods of strings, for speed and so that the search learns what the input is tested against."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from rddsa._frontend.classfile.names import STRING
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._provers.emulation.feedback import Relation
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.jdk.builders import characters
from rddsa._provers.emulation.jdk.formatting import has_plain_locale
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import Array, Instance, Text, known

_CONTROLS = "".join(map(chr, range(0x21)))
_WHITE = " \t\n\x0b\x0c\r\x1c\x1d\x1e\x1f"
_ATOM = r"(?:[\w ,:;=&/<>@#%!~'\"\t\r\n-]|\\[sSdDwWtrn]|\\[^\w]|\[\^?(?:[\w ,:;=/.+*?\t\r\n]|\w-\w|\\[sdwtrn])+\])"
_PLAIN_PATTERN = re.compile(rf"(?:{_ATOM}[+*?]?)+", re.ASCII)
"""Regular expressions that mean the same to Python and to Java."""
_MAX_REPETITIONS = 2
_TABLES = "java/util/Map java/util/Collection"
_TOKENIZER = "java/util/StringTokenizer"

JDK.method(STRING, "length")(lambda m, this: len(known(this)))
JDK.method(STRING, "toCharArray")(lambda m, this: m.array("[C", list(map(ord, known(this)))))
JDK.method(STRING, "concat")(lambda m, this, other: m.text(this.text + other.text))
JDK.method(STRING, "trim")(lambda m, this: m.text(known(this).strip(_CONTROLS)))
JDK.method(STRING, "replace(char, char)")(lambda m, this, old, new: m.text(known(this).replace(chr(old), chr(new))))
JDK.method(STRING, "valueOf(char)")(lambda m, unit: m.text(chr(unit)))
JDK.method("java/lang/Integer java/lang/Long", "toString(int)", "toString(long)")(lambda m, value: m.text(str(value)))
JDK.method("java/lang/Double java/lang/Float", "toString(double)", "toString(float)")(
    lambda m, value: m.text(m.spell(value, m.callee.types[0]))
)


@JDK.method(STRING, "isEmpty")
def _is_empty(m: Machine, this: Text) -> bool:
    m.note_test(Relation.EQUALS, this.text, "", not known(this))
    return not this.text


@JDK.method(STRING, "<init>(String)", "<init>(StringBuilder)", "<init>(StringBuffer)")
def _copy(m: Machine, this: Text, source: Instance) -> None:
    fill(this, characters(m, source))


@JDK.method(STRING, "<init>(char[])", "<init>(char[], int, int)")
def _from_characters(m: Machine, this: Text, source: Array, start: int = 0, count: int | None = None) -> Any:
    count = len(source.items) if count is None else count
    if not 0 <= start <= start + count <= len(source.items):
        return DECLINE
    fill(this, "".join(map(chr, source.items[start : start + count])))
    return None


def fill(string: Text, content: str) -> None:
    """In place of its constructor."""
    del string.fields
    string.text = content


@JDK.method(STRING, "charAt")
def _character(m: Machine, this: Text, index: int) -> Any:
    return ord(this.text[index]) if 0 <= index < len(known(this)) else DECLINE


@JDK.method(STRING, "substring")
def _substring(m: Machine, this: Text, start: int, end: int | None = None) -> Any:
    length = len(known(this))
    end = length if end is None else end
    return m.text(this.text[start:end]) if 0 <= start <= end <= length else DECLINE


@JDK.method(STRING, "strip", "isBlank")
def _strip(m: Machine, this: Text) -> Any:
    if not this.text.isascii():
        return DECLINE
    return m.text(this.text.strip(_WHITE)) if m.callee.method.ref.name == "strip" else not this.text.strip(_WHITE)


@JDK.method(STRING, "toLowerCase", "toUpperCase")
def _cased(m: Machine, this: Text, locale: Instance | None = None) -> Any:
    text, is_lower = this.text, m.callee.method.ref.name == "toLowerCase"
    if not text.isascii():
        return DECLINE
    turkish = ("I", "\u0131") if is_lower else ("i", "\u0130")
    if turkish[0] in text and not has_plain_locale(m, locale):
        text = text.replace(*turkish)
    return m.text(text.lower() if is_lower else text.upper())


def _tested(m: Machine, relation: Relation, this: Text, other: str, outcome: bool) -> bool:
    m.note_test(relation, this.text, other, outcome)
    return outcome


@JDK.method(STRING, "equals", "contentEquals")
def _equals(m: Machine, this: Text, other: Instance) -> Any:
    if not isinstance(other, Text):
        return False if m.callee.method.ref.name == "equals" else DECLINE
    return _tested(m, Relation.EQUALS, this, other.text, known(this) == known(other))


@JDK.method(STRING, "equalsIgnoreCase")
def _equals_in_any_case(m: Machine, this: Text, other: Text) -> Any:
    if not (this.text + other.text).isascii():
        return DECLINE
    return _tested(m, Relation.EQUALS, this, other.text, this.text.lower() == other.text.lower())


@JDK.method(STRING, "startsWith(String)")
def _starts(m: Machine, this: Text, prefix: Text) -> bool:
    return _tested(m, Relation.STARTS, this, prefix.text, known(this).startswith(known(prefix)))


@JDK.method(STRING, "endsWith")
def _ends(m: Machine, this: Text, suffix: Text) -> bool:
    return _tested(m, Relation.ENDS, this, suffix.text, known(this).endswith(known(suffix)))


@JDK.method(STRING, "indexOf(int)", "indexOf(int, int)", "indexOf(String)", "indexOf(String, int)")
@JDK.method(STRING, "lastIndexOf(int)", "lastIndexOf(String)")
def _find(m: Machine, this: Text, sought: Text | int, start: int = 0) -> Any:
    if not 0 <= start <= len(known(this)) or (isinstance(sought, int) and not 0 <= sought <= 0xFFFF):
        return DECLINE
    part = known(sought) if isinstance(sought, Text) else chr(sought)
    found = this.text.find(part, start) if m.callee.method.ref.name == "indexOf" else this.text.rfind(part)
    m.note_test(Relation.CONTAINS, this.text[start:], part, min(found + 1, 2))
    return found


@lru_cache(maxsize=256)
def plain_pattern(expression: str) -> re.Pattern[str] | None:
    """None unless Python can stand in for Java, and cannot take long."""
    if len(re.findall(r"(?<!\\)[+*]", expression)) > _MAX_REPETITIONS or len(expression) > 40:
        return None
    try:
        pattern = re.compile(expression, re.ASCII) if _PLAIN_PATTERN.fullmatch(expression) else None
    except re.error:
        return None
    return None if pattern is None or pattern.match("") else pattern


@JDK.method(STRING, "split(String)", "split(String, int)")
def _split(m: Machine, this: Text, expression: Text, limit: int = 0) -> Any:
    pattern = plain_pattern(known(expression))
    if pattern is None or limit == 1 or not this.text.isascii():
        m.note_test(Relation.MATCHES, this.text, expression.text, 0)
        return DECLINE
    parts = pattern.split(this.text, max(limit - 1, 0))
    if limit == 0 and len(parts) > 1:
        while parts and not parts[-1]:
            parts.pop()
    m.note_test(Relation.SPLIT, this.text, expression.text, len(parts))
    return m.array(f"[L{STRING};", [m.text(part) for part in parts])


@JDK.method(STRING, "matches")
def _matches(m: Machine, this: Text, expression: Text) -> Any:
    m.note_test(Relation.MATCHES, this.text, expression.text, 0)
    pattern = plain_pattern(known(expression))
    return bool(pattern.fullmatch(this.text)) if pattern and this.text.isascii() else DECLINE


@JDK.method("java/lang/Integer java/lang/Long", "parseInt(String, int)", "parseLong(String, int)")
def _parse(m: Machine, text: Text, radix: int) -> Any:
    low, high = RANGES[m.callee.method.ref.descriptor[-1]]
    is_decimal = radix == 10 and re.fullmatch(r"-?[0-9]{1,19}", text.text) is not None
    m.note_test(Relation.NUMBER, text.text, "", is_decimal)
    return int(text.text) if is_decimal and low <= int(text.text) <= high else DECLINE


@JDK.method("java/lang/Double", "parseDouble")
def _parse_real(m: Machine, text: Text) -> Any:
    is_decimal = re.fullmatch(r"-?[0-9]{1,19}(\.[0-9]{1,19})?", text.text) is not None
    m.note_test(Relation.NUMBER, text.text, "", is_decimal)
    return float(text.text) if is_decimal else DECLINE


# ---- what is only watched, and then runs its own bytecode


def _watch(owners: str, *signatures: str) -> Callable[[Callable[..., None]], None]:
    def add(note: Callable[..., None]) -> None:
        def run(m: Machine, *arguments: Any) -> Any:
            if m.is_in_application:
                note(m, *arguments)
            return DECLINE

        JDK.method(owners, *signatures, takes_null=True, covers_overrides=True)(run)

    return add


@_watch(_TABLES, "get(Object)", "getOrDefault", "containsKey", "contains", "remove(Object)")
def _lookup(m: Machine, table: Instance, key: object, *_: Any) -> None:
    if isinstance(key, Text):
        m.feedback.lookups[(m.frames[-1].routine, m.frames[-1].offset), key.text] = table


@_watch(_TOKENIZER, "<init>")
def _tokenize(m: Machine, this: Instance, text: Text | None, delimiters: Text | None = None, *_: Any) -> None:
    if text:
        for delimiter in delimiters.text[:3] if delimiters else " ":
            m.note_test(Relation.CONTAINS, text.text, delimiter, text.text.count(delimiter))


@_watch("java/util/regex/Pattern", "matcher", "split")
def _match(m: Machine, this: Instance, text: object, *_: Any) -> None:
    if isinstance(text, Text):
        m.note_test(Relation.MATCHES, text.text, this.fields["java/util/regex/Pattern.pattern"].text, 0)


@JDK.adopter("java/util/regex/Pattern")
def _compile_again(m: Machine, copy: Instance) -> Instance:
    """Its tables and lambdas are the JDK's private state, which a snapshot leaves out."""
    owner = copy.cls.name
    expression, flags = copy.fields[f"{owner}.pattern"], copy.fields[f"{owner}.flags"]
    made: Instance = m.call(owner, f"compile(L{STRING};I)L{owner};", expression, flags)
    return made
