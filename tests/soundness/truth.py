"""What programs really do on plain java. `Truth.java` is the other end."""

import subprocess
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

QUICK_JVM = "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"
_SHOWING_LAMBDAS = "-XX:+UnlockDiagnosticVMOptions", "-XX:+ShowHiddenFrames"
_PATIENCE = 300
_KINDS = {
    "java.lang.AssertionError": "assertion",
    "java.lang.ArithmeticException": "division",
    "java.lang.NullPointerException": "null",
    "java.lang.ArrayIndexOutOfBoundsException": "bounds",
    "java.lang.NegativeArraySizeException": "negative-size",
    "java.lang.ClassCastException": "cast",
    "java.lang.ArrayStoreException": "array-store",
}


@dataclass(frozen=True)
class Order:
    """To run a program on random input, on the inputs around a script of bits, or on exactly the script."""

    name: str
    arguments: tuple[str, ...]
    inputs: Literal["random", "around", "exactly"]
    runs: int = 1
    script: bytes = b""


@dataclass(frozen=True)
class Failure:
    """An exception that a run printed or logged, or that ended one of its threads."""

    is_uncaught: bool
    raised_at: int
    """How many reads had begun when it was first seen."""
    seen_at: int
    """And by now. It is more if the exception was kept."""
    agreed: int
    """How many bytes at the start of the input are the script's."""
    exception: str
    kind: str
    is_in_lambda_class: bool
    """If so its site is where the lambda is written, and `line` is only that of the call."""
    line: int
    input: bytes = field(compare=False)

    @property
    def is_after_snapshot(self):
        """One that is taken at the first read."""
        return self.raised_at > 0


def compile_folder(folder, jdk):
    sources = [*folder.glob("*.java"), *(Path(__file__).with_name(name) for name in ("Truth.java", "Stage.java"))]
    javac = [jdk.tool("javac"), *(f"-J{flag}" for flag in QUICK_JVM), "-proc:none", "-nowarn", "-d", folder, *sources]
    compiled = subprocess.run(javac, capture_output=True, text=True)
    assert compiled.returncode == 0, compiled.stderr


def carry_out(orders, folder, jdk, options=_SHOWING_LAMBDAS):
    """Answers the set of failures of each order, all from one JVM."""
    lines = ("\t".join([o.name, o.inputs, str(o.runs), o.script.hex(), *o.arguments]) + "\n" for o in orders)
    command = [jdk.tool("java"), *QUICK_JVM, *options, "-ea", "-cp", folder, "Truth", folder]
    done = subprocess.run(command, input="".join(lines), capture_output=True, text=True, timeout=_PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
    failures = [set() for _ in orders]
    for row in done.stdout.splitlines():
        number, uncaught, raised_at, seen_at, agreed, exception, in_jdk, in_lambda, line, given = row.split(" ")
        kind = "library" if in_jdk == "true" else _KINDS.get(exception, "throw")
        counts = int(raised_at), int(seen_at), int(agreed)
        failure = Failure(
            uncaught == "true", *counts, exception, kind, in_lambda == "true", int(line), bytes.fromhex(given)
        )
        failures[int(number)].add(failure)
    return failures


def real_failures(folder, arguments, jdk, runs=24):
    """Compiles all sources in the folder, and runs the programs that have arguments on random input."""
    compile_folder(folder, jdk)
    orders = [Order(name, tuple(words), "random", runs) for name, words in arguments.items()]
    return defaultdict(set, zip(arguments, carry_out(orders, folder, jdk, options=()), strict=True))
