"""python -m tests.soundness.audit [--jdk RELEASE] [MODULE…]: lists what the models omit without giving a reason."""

import argparse
import sys

from rddsa._engine.budget import spare_the_collector
from tests.java import JDKS
from tests.soundness.audit.rows import modules_of_tables
from tests.soundness.audit.run import Audit


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soundness.audit")
    parser.add_argument("--jdk", type=int, choices=[jdk.release for jdk in JDKS], help="audit on this release alone")
    parser.add_argument("modules", nargs="*", metavar="MODULE", help="a file of rddsa/_libraries/models, such as maps")
    options = parser.parse_args()
    if unknown := set(options.modules) - set(modules_of_tables().values()):
        parser.error(f"no tables in {', '.join(sorted(unknown))}")
    spare_the_collector()
    audit = Audit(tuple(options.modules))
    for jdk in JDKS:
        if options.jdk in (None, jdk.release):
            audit.add(jdk)
    needless = [] if options.jdk else audit.needless()
    print(audit.report(), *needless, sep="\n")
    print(f"{audit.audited} methods audited, {audit.incomplete} with gaps; {len(audit.unexplained)} findings")
    return 1 if audit.unexplained or needless else 0


sys.exit(main())
