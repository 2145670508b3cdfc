"""The models against live JDK objects and configurations.

Each program in `jdk_state/` sets something up and waits. It is judged from a snapshot, and then let go: whatever
really fails must be an open site, and no line that ends in `// safe` may be one.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from unittest.mock import patch

import pytest

from rddsa._engine import budget
from rddsa._engine.analyser import Analyser
from rddsa._engine.schedule import CHEAP, SCHEDULE, in_stages, scaled
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from tests.hosting import hosted, launch_of, waiting_snapshot
from tests.java import PATIENCE, RELEASES, compile_java, wait_until

SOURCES = Path(__file__).with_name("jdk_state")
LAST_WITH_SECURITY_MANAGER = 23
TRACE = re.compile(r"^(java[\w.$]+).*\n(?:\tat (?:java|jdk)\..*\n)*\tat [\w$.<>]+\((\w+\.java):(\d+)\)", re.M)
KINDS = {"java.lang.ArithmeticException": "division", "java.lang.ArrayIndexOutOfBoundsException": "bounds"}
FILES = {
    "resources/META-INF/services/Provided$Resource": "Provided$Pool\n",
    "spare/META-INF/services/Provided$Resource": "Provided$Spare\n",
    "charsets/META-INF/services/java.nio.charset.spi.CharsetProvider": "Configured$Charsets\n",
    "spoiling.properties": "# The second line goes on.\nconfig = Configured$\\\n  Spoiler\n",
    "plain.properties": "handlers = java.util.logging.ConsoleHandler\nConfigured.level = INFO\n",
}


@dataclass(frozen=True)
class Scenario:
    """In `command`, `{}` is the folder of `FILES`."""

    command: str
    failures: int = 1
    """How many steps really fail, at the least. With none, every division must be proved."""
    resources: str = "nothing"
    """A folder for the class path."""
    is_modelled: bool = False
    """No call may be opaque, since that would hide a fault in a model."""
    is_blind: bool = False
    from_start: bool = False
    """Judged as `rddsa check` would."""
    is_cut_short: bool = False
    """Judged as if the pause had ended before the tables of properties were read."""


SCENARIOS = [
    Scenario("Modelled", 12, is_modelled=True),
    Scenario("Reflected", 8, is_modelled=True),
    Scenario("Foreign", 4),
    Scenario("Served", 5),
    Scenario("Connected", 10),
    Scenario("Configured$Ordinary", 0),
    Scenario("Configured$OwnStreamElsewhere", 0, is_modelled=True),
    Scenario("Configured$LazyFormatter"),
    Scenario("-Djava.util.logging.config.class=Configured$Spoiler Configured$FirstLog"),
    Scenario("-Djava.util.logging.config.file={}/spoiling.properties Configured$FirstLog", from_start=True),
    Scenario("-Djava.util.logging.config.file={}/plain.properties Configured$FirstLog", 0, is_modelled=True),
    Scenario("-Djava.util.logging.manager=Configured$Manager Configured$FirstLog", is_cut_short=True),
    Scenario("-Dcut=short Configured$LazyFormatter", is_cut_short=True),
    Scenario("Configured$LateManager"),
    Scenario("Configured$ChannelBehindHandler"),
    Scenario("Configured$ChannelBehindWriter"),
    Scenario("Configured$HeldRecord"),
    Scenario("Configured$WrappedHandle", is_blind=True),
    Scenario("-Duser.language=en Configured$Bundle"),
    Scenario("Configured$NamedCharset", resources="charsets"),
    Scenario("Configured$InstalledProvider"),
    Scenario("Configured$OwnProperties"),
    Scenario("Provided$Fresh", resources="resources", is_modelled=True),
    Scenario("Provided$Cached", resources="resources", is_modelled=True),
    Scenario("Provided$CachedLater", resources="resources", is_modelled=True),
    Scenario("Provided$Streamed", resources="resources"),
    Scenario("Provided$Reloaded", 2, resources="resources"),
    Scenario("Provided$HalfWay", resources="resources"),
    Scenario("Provided$OtherLoader {}/spare", is_blind=True),
]
GUARDED = [
    Scenario("Configured$Guarded early", 2),
    Scenario("Configured$Guarded late", 2),
    Scenario("-Djava.security.manager Configured$Guarded never", 2, from_start=True),
]
CASES = [
    pytest.param(scenario, jdk, id=f"{re.sub(r'[^A-Za-z]+', '-', scenario.command)}-jdk{jdk.release}")
    for jdk in RELEASES
    for scenario in (SCENARIOS + GUARDED if jdk.release <= LAST_WITH_SECURITY_MANAGER else SCENARIOS)
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("jdk_state")
    for name, text in FILES.items():
        (made / name).parent.mkdir(parents=True, exist_ok=True)
        (made / name).write_text(text)
    (made / "nothing").mkdir()
    compile_java(made / "classes", *SOURCES.glob("*.java"))
    return made


def judge(launch, snapshot, at_launch):
    """The sites that are open here really fail, so no technique is given long."""
    analyser = Analyser(launch, Scope(count_caught=True), schedule=scaled(0.3, in_stages(SCHEDULE, CHEAP)))
    with patch.multiple(budget, BEFORE_EARLY_VERDICT=60, FORWARD_AT_FIRST=60, EXPLANATIONS=0.0):
        *_, verdict = analyser.analyse(snapshot, at_launch=at_launch)
    return verdict


@pytest.mark.parametrize(("scenario", "jdk"), CASES)
@pytest.mark.jdks_in_turns
def test_what_really_fails_is_open(folder, scenario, jdk, capfd):
    class_path = f"{folder / 'classes'}:{folder / scenario.resources}"
    launch = launch_of("-cp", class_path, *(word.format(folder) for word in scenario.command.split()), jdk=jdk)
    with hosted(launch) as program:
        snapshot = wait_until(lambda: waiting_snapshot(program))
        program.process.communicate(b"\n", timeout=PATIENCE)
    if scenario.is_cut_short:
        read = {ref: values for ref, values in snapshot.fields.items() if ref.owner != "java/util/Properties"}
        snapshot = replace(snapshot, fields=read, is_cut_short=True)
    errors = capfd.readouterr().err
    verdict = judge(launch, state_at_start(None, 0) if scenario.from_start else snapshot, scenario.from_start)

    failed = {(file, int(line), KINDS.get(raised, "library")) for raised, file, line in TRACE.findall(errors)}
    found = {(f"{site.method.owner.partition('$')[0]}.java", site.line, site.kind.value) for site in verdict.open}
    # A null pointer is the application's own fault or the JDK's.
    found |= {(file, line, "library") for file, line, kind in found if kind == "null"}
    safe = {
        (source.name, number)
        for source in SOURCES.glob("*.java")
        for number, line in enumerate(source.read_text().splitlines(), 1)
        if line.endswith("// safe")
    }
    assert len(failed) >= scenario.failures, errors
    assert not failed - found, errors
    assert not safe & {(file, line) for file, line, _ in found}, verdict.opaque_calls
    assert bool(verdict.blind_spots) == scenario.is_blind, verdict.blind_spots
    assert not (scenario.is_modelled and verdict.opaque_calls), verdict.opaque_calls
    assert scenario.failures or all(kind != "division" for *_, kind in found)
