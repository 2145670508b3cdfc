/** Puts the tasks of a build in an order in which each comes after all that it needs: a topological sort. */
public class BuildPlan {
    static final class Task {
        /** The tasks that need this one. */
        Edge dependants;
        /** How many tasks this one needs. */
        int needs;
        /** While sorting: how many of those have no place yet. */
        int waiting;
    }

    static final class Edge {
        Task target;
        Edge sibling;
    }

    static final class Slot {
        Task task;
        Slot next;
    }

    Slot first;

    /** Answers false if the tasks need each other in a circle. */
    boolean sort() {
        reset();
        for (Slot slot = first; slot != null; slot = slot.next) {
            Slot ready = firstReady(slot);
            if (ready == null) {
                return false;
            }
            Task chosen = ready.task;
            ready.task = slot.task;
            slot.task = chosen;
            release(chosen);
        }
        return true;
    }

    private void reset() {
        for (Slot slot = first; slot != null; slot = slot.next) {
            slot.task.waiting = slot.task.needs;
        }
    }

    private static Slot firstReady(Slot from) {
        for (Slot slot = from; slot != null; slot = slot.next) {
            if (slot.task.waiting == 0) {
                return slot;
            }
        }
        return null;
    }

    private static void release(Task done) {
        for (Edge edge = done.dependants; edge != null; edge = edge.sibling) {
            edge.target.waiting--;
        }
    }

    public static void main(String[] args) {
        Task compile = new Task();
        Task link = new Task();
        compile.dependants = new Edge();
        compile.dependants.target = link;
        link.needs = 1;

        BuildPlan plan = new BuildPlan();
        plan.first = new Slot();
        plan.first.task = link;
        plan.first.next = new Slot();
        plan.first.next.task = compile;
        System.out.println(plan.sort() && plan.first.task == compile ? "compile, then link" : "no order");
    }
}
