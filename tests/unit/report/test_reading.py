"""`explain`, `status`, `view` and `doctor`, and what a terminal gets."""

import os
import pty
import subprocess
import zipfile
from contextlib import suppress

import pytest

from rddsa._base.processes import birth_of
from rddsa._cli.options import SUMMARIES
from rddsa._report.text import in_method, place
from tests import logs
from tests.java import RDDSA, environment, rddsa

SOURCE = "package app;\nclass Main {\n\tint run(int n) { return 6 / n; }\n}\n"
EXPLAINED = """\
possible[division]: division by zero
 --> Main.java:3, in app.Main.run
2 | class Main {
3 |     int run(int n) { return 6 / n; }
  |     ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
4 | }
  = fails when: n == 0
  = possible: its condition can hold, though no input for it was found
  = to vouch: [[vouch]]
              site = "app.Main.run:3"
              kind = "division"
              reason = ""

red: 2 of 11 sites open
"""
HERE = {"hostname": os.uname().nodename, "pid": os.getpid()}
EXIT = logs.event("exit", status=0)
WRONG = logs.event("error", exception="E", file="Main.java", line=3, contradicts_green=True)


def on_a_terminal(*words, **variables):
    ours, theirs = pty.openpty()
    env = {key: value for key, value in environment(TERM="xterm").items() if key != "NO_COLOR"} | variables
    with (
        subprocess.Popen([*RDDSA, *map(str, words)], stdout=theirs, stderr=theirs, env=env),
        open(ours, "rb", 0) as screen,
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while piece := screen.read(4096):
                shown += piece
    return shown.decode()


@pytest.mark.parametrize(
    ("events", "status"),
    [
        ([], 3),
        ([logs.start()], 3),
        ([logs.start(), logs.verdict(logs.site())], 1),
        ([logs.start(**HERE, process=birth_of(os.getpid())), logs.verdict()], 0),
        ([logs.start(), logs.verdict(), EXIT], 3),
        ([logs.start(), logs.verdict(), logs.start(pid=8)], 3),
        ([logs.start(), logs.verdict(), WRONG], 1),
        ([logs.start(**HERE, process="an earlier boot/1/1"), logs.verdict()], 3),
        ([logs.start(hostname="elsewhere", process="another boot/1/1"), logs.verdict()], 0),
    ],
)
def test_status(tmp_path, events, status):
    assert rddsa("status", logs.append(tmp_path / "log", *events, torn='{"event": "verd')).returncode == status


def test_a_log_caught_in_its_rotation(tmp_path):
    logs.append(tmp_path / "log.1", logs.start(), logs.verdict(logs.site()))
    assert rddsa("status", tmp_path / "log").returncode == 1
    logs.append(tmp_path / "log", logs.start())
    assert "n == 0" in rddsa("explain", tmp_path / "log").stdout


@pytest.mark.parametrize("command", ["status", "explain", "view"])
def test_what_is_no_log_is_refused(tmp_path, command):
    (tmp_path / "other").write_bytes(b"\xca\xfe\n")
    for name, cause in (("missing", "No such file"), ("other", "it holds no events"), (".", "directory")):
        done = rddsa(command, tmp_path / name)
        assert (done.returncode, done.stderr.count("\n"), cause in done.stderr) == (2, 1, True)


def test_explain_shows_the_source_from_a_jar(tmp_path):
    with zipfile.ZipFile(tmp_path / "sources.jar", "w") as jar:
        jar.writestr("app/Main.java", SOURCE.replace("\n", "\r\n").encode("utf-8-sig"))
    log = logs.append(tmp_path / "log", logs.verdict(logs.site(), logs.site(2)))
    assert rddsa("explain", log, "Main.java:3", "--source-path", tmp_path / "sources.jar").stdout == EXPLAINED
    assert rddsa("explain", log, "Main.java:4").stdout.startswith("No site is open at Main.java:4.")


def test_a_class_file_cannot_name_any_file_as_its_source(tmp_path):
    (tmp_path / "secret").write_text("a\nb\nhunter2\n")
    log = logs.append(tmp_path / "log", logs.verdict(logs.site(file=str(tmp_path / "secret"))))
    assert "hunter2" not in rddsa("explain", log).stdout


def test_colour_is_ours_alone(tmp_path):
    log = logs.append(tmp_path / "log", logs.verdict(logs.hostile_site(), blind_spots=[logs.HOSTILE]))
    coloured = on_a_terminal("explain", log)
    assert "\x1b[1;31mred" in coloured
    assert "\x1b[31m" not in coloured
    assert "\x1b" not in on_a_terminal("explain", log, NO_COLOR="1") + rddsa("explain", log).stdout


def test_explain_follows_a_log_to_its_end(tmp_path):
    log = logs.append(tmp_path / "log", logs.start())
    with subprocess.Popen([*RDDSA, "explain", "--follow", log], stdout=subprocess.PIPE, text=True) as follower:
        for event, line in (
            (None, "grey: "),
            (logs.verdict(logs.site()), "red: "),
            (logs.verdict(), "green: "),
            (EXIT, "The program has ended"),
        ):
            logs.append(log, *filter(None, [event]))
            assert any(shown.startswith(line) for shown in follower.stdout)
    assert follower.returncode == 0


def test_check_shows_progress_only_on_a_terminal(samples):
    words = "check", "-cp", samples, "SumLoop"
    assert "\r\x1b[K" in on_a_terminal(*words)
    assert rddsa(*words).stderr == ""


def test_view_says_what_a_window_needs(tmp_path):
    done = rddsa("view", logs.append(tmp_path / "log", logs.start()), env=environment(QT_QPA_PLATFORM="missing"))
    assert (done.returncode, "rddsa explain" in done.stderr) == (2, True)


def test_doctor():
    assert rddsa("doctor").returncode == 0
    done = rddsa("doctor", "--java-home", "/no/such")
    assert (done.returncode, "problem  JDK: --java-home points to /no/such" in done.stdout) == (1, True)


def test_help_names_every_command():
    listed = rddsa("--help").stdout
    assert all(f"  {name} " in listed for name in SUMMARIES)
    assert rddsa("--version").stdout.startswith("rddsa ")


def test_a_site_without_a_line_names_its_method_once():
    site = {"class": "a.Main", "method": "run", "file": "Main.java", "line": 3}
    assert place(site) + in_method(site) == "Main.java:3, in a.Main.run"
    assert place(site | {"line": None}) + in_method(site | {"line": None}) == "a.Main.run"
