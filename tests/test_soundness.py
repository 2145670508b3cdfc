"""No site that is called safe ever fails; and an analysis with a wrong rule in it is found out."""

from collections import Counter

import pytest

from rddsa._backward import cubes
from rddsa._backward.transfer import Transfer
from rddsa._domains import interval
from rddsa._forward.heap import FutureHeap
from tests.soundness.campaign import BATCH, Batch

BATCHES = 3


@pytest.fixture(scope="module")
def batches(tmp_path_factory):
    return [Batch(range(n * BATCH, (n + 1) * BATCH), tmp_path_factory.mktemp("batch")) for n in range(BATCHES)]


def contradictions(batches, tally):
    return (found for batch in batches for name in batch.arguments for found in batch.contradictions(name, tally))


def test_no_safe_site_fails(batches):
    tally = Counter()
    assert list(contradictions(batches, tally)) == []
    assert tally["failing"] >= BATCHES * BATCH
    assert tally["open"] < tally["sites"] / 10


def saturate(low, high, kind):
    smallest, largest = interval.RANGES[kind]
    return interval.Interval(*(max(smallest, min(largest, bound)) for bound in (low, high)))


PLANTED = {
    "integers do not wrap": (interval, "wrapped", saturate),
    "different expressions never alias": (
        Transfer,
        "_store",
        lambda self, cube, place, value, state, where: [cubes.substitute(cube, {place: value})],
    ),
    "statics are frozen": (FutureHeap, "static", lambda self, ref: self._initial.static(ref) or self._engine.read(ref)),
}


@pytest.mark.parametrize("rule", PLANTED)
def test_an_unsound_rule_is_caught(batches, monkeypatch, rule):
    monkeypatch.setattr(*PLANTED[rule])
    assert next(contradictions(batches, Counter()), None)
