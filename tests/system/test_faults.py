"""Whatever befalls our side, the server answers, no thread stays suspended, and the light is not wrongly green."""

import json
import os
import re
import resource
import shlex
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import pytest

from rddsa._base.cache import private_folders
from rddsa._cli.run import agent_library
from rddsa._report.log import Log
from rddsa._report.tail import LogTail
from tests.hosting import hosted, launch_of
from tests.java import JDKS, PATIENCE, RDDSA, SERVERS, compile_java, rddsa, running, wait_until

HANG_THE_SOLVER = """import ctypes, os, sys
if "rddsa._runtime.analyst" in sys.orig_argv and os.path.exists(os.environ["HANG"]):
    import z3
    def hang(*_):
        os.remove(os.environ["HANG"])
        lock = ctypes.create_string_buffer(64)
        while True:
            ctypes.CDLL(None).pthread_mutex_lock(lock)
    z3.Solver.check = hang
"""


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    return "--check=division", "-cp", compile_java(tmp_path_factory.mktemp("busy"), SERVERS / "Busy.java"), "Busy"


def family(pid):
    """The living descendants, by the last part of the module that each runs."""
    found = {}
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError, IndexError):
            for child in map(int, children.read_text().split()):
                found[Path(f"/proc/{child}/cmdline").read_text().split("\0")[3].rpartition(".")[2]] = child
                found |= family(child)
    return found


def has_ended(pid):
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


def answers(run):
    run.send("abc\n")
    return run.process.stdout.readline() == "23\n"


def await_red(run):
    assert run.process.stdout.readline() == "READY\n"
    return run.verdict("red", after=time.time())


def turns_green_only_when_safe(run):
    assert {verdict["light"] for verdict in run.events("verdict")} <= {"red"}
    run.send("safe\n")
    return run.verdict("green")


def test_an_analyst_that_dies_or_stops_is_replaced_with_back_off(busy, tmp_path):
    with running(tmp_path, "--analyst-timeout=4", *busy) as run:
        await_red(run)
        for losses, number in enumerate((signal.SIGKILL, signal.SIGSTOP), 1):
            os.kill(victim := family(run.process.pid)["analyst"], number)
            assert answers(run)
            loss = wait_until(lambda losses=losses: run.events("analyst")[losses - 1 :])[0]
            assert has_ended(victim)
            run.verdict("red", after=loss["time"] + loss["restart_in"])
        turns_green_only_when_safe(run)
        wait_until(lambda: "analyst" not in family(run.process.pid))
    losses = [(loss["cause"], loss["restart_in"]) for loss in run.events("analyst")]
    assert losses == [("was ended by a signal (Killed)", 1), ("hung for 4 s", 2)]


