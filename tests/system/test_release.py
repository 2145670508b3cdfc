"""What the release at commit 20eced7 wrote still opens whole, and its flags and Python names still work.

That commit made the files in `released/` by `rddsa run -cp lift.jar Lift 0` on JDK 17, with `d` as the input.
"""

import inspect
import json
import shutil
from pathlib import Path

import pytest

import rddsa as api
from tests.java import rddsa
from tests.logs import conforming

RELEASED = Path(__file__).with_name("released")
FLAGS = {line.split()[0]: line.split()[1:] for line in (RELEASED / "flags.txt").read_text().splitlines()}
PARAMETERS = {
    api.check: ["words", "timeout"],
    api.run: ["words", "log", "stdin", "stdout", "stderr"],
    api.read_log: ["path"],
    api.Run.wait_for: ["self", "test", "timeout"],
    api.Run.status: ["self"],
    api.Run.stop: ["self"],
    api.Site: ["kind", "class_name", "method", "file", "line", "status", "condition", "advice", "entry"],
    api.Verdict: ["light", "settled", "snapshot_time", "total_sites", "open", "blind_spots", "assumptions", "event"],
    api.Status: ["light", "verdict", "has_ended", "exit_status"],
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "lift")


def events_in(log):
    return [json.loads(line) for line in log.read_text().splitlines()]


def last_verdict(log):
    return [event for event in events_in(log) if event["event"] == "verdict"][-1]


def test_its_log_opens_whole(folder):
    log = folder / "run.jsonl"
    assert {conforming(event)["event"] for event in events_in(log)} >= {"start", "verdict", "audit", "error", "exit"}
    status = api.read_log(log)
    assert (status.light, status.has_ended, status.exit_status) == ("red", True, 1)
    assert status.verdict.event == last_verdict(log)
    explained = rddsa("explain", "--source-path", folder, log)
    assert explained.returncode == 0 and "Lift.floors == 0" in explained.stdout and "code / floors" in explained.stdout
    assert rddsa("status", log).returncode == 3


def test_its_snapshot_and_settings_give_the_same_verdict_with_the_same_keys(folder):
    old = last_verdict(folder / "run.jsonl")
    done = rddsa("check", "--json", "--snapshot", "run.snapshot", "-cp", "lift.jar", cwd=folder)
    assert done.returncode == 1, done.stderr
    new = json.loads(done.stdout)
    assert new.keys() >= old.keys()
    assert [new[key] for key in ("sites", "sites_by_kind", "closed_by", "vouched")] == [
        old[key] for key in ("sites", "sites_by_kind", "closed_by", "vouched")
    ]
    ((site,), (old_site,)) = new["open"], old["open"]
    assert site.keys() >= old_site.keys()
    assert [site[key] for key in ("line", "status", "condition", "values")] == [
        old_site[key] for key in ("line", "status", "condition", "values")
    ]


def test_its_settings_serve_a_run_that_appends_to_its_log(folder):
    before = events_in(folder / "run.jsonl")
    done = rddsa("run", "-cp", "lift.jar", "Lift", 2, cwd=folder)
    assert (done.returncode, done.stdout) == (0, "READY\n")
    after = events_in(folder / "run.jsonl")
    assert after[: len(before)] == before and after[len(before)]["event"] == "start"


@pytest.mark.parametrize("command", FLAGS)
def test_its_flags_remain(command):
    assert set(FLAGS[command]) <= set(rddsa(command, "--help").stdout.replace(",", " ").split())


@pytest.mark.parametrize("function", PARAMETERS, ids=lambda function: function.__qualname__)
def test_its_python_names_take_the_same_arguments(function):
    parameters = inspect.signature(function).parameters
    released = PARAMETERS[function]
    assert list(parameters)[: len(released)] == released
    assert all(parameter.default is not parameter.empty for parameter in list(parameters.values())[len(released) :])


def test_its_python_names_remain():
    assert {"Error", "Run", "Site", "Status", "Verdict", "check", "read_log", "run"} <= set(api.__all__)
    with pytest.raises(api.Error, match="NoSuchClass"):
        api.check(["NoSuchClass"])
