"""Holding the verdicts on a batch of generated programs, and their witnesses, against what the programs really do."""

import base64
import random
import traceback
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from rddsa._engine.analyser import Analyser
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from tests.hosting import launch_of
from tests.soundness.corners.statements import MAKES, RETHROWS
from tests.soundness.generator import Generator
from tests.soundness.provers import PROVERS, Trial, judge, one_analysis_for_all
from tests.soundness.stage import AMPLE_PAUSE_MS, TINY_PAUSE_MS, scenes_of
from tests.soundness.subjects import Subject
from tests.soundness.truth import Order, carry_out, compile_folder, real_failures

__all__ = ["STAGE", "Batch", "real_failures"]

STAGE = 25
"""So many seeds in a row share a JVM for their snapshots. More would pass the agent's limit on locals."""
_TINY_EVERY = 4
_RANDOM_RUNS, _SCRIPTED_RUNS = 24, 12
_START = -1
_TURNS = {
    ("paths", "shapes"): 1.0,
    ("formulas",): 0.4,
    ("class-invariants",): 0.5,
    ("octagons",): 0.1,
    ("octagons", "polyhedra", "horn"): 0.05,
}
"""The share of the snapshots that each group of provers gets. All on every snapshot would cost five times as much."""
_SHARE_OF_OTHERS = 0.5
_WITH_ONE_SNAPSHOT = 5
"""Multiplies those shares for a program that is judged only once."""


@dataclass(frozen=True)
class Moment:
    """When a program is judged: at its start, or as it waits for the byte with this index."""

    subject: Subject
    index: int

    @property
    def given(self):
        return (self.subject.script or b"")[: max(self.index, 0)]

    def __str__(self):
        return "from the start" if self.index == _START else f"waiting after the input {list(self.given)}"

    def places_of(self, failure):
        """Pairs of a line and a kind, of which a verdict must have one open. A kind of None stands for any.

        There are none if the failure is not in this moment's future, or is no error.
        """
        subject = self.subject
        is_ahead = failure.agreed >= self.index and failure.seen_at > self.index
        is_kept = failure.raised_at <= self.index
        if not is_ahead or not (failure.is_uncaught or (subject.count_caught and not is_kept)):
            return set()
        lines = subject.lines_with("::", "->") if failure.is_in_lambda_class else {failure.line}
        places = {(line, failure.kind) for line in lines}
        if failure.exception == "java.lang.NullPointerException":  # The JDK may raise it for a check that javac adds.
            places |= {(line, "null") for line in lines}
        if is_kept or failure.line in subject.lines_with(MAKES):
            places |= {(line, None) for line in subject.lines_with(RETHROWS)}
        return places


def _whose_turn(subject, dice):
    factor = 1 if subject.script else _WITH_ONE_SNAPSHOT
    others = tuple(prover for prover in PROVERS if not any(prover in group for group in _TURNS))
    turns = {**_TURNS, others: _SHARE_OF_OTHERS}
    chosen = {prover for group, share in turns.items() if dice.random() < share * factor for prover in group}
    return tuple(prover for prover in PROVERS if prover in chosen)


def _is_among(site, places):
    return (site.line, site.kind) in places or (site.line, None) in places


