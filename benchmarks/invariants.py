"""`rddsa invariants` on every top-level class of `java.util`, each in a process of its own."""

import json
import subprocess
import sys
import time

from benchmarks.harness import spread
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._launch.jdk import find_jdk


def main() -> int:
    names = [name for name in JdkImage(find_jdk().image).classes_in("java/util") if "$" not in name]
    seconds, reports, crashed = {}, [], []
    for name in names:
        start = time.monotonic()
        done = subprocess.run([sys.executable, "-m", "rddsa", "invariants", "--json", name], capture_output=True)
        seconds[name] = time.monotonic() - start
        if done.returncode:
            crashed.append(name)
            print(f"{name}: {done.stderr.decode().splitlines()[-1]}", flush=True)
        else:
            reports.append(json.loads(done.stdout))
    print(f"{len(names)} classes, {len(crashed)} failed; slowest {max(seconds, key=seconds.__getitem__)}")
    print(f"a class takes {spread(list(seconds.values()), 's')}")
    print(f"{sum(len(report['class_invariants']) for report in reports)} class invariants")
    print(f"{sum(r['sites']['safe'] for r in reports)} of {sum(r['sites']['total'] for r in reports)} sites safe")
    print("incomplete:", ", ".join(report["class"] for report in reports if report["limits"]) or "none")
    return bool(crashed)


if __name__ == "__main__":
    sys.exit(main())
