"""A second thread that takes turns with the first, sections under a lock, and finalisers."""

from tests.soundness.corners.statements import LEAF, REPORT, Statements, Where


class Threads(Statements):
    def guard(self):
        kind = "Object" if self.has("monitor") else "ReentrantLock"
        return self.member("GUARD", f"static final {kind} GUARD = new {kind}();")

    def under_lock(self, lines, may_wait):
        if self.has("monitor"):
            return [f"synchronized ({self.guard()}) {{", *lines, "}"]
        opening = f"{self.guard()}.lock(); {{" if may_wait else f"if ({self.guard()}.tryLock()) {{"
        return [opening, "try {", *lines, "} finally { GUARD.unlock(); }", "}"]

    def locked(self, where):
        """A section on `g`, which is 1 between sections unless the worker changes it."""
        inner, guarded = where.inner, self.member("g", "static int g = 1;")
        may_meet = "monitor" in self.routes(where) or "lock" in self.routes(where)

        def action():
            return self.use_type(inner) if self.types and self.chance(0.7) else self.action(inner)

        def dip():
            return ["g = 2;", "try {", *action(), "} finally { g = 1; }"]

        def rely():
            return [*action(), "g = 1;", *(self.meet_worker(inner) if may_meet else ()), *self.probe(inner, guarded)]

        def look():
            return self.probe(inner, guarded)

        lines = (
            self.pick(dip, rely, rely if self.has("lock") else dip) if where.is_main else self.pick(look, look, rely)
        )
        return self.under_lock(lines, may_wait=where.is_main)

    def let_go(self, where):
        guard, caught = self.guard(), self.fresh("e")
        return [f"try {{ {guard}.unlock(); }} catch (IllegalMonitorStateException {caught}) {{ Log.note({caught}); }}"]

    def declare_worker(self):
        """It does one round each time that it is asked, and takes the lock if it can."""
        lines, outside = [f"{self.member('g', 'static int g = 1;')} = {self.pick(0, 0, 1)};"], []
        if not self.is_worker_plain:
            where = Where(LEAF, depth=0)
            outside = self.use_type(where) if self.types and self.chance(0.5) else []
            lines += self.block(where, 0, 1)
        done = (
            "synchronized (GUARD) { isDone = true; GUARD.notifyAll(); }" if self.has("monitor") else "DONE.release();"
        )
        self.set_up.insert(0, "Thread worker = new Worker(); worker.setDaemon(true); worker.start();")
        return [
            "static final Semaphore ASKED = new Semaphore(0), DONE = new Semaphore(0); static boolean isDone;",
            "static final class Worker extends Thread { public void run() {",
            "while (true) {",
            "try { ASKED.acquire(); } catch (InterruptedException e) { return; }",
            "try {", *outside, *self.under_lock(lines, may_wait=False), f"}} {REPORT.format('e')} }}",
            done,
            "} } }",
        ]  # fmt: skip

    def meet_worker(self, where):
        """Lets the other thread do a round, and waits for it."""
        self.member("Worker", self.declare_worker)
        if self.has("lock"):
            return ["ASKED.release();", "DONE.acquireUninterruptibly();"]
        return self.guarded("synchronized (GUARD) { isDone = false; ASKED.release(); while (!isDone) GUARD.wait(); }")

    def finalise(self, where):
        """Waits until an object that is dropped has been finalised."""
        write = f"{self.places[0]} = 2;"
        litter = f"static class Litter {{ protected void finalize() {{ {write} isGone = true; }} }}"
        self.member("Litter", f"static volatile boolean isGone; {litter}")
        dropping = "isGone = false; new Litter();"
        if self.has_litter_in_a_static:
            dropping = (
                self.member("Bin", "static class Bin { static Object litter = new Litter(); }") + ".litter = null;"
            )
        return [dropping, "while (!isGone) { System.gc(); Thread.sleep(1); }"]
