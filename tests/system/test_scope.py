"""A green that rests on more than the standing assumptions says so everywhere, and so does a fault of our own."""

import json

import pytest

import rddsa as api
from rddsa._base.errors import InputError
from rddsa._cli import check as check_command
from rddsa._cli.options import parse_options
from rddsa._engine.analyser import Analyser
from rddsa._engine.faults import STRICT
from rddsa._report.metrics import as_metrics
from rddsa._report.state import LogReader
from rddsa._report.verdict import Notice, Verdict
from rddsa._runtime.snapshot_loop import SnapshotLoop
from rddsa_gui._header import heading
from tests import logs
from tests.hosting import hosted, launch_of
from tests.java import compile_java, rddsa, running, wait_until

DESK = """package shop;
public class Desk {
    public static void main(String[] args) throws Exception {
        System.out.println(Ledger.average(System.in.read()));
    }
}
class Ledger {
    static int average(int count) { return 90 / count; }
}
class Unused {
    static int half(int[] values) { return values[0] / 2; }
}"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return "-cp", compile_java(tmp_path_factory.mktemp("desk"), DESK), "shop.Desk"


@pytest.mark.parametrize(
    ("words", "phrases"),
    [
        ("--caught", []),
        ("--check null,cast", ["null and cast sites"]),
        ("--ignore null --exclude a/b", ["sites other than null", "classes that do not start with 'a.b'"]),
        ("--include a --include b", ["classes that start with 'a' or 'b'"]),
        ("--config s.toml", ["classes that start with 'c' (set in s.toml)"]),
        ("--config s.toml --include d", ["classes that start with 'd'"]),
    ],
)
def test_the_narrowing_in_words(tmp_path, monkeypatch, words, phrases):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text('include = ["c"]')
    assert list(parse_options("run", [*words.split(), "Main"])[0].narrowed) == phrases


@pytest.mark.parametrize("words", ["--include a.b --exclude a", "--exclude=", "--check null --ignore null"])
def test_options_that_leave_nothing_are_refused_at_once(words):
    with pytest.raises(InputError, match="leave no"):
        parse_options("run", [*words.split(), "Main"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--include shpo.", "--include shpo. matches no class"),
        ("--include shop.Unused", "classes that start with 'shop.Unused'"),
        ("--exclude shop", "classes that do not start with 'shop'"),
        ("--check cast", "narrowed to cast sites"),
    ],
)
def test_check_refuses_a_scope_that_selects_no_site(desk, words, cause):
    with pytest.raises(api.Error, match="the scope selects no site") as refusal:
        api.check([*words.split(), *desk])
    assert cause in str(refusal.value)


def test_run_stays_red_on_a_scope_that_selects_no_site(desk, tmp_path):
    with running(tmp_path, "--include", "shpo.", *desk) as run:
        wait_until(lambda: len(run.events("verdict")) > 1)
        status, _, errors = run.finish("3")
    assert status == 0
    assert "--include shpo. matches no class" in errors
    assert all("the scope selects no site" in verdict["blind_spots"][0] for verdict in run.events("verdict"))


def test_a_narrowed_green_says_so_wherever_it_is_shown(desk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rddsa.toml").write_text('exclude = ["shop.Ledger"]')
    phrase = "classes that do not start with 'shop.Ledger' (set in rddsa.toml)"
    with running(tmp_path, "--sarif", "sarif", *desk) as run:
        green = run.verdict("green")
        shown = [rddsa(command, run.log).stdout for command in ("status", "explain")]
        state = LogReader.of_existing(run.log).state
        assert heading(state, has_ended=False) == "Green: safe in a narrowed scope"
        shown += [run.finish("3")[2], rddsa("check", *desk).stdout]
    (invocation,) = json.loads((tmp_path / "sarif").read_text())["runs"][0]["invocations"]
    shown += [green["assumptions"][-1], invocation["toolConfigurationNotifications"][0]["message"]["text"]]
    assert [text for text in shown if phrase not in text or "no error can happen" in text] == []
    assert api.read_log(run.log).verdict.narrowed == (phrase,)
    assert 'rddsa_narrowed{main="shop.Desk"} 1' in as_metrics(state).decode()


def test_vouching_shows_in_sarif_and_the_python_interface(desk, tmp_path):
    (tmp_path / "s.toml").write_text('[[vouch]]\nsite = "shop.Ledger.average"\nreason = "never empty"')
    verdict = api.check(["--config", tmp_path / "s.toml", "--sarif", tmp_path / "sarif", *desk])
    assert (verdict.light, verdict.vouched, verdict.narrowed) == ("green", 1, ())
    (invocation,) = json.loads((tmp_path / "sarif").read_text())["runs"][0]["invocations"]
    assert "never empty" in invocation["toolConfigurationNotifications"][0]["message"]["text"]


def test_an_internal_error_is_logged(desk, tmp_path, monkeypatch, capfd):
    monkeypatch.delenv(STRICT)
    monkeypatch.setattr(Analyser, "analyse", lambda *_, **__: {}["a key from the heap"])
    monkeypatch.setattr(check_command, "write_lines", list)
    log = tmp_path / "log"
    assert check_command.check(*parse_options("check", ["--log", str(log), *map(str, desk)])) == 1
    error, _ = (logs.conforming(json.loads(line)) for line in log.read_text().splitlines())
    assert (error["event"], error["step"]) == ("internal_error", "analysis")
    assert "KeyError" in api.read_log(log).verdict.internal_errors[0]
    assert "internal error in analysis" in capfd.readouterr().err
    assert "from the heap" not in log.read_text()


def test_the_analyst_publishes_an_internal_error_once(desk, monkeypatch):
    def publish(message):
        published.append(message)
        if sum(isinstance(each, Verdict) for each in published) == 2:
            raise EOFError  # As when the program ends.

    monkeypatch.delenv(STRICT)
    monkeypatch.setattr(Analyser, "analyse", lambda *_, **__: 1 / 0)
    published = []
    with hosted(launch_of(*desk), greeting=b"") as program, pytest.raises(EOFError):
        SnapshotLoop(program.client, program.snapshotter, parse_options("run", ["Main"])[0], publish).run()
    names = [each.name for each in published if isinstance(each, Notice)]
    assert names == ["internal_error", "warning"]
    assert not published[-1].is_green
    assert "ZeroDivisionError" in published[-1].as_event()["internal_errors"][0]


def test_a_green_check_does_not_pass_for_the_light_of_a_running_program(tmp_path):
    red, checked = logs.verdict(logs.site()), logs.verdict() | {"from_check": True}
    assert api.read_log(logs.append(tmp_path / "shared", logs.start(), red, checked)).light == "red"
    assert api.read_log(logs.append(tmp_path / "own", checked)).light == "green"
