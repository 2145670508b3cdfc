"""`rddsa run` from the outside: the program, the light and the log."""

import os
import time
import urllib.request
from pathlib import Path

import pytest

from rddsa._runtime.throttle import Usage, rest_due, usage_by_thread
from tests.java import SAMPLES, SERVERS, compile_java, running, wait_until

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


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("classes"), PHASES, options=["-g"])


def ready(run):
    assert run.process.stdout.readline() == "READY\n"
    return time.time()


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


def test_an_error_in_the_main_classes_initialiser_is_logged(tmp_path, jdk):
    compile_java(tmp_path, SERVERS / "Ending.java")
    with running(tmp_path, "-cp", tmp_path, "Ending$FailsEarly", jdk=jdk) as run:
        assert run.finish()[0] == 1
        wait_until(lambda: run.events("exit"))
    assert [(error["kind"], error["method"]) for error in run.events("error")] == [("division", "<clinit>")]
    assert all(verdict["light"] == "red" for verdict in run.events("verdict"))


def test_the_analyst_rests_only_while_the_server_waits_for_a_processor():
    assert rest_due(elapsed=0.1, worked=0.1, server=Usage(ran=0.1, waited=0.001)) == 0
    assert rest_due(elapsed=0.1, worked=0.1, server=Usage(ran=0.001, waited=0.05)) == 0
    assert rest_due(elapsed=1.0, worked=0.1, server=Usage(ran=0.5, waited=0.5)) == 0
    assert 0.1 / (0.1 + rest_due(elapsed=0.1, worked=0.1, server=Usage(ran=0.05, waited=0.05))) == pytest.approx(0.15)
    assert usage_by_thread(os.getpid())[str(os.getpid())].ran > 0


def test_jpype_can_embed_the_jvm(classes, tmp_path, jdk):
    with running(tmp_path, "--embed", "-cp", classes, "Phases", 0, jdk=jdk) as run:
        run.verdict("red", after=ready(run))
        assert "_jpype" in Path(f"/proc/{run.process.pid}/maps").read_text()
        run.send("3")
        run.verdict("green")
        run.process.terminate()
        assert (run.process.wait(), run.process.stdout.read()) == (143, "20\nhook\n")


def test_the_server_loads_neither_python_nor_the_analysis(classes, tmp_path):
    with running(tmp_path, "-cp", classes, "Phases", 0) as run:
        ready(run)
        mapped = Path(f"/proc/{run.process.pid}/maps").read_text()
    assert "libjvm" in mapped
    assert not [name for name in ("libz3", "Qt6", "libpython", "_jpype") if name in mapped]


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
