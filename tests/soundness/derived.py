"""python -m tests.soundness.derived [--jdk RELEASE] [--list] [CLASS…]: tries derived contracts on the real JDK.

`Hostile.java` calls each public method. What really happens must be allowed by the contract for any arguments of the
same classes, and by the contract for those very numbers.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from rddsa._analysis.derivation.deriver import Deriver, constants_of
from rddsa._analysis.derivation.models import STEPS_PER_CALL, derive, may_be_derived
from rddsa._analysis.derivation.values import NEW, NULL, SOME_FLOAT, Gap, Null, OutOfSteps, exactly
from rddsa._analysis.values import LENGTHS
from rddsa._domains.interval import Interval
from rddsa._engine.budget import spare_the_collector
from rddsa._frontend.classfile.model import ABSTRACT, ENUM, PUBLIC
from rddsa._frontend.classfile.names import class_name, is_reference, parse_signature, simple_name
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import intern
from rddsa._libraries.models.value_classes import ENCAPSULATED, IMMUTABLE
from tests.java import JDKS, compile_java, hierarchy_of

CLASSES = (*sorted(IMMUTABLE | ENCAPSULATED), "java/lang/Math", "java/util/Arrays", "java/util/Objects")
_OPENS = [
    f"--add-opens=java.base/java.{name}=ALL-UNNAMED" for name in ("lang", "math", "time", "time.temporal", "util")
]
_OUT_OF_MEMORY = "!java/lang/OutOfMemoryError"
_STAND_INS = {
    "java/lang/CharSequence": "java/lang/String",
    "java/time/chrono/ChronoLocalDate": "java/time/LocalDate",
    "java/time/chrono/ChronoLocalDateTime": "java/time/LocalDateTime",
    "java/time/temporal/Temporal": "java/time/Instant",
    "java/time/temporal/TemporalAmount": "java/time/Duration",
    "java/time/temporal/TemporalField": "java/time/temporal/ChronoField",
    "java/time/temporal/TemporalUnit": "java/time/temporal/ChronoUnit",
}
_EXACT_TRIES = 2


@dataclass
class Trial:
    """The contracts of some classes on one JDK, and what contradicts them."""

    jdk: object
    contracts: dict = field(default_factory=dict)
    """By receiver class and method. A text is the reason why there is none."""
    contradictions: list = field(default_factory=list)
    too_slow: list = field(default_factory=list)
    """The methods that were not tried to the end."""
    calls: int = 0

    def __post_init__(self):
        self.hierarchy = hierarchy_of(self.jdk)
        self.deriver = Deriver(self.hierarchy)

    def run(self, folder, classes, every=1, calls=20):
        methods = [pair for each in classes for pair in self._methods(each)]
        for name, method in methods[::every]:
            self.contracts[name, method] = self._derive(method, self._general(name, method))
        tried = [key for key, contract in self.contracts.items() if not isinstance(contract, str)]
        (folder / "methods").write_text("".join(f"{name} {' '.join(method.ref)}\n" for name, method in tried))
        compile_java(folder, Path(__file__).with_name("Hostile.java"), jdk=self.jdk)
        java = [self.jdk.tool("java"), "-Xmx48m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", *_OPENS, "-cp", folder]
        outcomes, start = defaultdict(list), 0
        while start < len(tried):
            command = [*java, "Hostile", folder / "methods", str(calls), str(start)]
            printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
            start = len(tried)
            for position, given, outcome, changed in (line.split("|") for line in printed.splitlines()):
                if outcome == "slow":
                    self.too_slow.append(tried[int(position)][1])
                    start = int(position) + 1
                elif outcome != _OUT_OF_MEMORY:
                    outcomes[tried[int(position)]].append((given.split(), outcome, changed.split()))
        for (name, method), seen in outcomes.items():
            self._compare(name, method, seen)

    def _methods(self, name):
        owners = [name, *(["java/util/zip/Checksum"] if "zip" in name else [])]
        for method in (method for owner in owners for method in self.hierarchy.get(owner).methods.values()):
            if method.access & PUBLIC and not method.access & ABSTRACT and may_be_derived(method):
                yield name, method

    def _derive(self, method, arguments):
        self.deriver.steps_left = STEPS_PER_CALL
        try:
            return derive(self.deriver, method, arguments, virtual=False)
        except (Gap, OutOfSteps) as reason:
            return str(reason) or "out of steps"

    def _general(self, receiver, method):
        arguments = []
        for position, descriptor in enumerate(method.parameters):
            if not is_reference(descriptor):
                arguments.append(SOME_FLOAT if descriptor in "FD" else Interval.full(descriptor))
            elif position == 0 and not method.is_static:
                arguments.append(exactly(receiver, NEW if method.ref.name == "<init>" else 0))
            else:
                name = _STAND_INS.get(class_name(descriptor), class_name(descriptor))
                is_exact = name in IMMUTABLE | ENCAPSULATED or self.hierarchy.is_final(name)
                is_given = name[0] == "[" or not is_exact
                arguments.append(
                    exactly(name, position)._replace(null=Null.MAYBE, is_exact=is_exact, is_given=is_given)
                )
        return tuple(arguments)

    def _exact(self, position, descriptor, word):
        if not is_reference(descriptor):
            return SOME_FLOAT if descriptor in "FD" else Interval.of(int(word))
        if word == "null":
            return NULL
        name, length, *numbers = word.split(":")
        if name[0] != "[" and self.hierarchy.get(name).access & ENUM:
            self.deriver.steps_left = STEPS_PER_CALL
            return self.deriver.static(constants_of(self.hierarchy, name)[int(length)])._replace(
                sources=frozenset({position})
            )
        known = dict(number.split("=") for number in numbers)
        refs = (each.ref for each in self.hierarchy.instance_fields(name) if each.ref.descriptor not in "FD")
        fields = frozenset((ref, Interval.of(int(known[ref.name]))) for ref in refs if ref.name in known)
        has_length = name[0] == "[" or name == "java/lang/String"
        made = exactly(name, position, Interval.of(int(length)) if has_length else LENGTHS)
        return made._replace(fields=fields, is_given=name[0] == "[")

    def _compare(self, name, method, seen):
        general, first = self._general(name, method), int(method.ref.name == "<init>")
        exact_tries = defaultdict(int)
        for given, outcome, changed in seen:
            words = ["this"] * first + given
            self.calls += 1
            contracts = []
            if all(_has_class(value, word) for value, word in zip(general[first:], given, strict=True)):
                contracts.append(self.contracts[name, method])
            kind = outcome if outcome[0] == "!" else "returns"
            if exact_tries[kind] < _EXACT_TRIES:
                exact_tries[kind] += 1
                exact = [self._exact(i, method.parameters[i], words[i]) for i in range(first, len(words))]
                contracts.append(self._derive(method, (*general[:first], *exact)))
            for contract in contracts:
                if not isinstance(contract, str) and not self._allows(contract, method, words, outcome, changed):
                    self.contradictions.append(
                        f"{method.ref}{method.ref.descriptor} on {given} gave {outcome} {changed}"
                    )
                    return

    def _allows(self, contract, method, words, outcome, changed):
        if not {int(position) for position in changed} <= {position for position, _ in contract.writes}:
            return False
        if outcome[0] == "!":
            raises = (each for each in contract.raises if self.hierarchy.is_subtype(outcome[1:], each.exception))
            return any(all(_value(c, words) is not build.FALSE for c in each.conditions) for each in raises)
        result = parse_signature(method.ref.descriptor).result
        if method.ref.name != "<init>" and not is_reference(result):
            return result in "VFD" or bool(contract.limits and contract.limits[0] <= int(outcome) <= contract.limits[1])
        if outcome == "null":
            return contract.may_return_null
        name, length, *numbers = outcome.split(":")
        if any(words[position].startswith(f"{name}:") for position in contract.returns_arguments):
            return True
        known = dict(number.split("=") for number in numbers)
        low, high = contract.limits or LENGTHS[:2]
        is_listed = method.ref.name == "<init>" or any(
            self.hierarchy.is_subtype(name, c) for c in contract.returns_classes
        )
        in_range = all(f.low <= int(known[f.name]) <= f.high for f in contract.fields if f.name in known)
        return is_listed and in_range and low <= int(length) <= high


def _has_class(value, word):
    return isinstance(value, Interval) or word == "null" or not value.is_exact or word.split(":")[0] in value.classes


def _value(formula, words):
    """As a term, which is a constant unless the words leave it open."""
    if formula.op == "var":
        word = words[int(formula.payload[1:])]
        if formula.sort != "A":
            return build.const(int(word), formula.sort)
        return build.NULL if word == "null" else build.var(formula.payload, "A")
    if formula.op.endswith("length"):
        word = words[int(formula.parts[0].payload[1:])]
        return build.var("unknown", "I") if word == "null" else build.const(int(word.split(":")[1]))
    parts = tuple(_value(part, words) for part in formula.parts)
    if formula.op == "eq" and parts[1] is build.NULL:
        return build.truth(parts[0] is build.NULL)
    return build.rebuild(intern(formula.op, formula.sort, parts, formula.payload), parts)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soundness.derived")
    parser.add_argument("--jdk", type=int, choices=[jdk.release for jdk in JDKS], help="try this release alone")
    parser.add_argument("--list", action="store_true", help="print what each contract raises, or why there is none")
    parser.add_argument("classes", nargs="*", metavar="CLASS", help="a simple name, such as BitSet")
    options = parser.parse_args()
    spare_the_collector()
    classes = [name for name in CLASSES if simple_name(name) in options.classes or not options.classes]
    trials = [Trial(jdk) for jdk in JDKS if options.jdk in (None, jdk.release)]
    for trial in trials:
        with tempfile.TemporaryDirectory() as folder:
            trial.run(Path(folder), classes)
        for (name, method), found in trial.contracts.items() if options.list else ():
            said = f"no contract: {found}" if isinstance(found, str) else _in_brief(found)
            print(f"{simple_name(name)}.{method.signature}: {said}")
        derived = sum(not isinstance(found, str) for found in trial.contracts.values())
        for method in trial.too_slow:
            print(f"too slow to try: {method.ref}{method.ref.descriptor}")
        print(*trial.contradictions, sep="\n")
        print(f"JDK {trial.jdk.release}: {derived} of {len(trial.contracts)} methods have a contract; ", end="")
        print(f"{trial.calls} calls, {len(trial.contradictions)} methods contradicted")
    return int(any(trial.contradictions for trial in trials))


def _in_brief(contract):
    names = {simple_name(each.exception) + ("?" if each.conditions else "") for each in contract.raises}
    return " ".join([*sorted(names), *(["null"] if contract.may_return_null else [])])


if __name__ == "__main__":
    sys.exit(main())