def test_a_hung_solver_is_ended(busy, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(HANG_THE_SOLVER)
    (tmp_path / "hang").touch()
    variables = {"PYTHONPATH": str(tmp_path), "HANG": str(tmp_path / "hang")}
    with running(tmp_path, "--analyst-timeout=4", *busy, **variables) as run:
        assert run.process.stdout.readline() == "READY\n"
        wait_until(lambda: not (tmp_path / "hang").exists())
        assert answers(run)
        assert "the analyst hung for 4 s" in run.verdict("red")["blind_spots"]
        turns_green_only_when_safe(run)


def test_the_window_and_the_reporter_may_be_stopped_or_killed(busy, tmp_path):
    with running(tmp_path, *busy, gui=True) as run:
        await_red(run)
        first = wait_until(lambda: "rddsa_gui" in (found := family(run.process.pid)) and found)
        os.kill(first["rddsa_gui"], signal.SIGSTOP)
        run.verdict("red", after=time.time())
        for number in (signal.SIGSTOP, signal.SIGKILL):
            os.kill(first["reporter"], number)
            assert answers(run)
        wait_until(lambda: all(map(has_ended, first.values())))
        run.verdict("red", after=time.time())
        os.kill(wait_until(lambda: family(run.process.pid).get("rddsa_gui")), signal.SIGKILL)
        turns_green_only_when_safe(run)
        os.kill(family(run.process.pid)["reporter"], signal.SIGKILL)
        assert len(list(islice((line for line in run.process.stderr if "started again" in line), 2))) == 2
        assert "analyst" not in family(run.process.pid)
        assert run.finish()[0] == 0
    assert run.events("verdict")[-1]["light"] == "green"
    assert [event["status"] for event in run.events("exit")] == [0]


def test_a_killed_host_leaves_nothing_but_a_whole_log(busy, tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    with running(tmp_path, *busy, gui=True, TMPDIR=str(temporary)) as run:
        await_red(run)
        children = wait_until(lambda: len(found := family(run.process.pid)) == 3 and found)
        for pid in children.values():
            os.kill(pid, signal.SIGSTOP)
        run.process.kill()
        wait_until(lambda: all(map(has_ended, children.values())))
    assert [json.loads(line) for line in run.log.read_text().splitlines()][-1]["status"] is None
    assert not list(temporary.iterdir())


def test_a_full_disk_costs_no_more_than_the_events_in_between(busy, tmp_path):
    """A limit on the size of files fails writes as a full disk does, half-way, and needs no privileges."""
    with running(tmp_path, *busy) as run:
        await_red(run)
        reporter, (_, most) = family(run.process.pid)["reporter"], resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.prlimit(reporter, resource.RLIMIT_FSIZE, (run.log.stat().st_size + 100, most))
        assert any("cannot write the log" in line for line in run.process.stderr)
        assert answers(run)
        run.send("safe\n")
        assert any("rddsa: green" in line for line in run.process.stderr)
        assert run.events("verdict")[-1]["light"] == "red"
        resource.prlimit(reporter, resource.RLIMIT_FSIZE, (most, most))
        run.verdict("green")
    assert all(json.loads(line) for line in run.log.read_text().splitlines())


def test_a_server_starts_on_a_full_disk_and_shows_no_earlier_green(busy, tmp_path):
    agent_library(JDKS[0])
    limit, log = 1 << 16, tmp_path / "log"
    log.write_text('{"event": "verdict", "light": "green"}'.ljust(limit - 1) + "\n")
    cap = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (limit, limit))
    done = rddsa("run", "--no-gui", "--log", log, *busy, input="abc\n", preexec_fn=cap)
    assert (done.returncode, done.stdout) == (0, "READY\n23\nSAFE\n")
    wait_until(log.exists)
    assert LogTail(log).new_events()[0]["event"] == "start"


def test_the_log_rotates_and_each_file_says_how_the_run_stands(tmp_path):
    log, tail = Log.open(str(tmp_path / "log"), 4096), LogTail(tmp_path / "log")
    log.write("start", {})
    log.write("verdict", {"light": "green"})
    seen = []
    for number in range(2000):
        log.write("error", {"number": number})
        seen += tail.new_events() if number % 10 == 9 else []
    assert [event["number"] for event in seen if event["event"] == "error"] == list(range(2000))
    assert sorted(file.name for file in tmp_path.iterdir()) == ["log", "log.1"]
    for file in tmp_path.iterdir():
        assert file.stat().st_size <= 4096
        assert file.stat().st_mode & 0o077 == 0
        assert [event["event"] for event in LogTail(file).new_events()[:3]] == ["start", "verdict", "error"]


def test_a_log_on_standard_output_is_never_moved(busy, tmp_path):
    with open(tmp_path / "out", "ab") as output:
        command = [*RDDSA, "run", "--no-gui", "--log=/dev/stdout", "--max-log=0.0001", *busy]
        subprocess.run(command, input=b"", stdout=output, check=True, timeout=PATIENCE)
    assert [file.name for file in tmp_path.iterdir()] == ["out"]
    assert LogTail(tmp_path / "out").new_events()[0]["event"] == "start"


def test_a_damaged_cache_is_made_anew_and_holds_nothing_from_the_heap(busy, tmp_path):
    """The flags file is a blind spot, so that local proofs are cached too."""
    cache = tmp_path / "cache/rddsa"
    cache.mkdir(mode=0o700, parents=True)
    shutil.copy(agent_library(JDKS[0]), cache)
    secrets = "-Dsecret=hunter2", "-Dpin=48151623", "-XX:Flags=/dev/null"
    for _ in range(2):
        with running(tmp_path, *secrets, *busy, XDG_CACHE_HOME=str(cache.parent)) as run:
            assert [site["line"] for site in await_red(run)["open"]] == [23]
            assert answers(run)
            errors = run.finish()[2]
        files = [*cache.iterdir(), run.log]
        assert {file.suffix for file in files} == {".so", ".json", ".jsonl"}
        assert all(file.stat().st_mode & 0o077 == 0 for file in files)
        assert not re.search(b"hunter2|48151623", errors.encode() + b"".join(file.read_bytes() for file in files))
        for file in cache.iterdir():
            file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])


def test_a_verdict_names_no_string_from_the_heap(tmp_path):
    main = """import java.io.IOException;
    class Named {
        static final String NAME = System.getProperty("secret");
        static int deep(int n) throws IOException, ClassNotFoundException {
            if (n > 0) return deep(n - 1);
            System.out.println("READY");
            return System.in.read() / (NAME.equals(System.getenv("A")) ? 0 : Class.forName(NAME).hashCode());
        }
        public static void main(String[] args) {
            new Thread(() -> {
                try { deep(args.length * 2000); } catch (IOException | ClassNotFoundException e) { }
            }, NAME).start();
        }
    }"""
    compile_java(tmp_path, main)
    for arguments, cause in (([], "division"), (["deep"], "its stack is deeper than 1024 frames")):
        with running(tmp_path, "-Dsecret=hunter2", "-cp", tmp_path, "Named", *arguments) as run:
            assert cause in json.dumps(await_red(run))
    assert "hunter2" not in run.log.read_text()


def test_a_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    (tmp_path / "rddsa").mkdir()
    (tmp_path / "rddsa").chmod(0o777)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    assert list(private_folders()) == [tmp_path / f"rddsa-cache-{os.geteuid()}"]


def test_a_snapshot_that_breaks_or_hangs_leaves_no_thread_suspended(busy, tmp_path, monkeypatch, jdk):
    faults = tmp_path / "faults"
    monkeypatch.setenv("CC", f"cc -D_GNU_SOURCE -include {shlex.quote(str(SERVERS / 'faults.h'))}")
    monkeypatch.setenv("FAULTS", str(faults))

    def is_answering():
        program.process.stdin.write(b"abc\n")
        program.process.stdin.flush()
        return program.process.stdout.readline() == b"23\n"

    with hosted(launch_of(*busy[1:], jdk=jdk)) as program, ThreadPoolExecutor() as pool:
        assert is_answering()
        outcomes = []
        for victim in range(2, 20):  # The first is the request's own.
            faults.unlink(missing_ok=True)
            program.snapshot()
            faults.write_text(f"{victim} fail")
            outcomes.append(program.client.snapshot() is None)
            assert is_answering()
        assert 5 < sum(outcomes) < len(outcomes)

        faults.unlink()
        program.snapshot()
        faults.write_text("4 hang")
        hanging = pool.submit(program.client.snapshot)
        assert program.process.stdout.readline() == b"HANGING\n"
        assert is_answering()
        faults.unlink()
        assert hanging.result(PATIENCE) is None
        assert any(thread.is_main for thread in program.snapshot().threads)
