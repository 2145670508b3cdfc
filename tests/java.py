"""JDKs, the compiler, and the rddsa command as the tests use them."""

import os
import re
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.classpath import ClassPath
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._launch.jdk import find_jdk
from rddsa._report.tail import LogTail
from tests.logs import conforming

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_programs"
SERVERS = ROOT / "tests" / "servers"
RDDSA = [sys.executable, "-m", "rddsa"]
PATIENCE = 120


def _installed_jdks():
    """The default one, and one of each other release in the usual folder."""
    found = {find_jdk().release: find_jdk()}
    for home in sorted(Path("/usr/lib/jvm").glob("*/bin/javac")):
        try:
            with patch.dict(os.environ, JAVA_HOME=str(home.parents[1])):
                found.setdefault(find_jdk().release, find_jdk())
        except InputError:
            continue
    return [found[release] for release in sorted(found)]


@dataclass(frozen=True)
class MissingJdk:
    """A supported release that is not installed. A test that has it as a parameter is reported as skipped."""

    release: int


JDKS = _installed_jdks()
RELEASES = JDKS + [MissingJdk(release) for release in (17, 25) if all(jdk.release != release for jdk in JDKS)]


def compile_java(folder, *sources, jdk=JDKS[0], options=()):
    """A source is a path, or the text of a file."""
    paths = []
    for source in sources:
        if isinstance(source, str):
            path = folder / (re.search(r"class (\w+)", source)[1] + ".java")
            path.write_text(source, encoding="utf-8")
        paths.append(path if isinstance(source, str) else source)
    javac = [jdk.tool("javac"), "-J-XX:TieredStopAtLevel=1", "-nowarn", "-encoding", "UTF-8", *options]
    subprocess.run([*javac, "-d", folder, *paths], check=True)
    return folder


def make_jar(path, manifest, content):
    """`content` is a folder of classes, or maps the name of each entry to a file."""
    if isinstance(content, Path):
        content = {str(file.relative_to(content)): file for file in content.rglob("*.class")}
    with zipfile.ZipFile(path, "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", f"Manifest-Version: 1.0\n{manifest}\n")
        for name, file in content.items():
            jar.write(file, name)
    return path


def environment(jdk=JDKS[0], **extra):
    return {**os.environ, "JAVA_HOME": str(jdk.home), **extra}


def rddsa(*words, jdk=JDKS[0], **keywords):
    keywords.setdefault("env", environment(jdk))
    keywords.setdefault("input", "")
    return subprocess.run([*RDDSA, *map(str, words)], capture_output=True, text=True, timeout=PATIENCE, **keywords)


def wait_until(find):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


class Run:
    def __init__(self, process, log):
        self.process, self.log = process, log
        self._tail, self._events = LogTail(log), []

    def events(self, name):
        self._events += map(conforming, self._tail.new_events())
        return [event for event in self._events if event["event"] == name]

    def verdict(self, light, after=0.0):
        def fits(verdict):
            return verdict["settled"] and verdict["light"] == light and verdict["snapshot_time"] > after

        return wait_until(lambda: next(filter(fits, self.events("verdict")), None))

    def send(self, text):
        self.process.stdin.write(text)
        self.process.stdin.flush()

    def finish(self, text=""):
        output, errors = self.process.communicate(text, timeout=PATIENCE)
        return self.process.returncode, output, errors


@contextmanager
def running(folder, *words, jdk=JDKS[0], gui=False, **extra_environment):
    log, pipe = folder / "log.jsonl", subprocess.PIPE
    command = [*RDDSA, "run", *["--no-gui"] * (not gui), "--log", log, *map(str, words)]
    env = environment(jdk, **extra_environment)
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, env=env) as process:
        try:
            yield Run(process, log)
        finally:
            process.kill()


def hierarchy_of(jdk, *class_path):
    return Hierarchy(JdkImage(jdk.image), ClassPath(map(str, class_path), jdk.release))
