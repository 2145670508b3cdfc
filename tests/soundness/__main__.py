"""The long mode."""

import argparse
import multiprocessing
import sys
from collections import Counter

from tests.soundness.campaign import BATCH, generator_for, run_batch

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.soundness")
    parser.add_argument("--programs", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--show", type=int, metavar="SEED", help="print one program and its arguments")
    options = parser.parse_args()
    if options.show is not None:
        generator = generator_for(options.show)
        print(generator.generate() + "// arguments:", *generator.arguments())
        raise SystemExit
    total = Counter(contradictions=0)
    seeds = range(options.first_seed, options.first_seed + options.programs, BATCH)
    with multiprocessing.get_context("spawn").Pool(options.jobs) as pool:
        for contradictions, tally in pool.imap(run_batch, seeds):
            print(".", end="", file=sys.stderr, flush=True)
            total.update(tally, contradictions=len(contradictions))
            for contradiction in contradictions:
                print("called safe, and failed:", contradiction, flush=True)
    print(", ".join(f"{count} {what}" for what, count in total.items()))
    raise SystemExit(bool(total["contradictions"]))
