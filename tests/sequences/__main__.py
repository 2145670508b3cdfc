"""The long mode of the sequence tests."""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from rddsa._engine.budget import spare_the_collector
from tests.java import JDKS
from tests.sequences.exploration import Exploration
from tests.sequences.judging import choose_trials, contradictions
from tests.sequences.races import unnoticed_races

_BATCH = 500


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.sequences", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tries", type=int, default=100_000, help="sequences to run on each JDK")
    parser.add_argument("--judged", type=int, default=5000, help="how many of them to analyse")
    parser.add_argument("--release", type=int, help="only on this JDK")
    parser.add_argument("--only", default="", help="only calls on classes whose name has this text")
    options = parser.parse_args()
    spare_the_collector()
    tally = Counter()
    for jdk in (jdk for jdk in JDKS if options.release in (None, jdk.release)):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            runs = Exploration(folder, jdk, options.seed).explore(options.tries)
            tally.update(distinct=len(runs))
            trials = choose_trials([run for run in runs if options.only in run.subject], options.judged, options.seed)
            checks = [contradictions(trials[i : i + _BATCH], folder, jdk, tally) for i in range(0, len(trials), _BATCH)]
            for check in (unnoticed_races(runs, folder, jdk, tally), *checks):
                for found in check:
                    tally.update(contradictions=1)
                    print(f"JDK {jdk.release}: {found}", flush=True)
    print(dict(tally))
    return int(tally["contradictions"] > 0)


if __name__ == "__main__":
    sys.exit(main())
