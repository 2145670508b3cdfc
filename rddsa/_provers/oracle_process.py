"""The other end of `oracle`: reads a recipe from each line, runs it in a small JVM, and writes the outcome."""

import json
import os
import signal
import sys
from typing import Any

import jpype

_SECONDS_TO_START, _SECONDS_PER_CALL, _MAX_LENGTH = 30, 5, 1 << 14
_OPTIONS = (
    "-Xmx48m", "-Xrs", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData",
    "-XX:CompressedClassSpaceSize=16m", "-XX:ReservedCodeCacheSize=16m",
)  # fmt: skip
_LANGUAGES = ("en", "tr", "lt")
"""Those that change how letters are cased. The program may run in any."""


def _java(name: str) -> Any:
    return jpype.JClass(name.replace("/", "."))


def _argument(value: Any, kind: str) -> Any:
    boxes = {"B": "Byte", "S": "Short", "I": "Integer", "J": "Long", "F": "Float", "D": "Double"}
    if kind in boxes:
        return _java(f"java.lang.{boxes[kind]}")(float.fromhex(value) if kind in "FD" else value)
    if kind in "ZC":
        return (
            _java("java.lang.Boolean")(bool(value)) if kind == "Z" else _java("java.lang.Character")(jpype.JChar(value))
        )
    if isinstance(value, str):
        return _java("java.lang.String")(_argument(list(map(ord, value)), "[C"))
    if kind == "[C" and value is not None:
        return jpype.JArray(jpype.JChar)([jpype.JChar(unit) for unit in value])
    return None if value is None else _replay(value)


def _invoke(target: Any, step: list[Any], arguments: list[Any]) -> Any:
    owner, name, descriptor = step[:3]
    types = _java("java.lang.invoke.MethodType").fromMethodDescriptorString(descriptor, None).parameterArray()
    packed = jpype.JArray(jpype.JObject)(arguments)
    if name == "<init>":
        return _java(owner).class_.getConstructor(types).newInstance(packed)
    return _java(owner).class_.getMethod(name, types).invoke(target, packed)


def _arguments(step: list[Any]) -> list[Any]:
    types = _java("java.lang.invoke.MethodType").fromMethodDescriptorString(step[2], None).parameterArray()
    return [_argument(value, str(kind.descriptorString())) for value, kind in zip(step[3], types, strict=True)]


def _replay(steps: list[list[Any]]) -> Any:
    target = None
    for step in steps:
        result = _invoke(target, step, _arguments(step))
        target = result if target is None or step[4] else target
    return target


def _plain(value: Any, kind: str) -> Any:
    if value is None:
        return None
    if kind in "BSIJZ":
        return int(value.booleanValue() if kind == "Z" else value.longValue())
    if kind in "FDC":
        return int(value.hashCode()) if kind == "C" else float(value.doubleValue()).hex()
    if kind[0] == "[" or kind == "Ljava/lang/String;":
        items = value if kind[0] == "[" else value.toCharArray()
        if len(items) > _MAX_LENGTH:
            raise ValueError
        if kind[:2] == "[L":
            return [_plain(item, kind[1:]) for item in items]
        return list(map(ord, items)) if kind == "[C" else "".join(chr(ord(unit)) for unit in items)
    return True


def _state(target: Any) -> Any:
    """Equal before and after a call only if the call has changed nothing."""
    if isinstance(target, _java("java.lang.CharSequence")):
        return _plain(target.toString(), "Ljava/lang/String;"), hasattr(target, "capacity") and int(target.capacity())
    return target is None or isinstance(target, _java("java.util.regex.Pattern")) or object()


def _outcome(recipe: list[list[Any]]) -> dict[str, Any]:
    *earlier, step = recipe
    target, arguments = _replay(earlier), _arguments(step)
    before = _state(target)
    try:
        result = _invoke(target, step, arguments)
        kind = f"L{step[0]};" if step[1] == "<init>" else step[2].rpartition(")")[2]
        is_same = target is not None and step[0] != "java/lang/String" and result is not None and result == target
        answer = {"value": _plain(result, kind), "same": bool(is_same)}
    except _java("java.lang.reflect.InvocationTargetException") as wrapper:
        if not isinstance(wrapper.getCause(), _java("java.lang.RuntimeException")):
            raise
        answer = {"raised": str(wrapper.getCause().getClass().getName()).replace(".", "/")}
    arrays = [_plain(a, "[C") if isinstance(a, jpype.JArray(jpype.JChar)) else None for a in arguments]
    if isinstance(
        built := result if step[1] == "<init>" and "value" in answer else target, _java("java.lang.Appendable")
    ):
        answer["length"] = int(built.length())
    return answer | {"arrays": arrays, "unchanged": before == _state(target)}


def _answer(recipe: list[list[Any]]) -> dict[str, Any] | None:
    locale, outcomes = _java("java.util.Locale"), []
    for language in _LANGUAGES if recipe[-1][1].endswith("Case") else _LANGUAGES[:1]:
        locale.setDefault(locale.forLanguageTag(language))
        try:
            outcomes.append(_outcome(recipe))
        except Exception:
            return None
    return outcomes[0] if all(outcome == outcomes[0] for outcome in outcomes) else None


def main() -> None:
    signal.alarm(_SECONDS_TO_START)
    jpype.startJVM(*_OPTIONS, jvmpath=sys.argv[1], classpath=[], convertStrings=False, interrupt=False)
    signal.alarm(0)
    for line in sys.stdin:
        signal.alarm(_SECONDS_PER_CALL)  # A regular expression can take for ever.
        print(json.dumps(_answer(json.loads(line))), flush=True)
        signal.alarm(0)
    os._exit(0)


if __name__ == "__main__":
    main()
