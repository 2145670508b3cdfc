"""`rddsa check` on the samples, and what both commands say to bad input."""

import json
import shutil
import zipfile

import pytest

from rddsa._cli.options import parse_options
from rddsa._engine import budget
from rddsa._engine.analyser import Analyser
from rddsa._engine.blind_spots import one_per_cause
from rddsa._frontend.ir.statements import Kind
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.command import assertions_enabled
from rddsa._launch.scope import KINDS, Scope
from tests.hosting import launch_of
from tests.java import JDKS, compile_java, environment, rddsa
from tests.replay import replay_witnesses


@pytest.mark.parametrize(
    ("words", "conditions"),
    [
        ("SumLoop", []),
        ("SumRecursion", []),
        ("McCarthy 101", []),
        ("McCarthy 255", ["n <= limit && n > 101"]),
        ("NumberGuess", []),
        ("Collatz 3", []),
        ("Collatz 0", ["stepsPerStar == 0"]),
        ("LongCalculation 7 100", []),
        ("--check division WebServer", ["!safeMode && request.n == 0"]),
    ],
)
def test_samples(samples, words, conditions):
    done = rddsa("check", "--json", "-cp", samples, *words.split())
    verdict = json.loads(done.stdout)
    assert [site["condition"] for site in verdict["open"]] == conditions
    assert (done.returncode, verdict["light"]) == ((1, "red") if conditions else (0, "green"))
    assert verdict.items() >= {"event": "verdict", "schema": 1, "settled": True, "blind_spots": []}.items()
    without_options = words.split()[2:] if words.startswith("--") else words.split()
    replay_witnesses(verdict, "-ea", "-cp", samples, *without_options)


@pytest.mark.parametrize(("limit", "program"), [("FORWARD", "NumberGuess"), ("PROOFS", "SumLoop")])
def test_running_out_of_time_stays_red(samples, monkeypatch, limit, program):
    monkeypatch.setattr(budget, limit, 0.0)
    *_, verdict = Analyser(launch_of("-ea", "-cp", samples, program), Scope()).analyse(state_at_start(None, 0), True)
    reasons = [*verdict.blind_spots, *(finding.reason for finding in verdict.open.values())]
    assert not verdict.is_green
    assert "ran out" in reasons[0]


def test_a_missing_library_is_one_blind_spot():
    names = "a.b.c.One", "a.b.c.inner.Two", "a.b.d.Three", "Four"
    spots = [f"Main.main(Main.java:{line}): class {name} is not on the class path" for line, name in enumerate(names)]
    assert list(one_per_cause(spots)) == [f"{spots[0]} (and at 1 more place, for classes in a.b.c.*)", *spots[2:]]


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("broken")
    main = "class Main { public static void main(String[] a) { if (a.length > 0) Helper.help(); } }"
    (folder / "whole").mkdir()
    whole = compile_java(folder / "whole", main, "class Helper { static void help() {} }")
    for name in ("Main", "Helper"):
        data = (whole / f"{name}.class").read_bytes()
        for damage, content in (("cut", data[:60]), ("new", data[:7] + b"\x63" + data[8:]), ("gone", None)):
            file = shutil.copytree(whole, folder / f"{damage}{name}") / f"{name}.class"
            file.write_bytes(content) if content else file.unlink()
    (folder / "text.jar").write_text("no archive")
    zipfile.ZipFile(folder / "empty.jar", "w").close()
    (folder / "Bad.java").write_text("class Bad {")
    return folder


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "name a main class"),
        ("-cp goneMain Main", "class Main is not on the class path"),
        ("-cp cutMain Main", "Main.class in cutMain: it is truncated"),
        ("-cp newMain Main", "too new: compiled for Java 55"),
        ("-cp whole Helper", "class Helper has no main method"),
        ("-cp gone.jar Main", "gone.jar does not exist"),
        ("-jar gone.jar", "cannot read jar gone.jar"),
        ("-jar text.jar", "cannot read jar text.jar"),
        ("-jar empty.jar", "no Main-Class"),
        ("--cauhgt -cp whole Main", "unknown option '--cauhgt'; did you mean --caught?"),
        ("--check nul -cp whole Main", "unknown kind 'nul'"),
        ("-cp", "option -cp needs a value"),
        ("--log gone/log -cp whole Main", "cannot write the log gone/log"),
        ("--log /dev/full -cp whole Main", "No space left on device"),
    ],
)
def test_bad_input_gets_one_line(broken, command, words, cause):
    done = rddsa(command, "--no-gui", *words.split(), cwd=broken)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_a_source_file_that_does_not_compile_is_named(broken):
    done = rddsa("check", "Bad.java", cwd=broken)
    assert (done.returncode, done.stderr) == (
        2,
        "rddsa: cannot compile Bad.java: line 1: reached end of file while parsing\n",
    )


@pytest.mark.parametrize(
    ("damage", "cause"), [("gone", "not on the class path"), ("cut", "truncated"), ("new", "too new")]
)
def test_a_class_that_cannot_be_read_is_a_blind_spot(broken, damage, cause):
    done = rddsa("check", "--json", "-cp", f"{damage}Helper", "Main", cwd=broken)
    (spot,) = json.loads(done.stdout)["blind_spots"]
    assert done.returncode == 1
    assert spot.startswith("Main.main(Main.java:1): ")
    assert cause in spot


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"JAVA_HOME": "", "PATH": ""}, "no JDK was found: install JDK 17"),
        ({"JAVA_HOME": "/"}, "not a JDK: install JDK 17"),
        ({"CC": "no-such-compiler"}, "no C compiler was found"),
    ],
)
def test_missing_tools_are_named(broken, tmp_path, change, advice):
    done = rddsa("run", "-cp", "whole", "Main", cwd=broken, env=environment(XDG_CACHE_HOME=str(tmp_path), **change))
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert advice in done.stderr


def test_terminal_escapes_in_names_stay_text(tmp_path):
    compile_java(tmp_path, "class Main { static int zzz; public static void main(String[] a) { zzz = 1 / zzz; } }")
    file = tmp_path / "Main.class"
    file.write_bytes(file.read_bytes().replace(b"zzz", b"\x1b]0"))
    assert "Main.\\x1b]0 == 0" in rddsa("check", "-cp", tmp_path, "Main", jdk=JDKS[0]).stdout


def test_a_log_is_appended_to_and_private(samples, tmp_path):
    log = tmp_path / "log"
    for _ in range(2):
        rddsa("check", "--log", log, "-cp", samples, "NumberGuess")
    assert [json.loads(line)["light"] for line in log.read_text().splitlines()] == ["green", "green"]
    assert log.stat().st_mode & 0o077 == 0


def test_options_stop_at_the_main_class():
    options, command = parse_options("run", ["-Xmx1g", "--ignore=null", "-cp", "a", "Main", "--caught", "-cp"])
    assert (command.jvm_options, command.class_path, command.arguments) == (["-Xmx1g"], "a", ["--caught", "-cp"])
    assert options.scope == Scope(frozenset(KINDS) - {"null"})
    assert tuple(Kind) == KINDS


@pytest.mark.parametrize(
    ("options", "name", "expected"),
    [
        ("", "a.B", False),
        ("-ea -da", "a.B", False),
        ("-ea:a... -da", "a.b.C", True),
        ("-da:a.b... -ea:a...", "a.b.C", False),
        ("-ea:a.B -da:a...", "a.B", True),
        ("-ea:...", "B", True),
        ("-ea:...", "a.B", False),
    ],
)
def test_assertion_switches(options, name, expected):
    assert assertions_enabled(options.split(), name) is expected
