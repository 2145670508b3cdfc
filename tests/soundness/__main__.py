"""The long mode."""

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
import traceback
from collections import Counter
from functools import partial
from pathlib import Path

from rddsa._engine.budget import spare_the_collector
from rddsa._launch.jdk import find_jdk
from tests.soundness.campaign import STAGE, Batch
from tests.soundness.provers import PROVERS
from tests.soundness.subjects import subject_for

_BATCH = 10 * STAGE
_PATIENCE = 10.0


def run_batch(seeds, judged=None, provers=None, patience=1.0):
    """Prints each contradiction as it is found, so that a run which is stopped still counts."""
    tally = Counter()
    try:
        with tempfile.TemporaryDirectory() as folder:
            batch = Batch([subject_for(seed) for seed in seeds], Path(folder), find_jdk())
            for contradiction in batch.contradictions(judged, provers, patience):
                print(contradiction, flush=True)
                tally.update(contradictions=1)
            tally.update(batch.tally)
    except Exception:  # The other batches are still worth their time.
        print(f"seeds {seeds[0]} to {seeds[-1]} could not be judged\n{traceback.format_exc()}", flush=True)
        tally.update({"batches lost": 1})
    return tally


def describe(tally):
    return ", ".join(f"{count:,} {what}" for what, count in tally.items())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soundness")
    parser.add_argument("--programs", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--show", type=int, metavar="SEED", help="print one program and how it is run")
    parser.add_argument("--judge", type=int, metavar="SEED", help="give one program to every prover, with more time")
    parser.add_argument("--all-provers", action="store_true", help="on every snapshot, and not in turns")
    options = parser.parse_args()
    os.environ["RDDSA_STRICT"] = "1"
    spare_the_collector()
    total = Counter(contradictions=0)
    if options.show is not None:
        subject = subject_for(options.show)
        print(f"{subject.source}// arguments: {list(subject.arguments)}, --caught: {subject.count_caught}")
        return 0
    if options.judge is not None:
        first = options.judge // STAGE * STAGE  # What a tiny pause reads depends on the others in the JVM.
        total.update(run_batch(range(first, first + STAGE), [subject_for(options.judge)], PROVERS, _PATIENCE))
    else:
        seeds, started = range(options.first_seed, options.first_seed + options.programs), time.monotonic()
        batches = [seeds[start : start + _BATCH] for start in range(0, len(seeds), _BATCH)]
        run = partial(run_batch, provers=PROVERS if options.all_provers else None)
        # A new process for each batch, forked from this one, has its imports done and leaves no garbage behind.
        with multiprocessing.get_context("fork").Pool(options.jobs, maxtasksperchild=1) as pool:
            for batch, tally in zip(batches, pool.imap(run, batches), strict=True):
                total.update(tally)
                progress = f"{total['contradictions']} contradictions after {time.monotonic() - started:.0f} s"
                print(f"seeds {seeds[0]} to {batch[-1]}: {progress}", file=sys.stderr, flush=True)
    print(describe(total))
    return int(bool(total["contradictions"] or total["batches lost"]))


if __name__ == "__main__":
    sys.exit(main())
