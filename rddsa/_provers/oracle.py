"""Asking the real JDK what a call on constants gives. It runs in a process of its own, which holds none of the user's
code, and is started only when there is a question."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_MAX_RECIPE, _MAX_ANSWERS = 200, 20_000
_JVM_SETTINGS = ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS", "CLASSPATH")


class Step(NamedTuple):
    """A call on the object that the steps before it have made, if there is one."""

    owner: str
    name: str
    descriptor: str
    arguments: tuple[Any, ...]
    is_next: bool = False
    """The steps after it are on its result."""


class Oracle:
    """Evaluates calls on constants in the JVM of this library. Without a library it knows no answer."""

    def __init__(self, jvm_library: Path | None = None) -> None:
        self._library = jvm_library
        self._process: subprocess.Popen[str] | None = None
        self._answers: dict[tuple[Step, ...], dict[str, Any] | None] = {}
        self._has_failed = False

    def ask(self, recipe: tuple[Step, ...]) -> dict[str, Any] | None:
        """Of the last step: `value` or `raised`, the `arrays` afterwards, whether the result is the `same` object,
        whether that is `unchanged`, and a builder's `length`. None if there is no one answer."""
        if recipe not in self._answers:
            if len(recipe) > _MAX_RECIPE or self._has_failed or self._library is None:
                return None
            if len(self._answers) > _MAX_ANSWERS:
                self._answers.clear()
            self._answers[recipe] = self._exchange(recipe)
        return self._answers[recipe]

    def _exchange(self, recipe: tuple[Step, ...]) -> dict[str, Any] | None:
        try:
            process = self._process = self._process or subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("oracle_process.py")), str(self._library)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                env={name: value for name, value in os.environ.items() if name not in _JVM_SETTINGS},
            )
            assert process.stdin and process.stdout
            print(json.dumps(recipe), file=process.stdin, flush=True)
            answer: dict[str, Any] | None = json.loads(process.stdout.readline())
        except (OSError, ValueError):
            self._has_failed = True
            return None
        return answer

    def close(self) -> None:
        """The next question starts it again."""
        process, self._process, self._has_failed = self._process, None, False
        if process:
            process.kill()
            with suppress(OSError, ValueError):
                process.communicate()
