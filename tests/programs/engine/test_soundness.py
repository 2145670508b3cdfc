"""No site that is called safe ever fails, and every witness replays; an analysis with a wrong rule is found out."""

from contextlib import closing
from dataclasses import replace

import pytest

from rddsa._analysis.heap import AbstractHeap
from rddsa._domains import interval
from rddsa._engine import obligations
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._provers.backward.transfer import Transfer
from rddsa._provers.paths.witness import WitnessSearch
from tests.java import JDKS
from tests.soundness.campaign import STAGE, Batch
from tests.soundness.containers import Containers
from tests.soundness.corners import Corners
from tests.soundness.generator import Generator
from tests.soundness.links import Links
from tests.soundness.subjects import subject_for

LARGE = {Generator: range(10), Containers: range(10, 15), Links: range(20, 25)}
SMALL = range(2 * STAGE, 4 * STAGE)
"""Half of them get the tiny pause."""


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    subjects = [subject_for(seed, family) for family, seeds in LARGE.items() for seed in seeds]
    return Batch(subjects, tmp_path_factory.mktemp("large"), JDKS[0])


def small_batch(folder, jdk):
    """Each JDK gets other programs."""
    seeds = (seed + 4 * STAGE * JDKS.index(jdk) for seed in SMALL)
    return Batch([subject_for(seed, Corners) for seed in seeds], folder, jdk)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return small_batch(tmp_path_factory.mktemp("small"), JDKS[0])


def test_no_safe_site_fails_in_large_programs(large):
    assert list(large.contradictions()) == []
    assert large.tally["failing"] >= len(large.subjects)
    assert large.tally["open"] < large.tally["sites"] / 4


def test_no_safe_site_fails_in_the_corners_of_the_language(request, jdk, tmp_path):
    batch = request.getfixturevalue("small") if jdk is JDKS[0] else small_batch(tmp_path, jdk)
    assert list(batch.contradictions()) == []
    tally = batch.tally
    assert tally["failing"] >= 2 * len(SMALL)
    assert tally["snapshots"] >= 2 * len(SMALL)
    assert tally["blind"] < tally["snapshots"] / 3
    assert tally["witnesses"] > 0


def saturate(low, high, kind):
    smallest, largest = interval.RANGES[kind]
    return interval.Interval(*(max(smallest, min(largest, bound)) for bound in (low, high)))


def store_that_changes_nothing(self, cube, *_):
    return [cube]


def frozen_static(self, ref):
    return self._initial.static(ref) or self.engine.read(ref)


PLANTED = {
    "integers do not wrap": ("large", "paths", interval, "wrapped", saturate),
    "stores change no condition": ("small", "formulas", Transfer, "_store", store_that_changes_nothing),
    "statics are frozen": ("large", "paths", AbstractHeap, "static", frozen_static),
    "supertypes are not initialised": ("small", "paths", Hierarchy, "initialisation_order", lambda h, n: [h.get(n)]),
    "no exception is kept": ("small", "paths", obligations, "rethrowing_sites", lambda *_: set()),
}


@pytest.mark.parametrize("rule", PLANTED)
def test_an_unsound_rule_is_caught(request, monkeypatch, rule):
    batch, prover, *planted = PLANTED[rule]
    monkeypatch.setattr(*planted)
    with closing(request.getfixturevalue(batch).contradictions(provers=(prover,), patience=2.0)) as found:
        assert any("is called safe" in contradiction for contradiction in found)


def test_a_wrong_witness_is_caught(small, monkeypatch):
    honest = WitnessSearch.decide

    def without_input(*arguments):
        found = honest(*arguments).items()
        return {failure: replace(outcome, witness=outcome.witness | {"stdin_base64": ""}) for failure, outcome in found}

    monkeypatch.setattr(WitnessSearch, "decide", without_input)
    found = list(small.contradictions(small.subjects[:10], provers=("paths",), patience=2.0))
    assert any("has a witness" in contradiction for contradiction in found)