class Batch:
    """Programs that are compiled and run together."""

    def __init__(self, subjects, folder, jdk):
        self.subjects, self._folder, self._jdk = subjects, folder, jdk
        self.tally = Counter()
        self._stages, self._witnesses = {}, []
        for subject in subjects:
            (folder / f"{subject.name}.java").write_text(subject.source)
        compile_folder(folder, jdk)

    @cached_property
    def _failures(self):
        orders = [
            Order(s.name, s.arguments, "around", _SCRIPTED_RUNS, s.script)
            if s.script
            else Order(s.name, s.arguments, "random", _RANDOM_RUNS)
            for s in self.subjects
        ]
        return dict(zip(self.subjects, carry_out(orders, self._folder, self._jdk), strict=True))

    def _scenes(self, subject):
        number = subject.seed // STAGE
        if number not in self._stages:
            pause_ms = TINY_PAUSE_MS if number % _TINY_EVERY == _TINY_EVERY - 1 else AMPLE_PAUSE_MS
            together = [other for other in self.subjects if other.seed // STAGE == number]
            self._stages[number] = scenes_of(together, self._folder, self._jdk, pause_ms)
        return self._stages[number]

    def contradictions(self, subjects=None, provers=None, patience=1.0):
        """Yields a sentence for each site that was called safe and failed, each wrong witness and each crash.

        The provers take turns, unless some are named. `patience` multiplies their time.
        """
        subjects, self.tally = subjects or self.subjects, Counter()
        scenes = {subject: self._scenes(subject) for subject in subjects}
        launch = launch_of("-ea", "-cp", self._folder, subjects[0].name, jdk=self._jdk)
        self._witnesses = []
        with one_analysis_for_all(launch):
            for subject in subjects:
                try:
                    own_launch = replace(launch, main_class=subject.name)
                    yield from self._judge(subject, own_launch, scenes[subject], provers, patience)
                except Exception:
                    yield f"{subject.name}: internal error\n{traceback.format_exc()}"
        yield from self._wrong_witnesses()

    @staticmethod
    def _moments(subject, scenes, dice):
        if not subject.script:
            return [Moment(subject, dice.choice([_START, 0, 0]))]
        waiting = (index for index, scene in enumerate(scenes) if scene.shows(subject.name))
        return [Moment(subject, index) for index in (_START, *waiting)]

    def _judge(self, subject, launch, scenes, provers, patience):
        """One analyser gets all snapshots in their order, since what it proves from one it keeps for the next."""
        dice, failures = random.Random(f"judging {subject.seed}"), sorted(self._failures[subject], key=repr)
        moments = self._moments(subject, scenes, dice)
        expected = {m: {f: places for f in failures if (places := m.places_of(f))} for m in moments}
        lines = {line for by_failure in expected.values() for places in by_failure.values() for line, _ in places}
        most_objects = dice.choice([None, None, None, None, 0, 1, 3])
        for_witnesses = dice.choice(moments)
        ledger, reported = Analyser(launch, Scope(count_caught=subject.count_caught)), set()
        self.tally.update(programs=1, failing=len({(f.line, f.kind) for f in expected[moments[0]]}))
        for moment in moments:
            trial = Trial(lines, provers or _whose_turn(subject, dice), moment == for_witnesses, patience)
            # A `finally` block of that family may replace an exception before it is printed.
            trial.wants_witnesses &= not (subject.family is Generator and subject.count_caught)
            if not expected[moment] and not trial.wants_witnesses:
                continue
            if moment.index == _START:
                snapshot = state_at_start(subject.arguments, 0)
            else:
                snapshot = scenes[moment.index].part_of(subject.name, most_objects)
            verdict = judge(ledger, snapshot, moment.index == _START, trial)
            self._count(verdict, trial)
            self._witnesses += [(moment, site, witness) for site, witness in trial.witnesses.items()]
            for failure, places in expected[moment].items():
                if (failure.line, failure.kind) not in reported and (by := _called_safe_by(verdict, trial, places)):
                    reported.add((failure.line, failure.kind))
                    yield (
                        f"{subject.name}.java:{failure.line} {failure.kind} fails on the input {list(failure.input)}, "
                        f"but {moment} it is called safe by {by}"
                    )

    def _count(self, verdict, trial):
        self.tally.update(snapshots=1, blind=bool(verdict.blind_spots))
        self.tally.update(sites=len(verdict.sites) - verdict.unreachable, open=len(verdict.open))
        self.tally.update({f"tried by {prover}": trial.tried for prover in trial.provers})

    def _wrong_witnesses(self):
        orders = [
            Order(
                m.subject.name, m.subject.arguments, "exactly", 1, m.given + base64.b64decode(witness["stdin_base64"])
            )
            for m, _, witness in self._witnesses
        ]
        self.tally.update(witnesses=len(orders))
        replays = carry_out(orders, self._folder, self._jdk) if orders else []
        for (moment, site, witness), order, failures in zip(self._witnesses, orders, replays, strict=True):
            is_wrapper = witness["exception"] == "java.lang.ExceptionInInitializerError"  # The truth has its cause.
            there = [failure for failure in failures if _is_among(site, moment.places_of(failure))]
            if not any(is_wrapper or failure.exception == witness["exception"] for failure in there):
                yield (
                    f"{order.name}.java:{site.line} {site.kind} has a witness {moment}, "
                    f"but java raises no {witness['exception']} there on the input {list(order.script)}"
                )


def _called_safe_by(verdict, trial, places):
    """None if the verdict allows for a failure at one of the places."""
    if any(_is_among(site, places) for site in verdict.open):
        return None
    # Beside a blind spot, a verdict need not know of every class that will run.
    if verdict.blind_spots and not any(_is_among(site, places) for site in verdict.sites):
        return None
    provers = {name for site, names in trial.closed_by.items() if _is_among(site, places) for name in names}
    return " and ".join(sorted(provers)) or "the forward analysis or an earlier snapshot"
