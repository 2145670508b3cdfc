// live: apart
import java.io.IOException;

public class Shapes {
    static final class Task {
        final int due;
        Task later;
        StringBuilder notes = new StringBuilder();

        Task(int due, Task later) {
            this.due = due;
            this.later = later;
        }
    }

    static Task agenda, archive;

    static Task planned(Task first, int due) {
        if (first == null || due < first.due) {
            return new Task(due, first);
        }
        first.later = planned(first.later, due);
        return first;
    }

    public static void main(String[] args) throws IOException {
        agenda = planned(planned(null, 4), 2);
        archive = new Task(0, args[0].equals("apart") ? null : agenda);
        System.out.println("READY");
        for (int request; (request = System.in.read()) >= 0; ) {
            if (request > 0) {
                agenda = planned(agenda, request);
            } else if (agenda != null) {
                Task done = agenda;
                agenda = done.later;
                done.later = archive;
                done.notes = null;
                archive = done;
            }
            for (Task task = agenda; task != null; task = task.later) {
                assert task.notes != null; // by: shapes
            }
            for (Task task = archive; task != null; task = task.later) {
                assert task.later != task; // by: shapes
                assert task.notes != null; // open: assertion
            }
        }
    }
}
