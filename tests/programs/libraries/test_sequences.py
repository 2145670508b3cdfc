"""The models against sequences of calls on real JDK objects. `python -m tests.sequences` is the long mode."""

from collections import Counter

import pytest

from tests.java import RELEASES
from tests.sequences.exploration import Exploration
from tests.sequences.judging import choose_trials, contradictions
from tests.sequences.races import unnoticed_races

SEED, TRIES, JUDGED = 1, 12_000, 160


@pytest.fixture(scope="module", params=RELEASES, ids=lambda jdk: f"jdk{jdk.release}")
def explored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sequences")
    return Exploration(folder, request.param, SEED).explore(TRIES), folder, request.param


def test_the_analysis_allows_what_sequences_really_do(explored):
    runs, folder, jdk = explored
    trials, tally = choose_trials(runs, JUDGED, SEED), Counter()
    found = list(contradictions(trials, folder, jdk, tally))
    assert not found, "\n".join(found)
    topics = {topic for trial in trials for topic in trial.run.topics}
    assert topics >= {"error", "passed-on", "identity", "callback", "change", "other-owner"}
    assert tally["observations"] > JUDGED / 2
    assert JUDGED / 8 < tally["live"] < tally["sequences"]


def test_a_race_on_an_unsynchronised_object_leaves_a_site_open(explored):
    tally = Counter()
    found = list(unnoticed_races(*explored, tally))
    assert not found, "\n".join(found)
    assert tally["shared_classes"] >= 6
