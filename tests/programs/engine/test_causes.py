"""Causes, the count of open sites from one verdict to the next, and the sites behind catch-all handlers."""

from collections import Counter
from unittest.mock import patch

import pytest

from rddsa._engine import budget
from rddsa._engine.analyser import Analyser
from rddsa._engine.rationing import Rations
from rddsa._engine.schedule import CHEAP, SCHEDULE, WITNESS, in_stages, scaled
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from tests import logs
from tests.hosting import launch_of
from tests.java import compile_java
from tests.replay import replay_witnesses

BRIEF = scaled(0.5, in_stages(SCHEDULE, CHEAP, WITNESS))
PROGRAMS = """
import java.io.*;
import java.util.*;

public class Programs {
    static class Mixed {
        static String name;
        static int length(String text) { return text.length(); } // field
        public static void main(String[] args) {
            if (System.nanoTime() > 5) name = "set";
            if (System.nanoTime() > 6) System.out.println(name.isEmpty()); // field
            if (System.nanoTime() > 7) System.out.println(length(name));
            try {
                System.in.read();
            } catch (IOException e) {
                throw new UncheckedIOException(e); // environment
            }
        }
    }

    static class Opaque {
        public static void main(String[] args) throws Exception {
            Map<String, String> found =
                java.lang.management.ManagementFactory.getRuntimeMXBean().getSystemProperties();
            found.get("key"); // modelled
        }
    }

    static class Guarded {
        static class Resource implements AutoCloseable { public void close() {} }
        static void serve(int request, int[] slots) {
            if (request == 'd') System.out.println(10 / (request - 'd')); // behind
            for (int i = 0; i < slots.length; i++) slots[i] = i;
            try (Resource resource = new Resource()) {
                if (request == 'n') throw new NumberFormatException();
            } catch (NumberFormatException expected) {
            }
        }
        public static void main(String[] args) {
            while (true) {
                try {
                    int request = System.in.read();
                    if (request < 0) return;
                    serve(request, new int[2]);
                    if (request == 't') throw new IOException("refused"); // behind
                } catch (Exception e) {
                    System.out.println("failed");
                }
            }
        }
    }

    static class Ramp {
        public static void main(String[] args) throws IOException {
            int[] slots = new int[System.in.read() & 63];
            for (int i = 0, j = 0; i < slots.length; i++, j++) slots[j] = i;
            System.out.println(10 / System.in.read());
        }
    }
}
"""


def lines(mark):
    return [number for number, line in enumerate(PROGRAMS.splitlines(), 1) if line.endswith(f"// {mark}")]


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("causes"), PROGRAMS, options=["-g"])


def analysed(classes, name, **scope):
    analyser = Analyser(launch_of("-cp", classes, f"Programs${name}"), Scope(**scope), schedule=BRIEF)
    *_, verdict = analyser.analyse(state_at_start(None, 0), at_launch=True)
    return analyser, logs.conforming(logs.event("verdict", **verdict.as_event()))


def test_each_open_site_counts_under_one_cause(classes):
    _, verdict = analysed(classes, "Mixed")
    counts = [(cause["text"], cause["sites"]) for cause in verdict["causes"]]
    assert counts == Counter(site["cause"] for site in verdict["open"]).most_common()
    assert counts[0] == ("the field Mixed.name may be null", len(lines("field")))
    assert [site["line"] for site in verdict["open"] if site.get("environmental")] == lines("environment")
    assert "--trust-environment" in verdict["causes"][1]["remedy"]
    assert not verdict["trust_environment"]


def test_a_method_that_has_a_model_is_not_blamed(classes):
    _, verdict = analysed(classes, "Opaque")
    (site,) = [site for site in verdict["open"] if site["line"] in lines("modelled") and site["kind"] == "library"]
    assert site["reason"] == "java.util.Map.get is used with an object whose class is not known"
    assert "java.lang.management" in site["cause"]
    assert not any("Map.get has no model" in call for call in verdict["opaque_calls"])


def test_sites_behind_a_catch_all_are_witnessed_and_no_others_are_listed(classes):
    analyser, verdict = analysed(classes, "Guarded")
    assert verdict["light"] == "green"
    sites = logs.conforming(logs.event("catch_all", snapshot_time=0, sites=analyser.behind_catch_alls()))["sites"]
    assert [(site["line"], site["status"]) for site in sites] == [(line, "witnessed") for line in lines("behind")]
    replay_witnesses({"open": sites}, "-cp", classes, "Programs$Guarded", caught=True)


@pytest.mark.parametrize("forward_at_first", [0.0, 60.0])
def test_the_open_sites_never_grow_even_if_a_snapshot_is_given_up(classes, forward_at_first):
    analyser = Analyser(launch_of("-cp", classes, "Programs$Ramp"), Scope(), schedule=BRIEF)
    eager = {"BEFORE_EARLY_VERDICT": 0.0, "BETWEEN_EARLY_VERDICTS": 0.0, "FORWARD_AT_FIRST": forward_at_first}
    seen = []
    with patch.multiple(budget, **eager):
        for verdict in analyser.analyse(state_at_start(None, 0), at_launch=True):
            seen.append(verdict.open.keys())
            if not verdict.blind_spots:
                break
        # Without provers, the second snapshot has only what the first one left behind.
        with patch.object(analyser, "_schedule", []):
            seen += [verdict.open.keys() for verdict in analyser.analyse(state_at_start(None, 1), at_launch=True)]
    assert [len(sites) for sites in seen] == sorted(map(len, seen), reverse=True)
    assert [site.kind for site in seen[-1]] == ["division"]


def test_a_hurried_snapshot_is_analysed_again_in_full(classes):
    analyser = Analyser(launch_of("-cp", classes, "Programs$Ramp"), Scope(), schedule=BRIEF)
    snapshot, kinds = state_at_start(None, 0), []
    with patch.multiple(budget, LARGE_PROGRAM=0, HURRIED_PROOFS=0.0):
        for _ in range(2):
            *_, verdict = analyser.analyse(snapshot, at_launch=True, may_hurry=True)
            kinds.append(sorted(site.kind for site in verdict.open))
    assert kinds == [["bounds", "division"], ["division"]]


def test_causes_take_turns_and_one_that_wastes_time_is_left_out():
    rations = Rations(["b1", "a1", "a2", "a3", "a4", "b2", "b3"], lambda site: site[0], seconds_per_site=1)
    served = []
    for site in filter(rations.allows, rations):
        served.append(site)
        rations.charge(site, 1, is_closed=site[0] == "b")
    assert served == ["a1", "b1", "a2", "b2", "b3"]
