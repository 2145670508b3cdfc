"""Text, buffers, grids and counted lists. Each program in `parsers/` marks the sites that can really fail.

Only the provers under test run, since the others would spend their whole budgets on the marked sites.
"""

import re
from pathlib import Path

import pytest

from rddsa._engine.analyser import Analyser
from rddsa._engine.schedule import COSTLY, SCHEDULE
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from rddsa._provers.backward.prover import Formulas
from rddsa._provers.numeric.provers import ClassInvariants, Octagons
from tests.hosting import hosted, launch_of, waiting_snapshot
from tests.java import compile_java, wait_until

FOLDER = Path(__file__).with_name("parsers")
NUMERIC = [step for step in SCHEDULE if step.prover in (Octagons, ClassInvariants)]
BACKWARD = [step for step in SCHEDULE if step.prover is Formulas and step.stage is COSTLY]


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("parsers"), *sorted(FOLDER.glob("*.java")))


def conditions_by_line(classes, name, schedule, is_live=False):
    """Of the open sites, which must be just the marked ones."""
    launch, snapshot = launch_of("-cp", classes, name), state_at_start(None, 0)
    if is_live:
        with hosted(launch) as program:
            snapshot = wait_until(lambda: waiting_snapshot(program))
    *_, verdict = Analyser(launch, Scope(), schedule=schedule).analyse(snapshot, at_launch=not is_live)
    lines = enumerate((FOLDER / f"{name}.java").read_text().splitlines(), 1)
    marked = {(number, kind) for number, line in lines for kind in line.partition("// open: ")[2].split()}
    assert not verdict.blind_spots
    assert {(site.line, site.kind.value) for site in verdict.open} == marked
    return {site.line: finding.condition for site, finding in verdict.open.items()}


@pytest.mark.parametrize("name", ["Buffers", "CountedNodes", "Grids"])
def test_relations_between_numbers(classes, name):
    conditions_by_line(classes, name, NUMERIC)


def test_a_list_that_is_cut_in_the_middle_is_not_counted(classes):
    conditions_by_line(classes, "CutChain", NUMERIC, is_live=True)


@pytest.mark.parametrize("name", ["ParsedText", "Reads"])
def test_text_and_offsets(classes, name):
    conditions_by_line(classes, name, [NUMERIC[0], *BACKWARD])


def test_products_of_loop_counters(classes):
    conditions_by_line(classes, "Halves", BACKWARD)


def test_conditions_make_sense(classes):
    unequal, closed = (text for _, text in sorted(conditions_by_line(classes, "Spellings", NUMERIC).items()))
    receiver, argument = re.search(r"!(\S+)\.equals\((\S+)\)", unequal).groups()
    assert receiver != argument
    assert "throws(hasNextLine(), IllegalStateException)" in closed
