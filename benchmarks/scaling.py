"""What ten times the classes cost, in time and memory, on generated servers with and without a blind spot."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.harness import RDDSA, compile_java

SIZES = (100, 1000)
HANDLER = """
final class H{n} extends Handler {{
    private final int[] counts = new int[{size}];
    private final Map<String, Integer> limits = new HashMap<>();
    private int last = 1;
    int serve(int request) {{
        if (request < 0) return 0;
        counts[request % counts.length] += request / last;
        last = request + 1;
        limits.put("last", request);
        int sum = 0;
        for (int i = 0; i < counts.length; i++) sum += counts[i] / (i + 1);
        return sum + limits.getOrDefault("cap", {n});
    }}
}}"""
MAIN = """
import java.util.*;
abstract class Handler {{ abstract int serve(int request); }}
public class Big {{
    static native void plugIn();
    public static void main(String[] args) throws Exception {{
        Handler[] handlers = {{ {handlers} }};
        int request;
        while ((request = System.in.read()) >= 0) {{
            if (args[0].equals("blind")) plugIn();
            for (Handler handler : handlers) System.out.println(handler.serve(request));
        }}
    }}
}}"""


def measure(folder: Path, mode: str) -> tuple[float, float, str]:
    """Seconds and MiB of `rddsa check` with an empty cache."""
    started, environment = time.time(), {**os.environ, "XDG_CACHE_HOME": str(folder / mode)}
    process = subprocess.Popen(
        [*RDDSA, "check", "Big", mode], cwd=folder, stdout=subprocess.PIPE, text=True, env=environment
    )
    assert process.stdout
    verdict = process.stdout.read().splitlines()[-1]
    return time.time() - started, os.wait4(process.pid, 0)[2].ru_maxrss / 1024, verdict


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(size)) for size in SIZES]
        for size, place in zip(SIZES, folders, strict=True):
            place.mkdir()
            source = MAIN.format(handlers=", ".join(f"new H{n}()" for n in range(size)))
            (place / "Big.java").write_text(source + "".join(HANDLER.format(n=n, size=n % 7 + 1) for n in range(size)))
            compile_java(place, place / "Big.java")
        for kind in ("whole", "blind"):
            small, large = (measure(place, kind) for place in folders)
            print(f"{kind}: time x{large[0] / small[0]:.1f}, memory x{large[1] / small[1]:.1f}")
            for size, (seconds, memory, light) in zip(SIZES, (small, large), strict=True):
                print(f"  {size} classes: {seconds:.1f} s, {memory:.0f} MiB, {light}", flush=True)
