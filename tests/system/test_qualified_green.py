"""A green that trusts the environment, or that hides a failure behind a catch-all, says so wherever it is shown."""

import rddsa as api
from rddsa._cli.options import parse_options
from rddsa._report.metrics import as_metrics
from rddsa._report.sarif import as_sarif
from rddsa._report.sources import Sources
from rddsa._report.state import LogReader
from rddsa_gui._window import LightWindow
from tests import logs
from tests.java import compile_java, rddsa, running, wait_until

TILL = """
public class Till {
    static int read() {
        try {
            return System.in.read();
        } catch (java.io.IOException e) {
            throw new Error(e);
        }
    }
    public static void main(String[] args) {
        try {
            for (int people = read(); people >= 0; people = read()) System.out.println(90 / (people - '0'));
        } catch (Exception e) {
            System.out.println("closed");
        }
    }
}
"""
TRUSTED = "if the environment does not fail"


def test_every_reader_shows_what_qualifies_the_green(qtbot, tmp_path):
    classes, log = compile_java(tmp_path, TILL, options=["-g"]), tmp_path / "log.jsonl"
    with running(tmp_path, "--trust-environment", "-cp", classes, "Till") as run:
        wait_until(lambda: run.events("grounds"))
        verdict, (behind,) = run.events("verdict")[-1], run.events("catch_all")
        state, status = LogReader.of_existing(log).state, api.read_log(log)
        explained = rddsa("explain", log).stdout
        window = LightWindow(LogReader.of_existing(log))
        qtbot.addWidget(window)
        metrics = as_metrics(state).decode()
    assert logs.conforming(verdict)["closed_by"]["environment"] == 1
    assert "--trust-environment" in verdict["assumptions"][-1]
    assert logs.conforming(behind)["snapshot_time"] == verdict["snapshot_time"]
    assert (status.light, status.verdict.trust_environment) == ("green", True)
    assert [(site.line, site.kind, site.status) for site in status.catch_all] == [(12, "division", "witnessed")]
    assert explained.startswith("green") and TRUSTED in explained.splitlines()[0]
    assert "witnessed[division]" in explained and "raises java.lang.ArithmeticException" in explained
    assert window.header.heading.text() == f"Green: safe {TRUSTED}"
    assert "1 site (1 witnessed)" in window.header.notes.text()
    assert "raises java.lang.ArithmeticException" in window.details.notes.toPlainText()
    assert 'rddsa_trust_environment{main="Till"} 1' in metrics and 'rddsa_catch_all_sites{main="Till"} 1' in metrics
    (invocation,) = as_sarif(verdict, Sources(()))["runs"][0]["invocations"]
    assert "--trust-environment" in invocation["toolConfigurationNotifications"][0]["message"]["text"]


def test_trust_can_be_set_in_the_settings_file(tmp_path):
    (tmp_path / "rddsa.toml").write_text("trust-environment = true\n")
    options, _ = parse_options("check", ["--config", str(tmp_path / "rddsa.toml"), "Till"])
    assert options.scope.trusts_environment


def test_explain_leads_with_witnesses_and_then_gives_causes_in_place_of_many_sites(tmp_path):
    witness = {"exception": "java.lang.ArithmeticException", "path": [], "inputs": []}
    sites = [logs.site(line, cause=logs.HOSTILE) for line in range(10, 40)]
    verdict = logs.verdict(logs.site(3, status="witnessed", witness=witness), *sites)
    verdict["causes"] = [{"text": logs.HOSTILE, "sites": 30, "remedy": logs.HOSTILE}]
    text = rddsa("explain", logs.append(tmp_path / "log.jsonl", verdict)).stdout
    assert text.index("witnessed[division]") < text.index("cause[30 sites]") < text.index("30 more sites")
    assert "possible[" not in text and "\x1b" not in text


def test_the_sites_behind_a_catch_all_belong_to_one_verdict(tmp_path):
    behind = logs.event("catch_all", snapshot_time=100.0, sites=[logs.site()])
    log = logs.append(tmp_path / "log.jsonl", logs.verdict(), behind)
    assert len(api.read_log(log).catch_all) == 1
    assert not api.read_log(logs.append(log, logs.verdict(time=200.0), behind)).catch_all
