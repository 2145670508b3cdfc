"""A short form of `benchmarks.stress`."""

import pytest

from benchmarks.stress import COLLECTORS, SERVER, stress
from tests.java import compile_java

SNAPSHOTS = 40


@pytest.fixture(scope="module")
def churn(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("churn"), SERVER)


@pytest.mark.parametrize("collector", COLLECTORS)
def test_snapshots_under_load_harm_no_request_and_keep_nothing_alive(churn, jdk, collector):
    outcome = stress(jdk, churn, collector, SNAPSHOTS)
    assert outcome.requests > 0
    assert (outcome.snapshots, outcome.failed_requests, outcome.is_collected, outcome.status) == (SNAPSHOTS, 0, True, 0)
