"""Metrics, SARIF, saved snapshots, and the Python interface."""

import gzip
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sarif_pydantic import Sarif

import rddsa as api
from rddsa._launch.saved import load_snapshot
from rddsa._report.metrics import as_metrics
from rddsa._report.sarif import as_sarif
from rddsa._report.sources import Sources
from rddsa._report.state import RunState
from rddsa._report.text import printable
from tests import logs
from tests.java import PATIENCE, ROOT, compile_java, rddsa, running, wait_until
from tests.replay import replay_witnesses

TOLL = """
public class Toll {
    static int lanes;
    public static void main(String[] args) throws Exception {
        lanes = Integer.parseInt(args[0]);
        for (int cars; (cars = System.in.read()) >= 0; ) System.out.println(cars / lanes);
    }
}
"""
RULES = ROOT / "monitoring" / "rddsa.rules.yml"


def promtool(*words, **keywords):
    tool = shutil.which("promtool") or Path(sys.executable).with_name("promtool")
    done = subprocess.run([tool, *words], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stdout + done.stderr


def samples_in(text):
    families = text_string_to_metric_families(text)
    return {(s.name, *(v for k, v in s.labels.items() if k != "main")): s.value for f in families for s in f.samples}


@pytest.fixture(scope="module")
def toll(tmp_path_factory):
    """A folder with the program, and with all that one red run of it left."""
    folder = tmp_path_factory.mktemp("toll")
    classes = compile_java(tmp_path_factory.mktemp("classes"), TOLL, options=["-g"])
    files = [word for name in ("metrics-file", "sarif", "save-snapshot") for word in (f"--{name}", folder / name)]
    with running(folder, *files, "-cp", classes, "Toll", 0) as run:
        wait_until(lambda: (folder / "sarif").exists() and "Advice" in (folder / "sarif").read_text())
        shutil.copy(folder / "metrics-file", folder / "while-running")
        shutil.copy(folder / "save-snapshot", folder / "snapshot")
        errors = run.finish()[2]
        wait_until(lambda: samples_in((folder / "metrics-file").read_text())["rddsa_running",] == 0)
    return folder, classes, errors


def test_metrics(toll):
    text = (toll[0] / "while-running").read_text()
    promtool("check", "metrics", input=text)
    found = samples_in(text)
    assert [found[key] for key in (("rddsa_light", "red"), ("rddsa_open_sites", "division"), ("rddsa_running",))] == [
        1
    ] * 3
    assert samples_in((toll[0] / "metrics-file").read_text())["rddsa_light", "grey"] == 1
    assert set(re.findall(r"rddsa_\w+", RULES.read_text())) <= {key[0] for key in found}


def test_the_alert_fires_while_the_light_is_not_green(tmp_path):
    promtool("check", "rules", RULES)
    series = {'rddsa_light{main="A",light="green"}': "0x20 1x10", 'rddsa_running{main="A"}': "1x31"}
    firing = {"exp_labels": {"main": "A", "light": "green", "severity": "warning"}}
    firing["exp_annotations"] = {"summary": "A is not proved safe. Run `rddsa explain` on its log."}
    moments = {"5m": [], "18m": [firing], "25m": []}
    test = {
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "alert_rule_test": [
            {"eval_time": t, "alertname": "RddsaNotGreen", "exp_alerts": a} for t, a in moments.items()
        ],
    }
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test | {"interval": "1m"}]}))
    promtool("test", "rules", tmp_path / "test.yml")


def test_sarif(toll):
    (run,) = Sarif.model_validate_json((toll[0] / "sarif").read_text()).runs
    (result,) = run.results
    assert (result.rule_id, result.locations[0].physical_location.region.start_line) == ("division", 6)
    assert "Toll.lanes is 0; with 1, this site is safe" in result.message.text


def test_hostile_text_stays_text():
    state = RunState(start=logs.start(main=logs.HOSTILE))
    state.take(verdict := logs.verdict(logs.hostile_site(), blind_spots=[logs.HOSTILE]))
    promtool("check", "metrics", input=(text := as_metrics(state).decode()))
    assert {s.labels["main"] for f in text_string_to_metric_families(text) for s in f.samples} == {
        printable(logs.HOSTILE)
    }
    for result in Sarif.model_validate(as_sarif(verdict, Sources(()))).runs[0].results:
        assert "{{0}}" in result.message.text
        assert not re.search(r"\x1b|\]\(", result.message.text)


def test_a_saved_snapshot_gives_the_same_verdict(toll, tmp_path):
    folder, classes, errors = toll
    assert "will hold data from the program's heap" in errors
    assert (folder / "save-snapshot").stat().st_mode & 0o077 == 0
    moved = shutil.copytree(classes, tmp_path / "moved")
    verdict = api.check(["--snapshot", folder / "snapshot", "--sarif", tmp_path / "out", "-cp", moved])
    assert [(site.line, site.status, site.advice) for site in verdict.open] == [
        (6, "witnessed", "Toll.lanes is 0; with 1, this site is safe")
    ]
    logs.conforming(dict(verdict.event))
    replay_witnesses(verdict.event, "-cp", moved, "Toll", 0)
    assert len(json.loads((tmp_path / "out").read_text())["runs"][0]["results"]) == 1


def test_other_class_files_and_other_files_are_refused(toll, tmp_path):
    snapshot, whole = toll[0] / "snapshot", (toll[0] / "snapshot").read_bytes()
    newer, damaged = (
        json.loads(gzip.decompress(whole)) | change for change in ({"version": 2}, {"content": {"java": "17"}})
    )
    files = {"is cut short": whole[:-99], "version 2": newer, "is damaged": damaged}
    cases = [(snapshot, compile_java(tmp_path, TOLL.replace("/", "%")), "class Toll differs")]
    for cause, content in files.items():
        (tmp_path / cause).write_bytes(
            content if isinstance(content, bytes) else gzip.compress(json.dumps(content).encode())
        )
        cases.append((tmp_path / cause, toll[1], cause))
    for file, classes, cause in cases:
        with pytest.raises(api.Error, match=cause):
            api.check(["--snapshot", file, "-cp", classes])


def test_a_snapshot_of_version_1_opens(tmp_path):
    (tmp_path / "old").write_bytes(
        gzip.compress((Path(__file__).with_name("released") / "snapshot-1.json").read_bytes())
    )
    snapshot = load_snapshot(str(tmp_path / "old")).snapshot
    assert (snapshot.static("Toll", "lanes"), snapshot.follow(2, "Toll.rate"), snapshot.objects[3].text) == (
        4,
        0.5,
        "né",
    )
    assert snapshot.threads[0].frames[0].primitives == {(1, "I"): 7}


def test_a_file_that_cannot_be_written_is_named_before_the_start(toll):
    done = rddsa("run", "--metrics-file", "/no/such/file", "-cp", toll[1], "Toll", 1)
    assert (done.returncode, done.stderr) == (2, "rddsa: cannot write /no/such/file: there is no such folder\n")


def test_the_python_interface(toll, tmp_path):
    with api.run(["-cp", toll[1], "Toll", "2"], log=tmp_path / "log", stdin=subprocess.PIPE) as run:
        assert run.wait_for(lambda verdict: verdict.light == "green", PATIENCE).open == ()
        assert not api.read_log(tmp_path / "log").has_ended
    assert (run.process.returncode, api.read_log(tmp_path / "log").has_ended) == (143, True)
    with pytest.raises(api.Error, match="ended with status 2"), api.run(["NoSuchClass"]) as run:
        run.wait_for()
    with pytest.raises(api.Error, match="No such file"):
        api.read_log(tmp_path / "missing")
