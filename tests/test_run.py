"""`rddsa run` from the outside: the program, the light and the log."""

import os
import signal
import subprocess
import time
import urllib.request
import zipfile
from pathlib import Path

import pytest

from tests.java import SAMPLES, compile_java, rddsa, running, wait_until

PHASES = """
public class Phases {
    public static void main(String[] args) throws Exception {
        Runtime.getRuntime().addShutdownHook(new Thread(() -> System.out.println("hook")));
        new Thread(() -> {
            try { Thread.sleep(Long.parseLong(args[0])); } catch (InterruptedException e) { }
        }).start();
        System.out.println("READY");
        int divisor = System.in.read() - '0';
        System.out.println(60 / divisor);
        if (System.in.read() == 'x') System.exit(7);
    }
}"""
ECHO = """
public class Echo {
    public static void main(String[] args) {
        System.out.println(java.util.Arrays.toString(args) + System.getProperty("java.class.path"));
        System.out.println(System.getProperty("colour") + Thread.currentThread().getName());
    }
}"""


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("classes"), PHASES, ECHO, options=["-g"])


def ready(run):
    assert run.process.stdout.readline() == "READY\n"
    return time.time()


def children(run):
    tasks = Path(f"/proc/{run.process.pid}/task").glob("*/children")
    return [int(pid) for task in tasks for pid in task.read_text().split()]


def has_ended(pid):
    status = Path(f"/proc/{pid}/stat")
    return not status.exists() or ") Z " in status.read_text()


def test_red_turns_green_after_the_last_risk(classes, tmp_path, jdk):
    with running(tmp_path, "-cp", classes, "Phases", 0, jdk=jdk) as run:
        ready(run)
        red = wait_until(lambda: [v for v in run.events("verdict") if v["settled"] and v["sites"]["open"] == 1])[0]
        assert red["light"] == "red"
        assert red["open"][0].items() >= {"kind": "division", "class": "Phases", "method": "main", "line": 10}.items()
        assert red["sites"]["total"] == red["sites"]["safe"] + 1
        assert len(red["assumptions"]) == 5
        run.send("3")
        green = run.verdict("green")
        status, output, errors = run.finish("x")
    assert (status, output) == (7, "20\nhook\n")
    assert run.events("verdict")[-1] == green
    assert [event["status"] for event in run.events("exit")] == [7]
    assert [line.split(":")[1] for line in errors.splitlines()] == [" red", " green"]


def test_an_error_in_main_keeps_the_light_red(classes, tmp_path, jdk):
    with running(tmp_path, "-cp", classes, "Phases", 100_000, jdk=jdk) as run:
        run.verdict("red", after=ready(run))
        run.send("0")
        (error,) = wait_until(lambda: run.events("error"))
        after = run.verdict("red", after=error["time"] + 0.5)
    assert error.items() >= {"kind": "division", "line": 10, "contradicts_green": False}.items()
    assert after["blind_spots"] == ['thread "main" has ended with an uncaught exception']
    assert all(verdict["light"] == "red" for verdict in run.events("verdict"))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_signals_run_the_hooks(classes, tmp_path, jdk, number):
    with running(tmp_path, "-cp", classes, "Phases", 0, jdk=jdk) as run:
        ready(run)
        run.process.send_signal(number)
        assert run.process.wait() == 128 + number
        assert run.process.stdout.read() == "hook\n"


def test_an_uncaught_exception_ends_as_under_java(classes, jdk):
    words = ["-cp", classes, "Phases", "0"]
    plain = subprocess.run([jdk.tool("java"), *words], input="0", capture_output=True, text=True)
    ours = rddsa("run", "--no-gui", *words, jdk=jdk, input="0")
    lines = [line for line in ours.stderr.splitlines() if not line.startswith("rddsa: ")]
    assert (ours.returncode, ours.stdout, lines) == (plain.returncode, plain.stdout, plain.stderr.splitlines())


def test_launch_forms_match_java(classes, tmp_path, jdk):
    with zipfile.ZipFile(tmp_path / "écho.jar", "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", "Main-Class: Echo\n")
        jar.write(classes / "Echo.class", "Echo.class")
    for form in (["-cp", classes, "Echo"], ["-jar", tmp_path / "écho.jar"], ["-cp", f"{tmp_path}/*", "Echo"]):
        words = ["-Dcolour=blue", *form, "--log", "", "two words"]
        env = {**os.environ, "JAVA_HOME": str(jdk.home), "LC_ALL": "C.UTF-8"}
        plain = subprocess.run([jdk.tool("java"), *words], capture_output=True, text=True, check=True, env=env)
        assert rddsa("run", "--no-gui", *words, env=env).stdout == plain.stdout


def test_a_source_file_runs_and_checks(classes, jdk):
    assert rddsa("run", "--no-gui", classes / "Echo.java", "a", jdk=jdk).stdout.startswith("[a]")
    assert rddsa("check", SAMPLES / "NumberGuess.java", jdk=jdk).returncode == 0


def test_the_program_outlives_the_analyst(classes, tmp_path):
    with running(tmp_path, "-cp", classes, "Phases", 0) as run:
        run.verdict("red", after=ready(run))
        os.kill(*children(run), signal.SIGKILL)
        wait_until(lambda: "analyst has ended" in run.process.stderr.readline())
        assert run.finish("3")[:2] == (0, "20\nhook\n")


def test_the_children_end_with_a_killed_host(classes, tmp_path):
    with running(tmp_path, "-cp", classes, "Phases", 0, gui=True) as run:
        run.verdict("red", after=ready(run))
        (analyst,) = children(run)
        windows = wait_until(
            lambda: [int(p) for t in Path(f"/proc/{analyst}/task").glob("*/children") for p in t.read_text().split()]
        )
        run.process.kill()
        wait_until(lambda: all(map(has_ended, [analyst, *windows])))
    assert [event["status"] for event in run.events("exit")] == [None]


def test_the_server_loads_none_of_the_analysis(classes, tmp_path):
    with running(tmp_path, "-cp", classes, "Phases", 0) as run:
        ready(run)
        mapped = Path(f"/proc/{run.process.pid}/maps").read_text()
    assert "libjvm" in mapped
    assert "libz3" not in mapped
    assert "Qt6" not in mapped


def test_a_display_that_cannot_be_used_does_not_stop_the_run(classes, tmp_path):
    with running(tmp_path, "-cp", classes, "Phases", 0, gui=True, QT_QPA_PLATFORM="none-such") as run:
        line = wait_until(lambda: "window" in (line := run.process.stderr.readline()) and line)
        assert "apt-get install" in line
        assert run.finish("3")[0] == 0


@pytest.mark.parametrize("mode", ["safe", "unsafe"])
def test_the_web_server(samples, tmp_path, jdk, mode):
    with running(tmp_path, "-cp", samples, "WebServer", SAMPLES / f"{mode}.properties", jdk=jdk) as run:
        address = run.process.stdout.readline().split()[-1]
        assert (
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}/split/120/4").read()
            == b"30\n"
        )
        verdict = run.verdict("green") if mode == "safe" else run.verdict("red", after=time.time() + 0.2)
    assert [site["condition"] for site in verdict["open"]] == ["!safeMode && request.n == 0"] * (mode == "unsafe")


def test_the_long_calculation_is_green_while_it_runs(samples, tmp_path, jdk):
    with running(tmp_path, "-ea", "-cp", samples, "LongCalculation", 7, 9_000_000, jdk=jdk) as run:
        run.verdict("green")
        assert run.process.poll() is None
