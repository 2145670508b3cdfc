import java.io.IOException;

public class CutChain {
    static final class Node {
        int value;
        Node next;

        Node(Node next) {
            this.next = next;
        }
    }

    static Node top = new Node(new Node(new Node(null)));
    static int size = 3;

    static void cutBelow(Node node) {
        if (node != null && node.next != null) {
            node.next.next = null;
        }
    }

    public static void main(String[] args) throws IOException {
        System.out.println("READY");
        for (int verb; (verb = System.in.read()) >= 0; ) {
            if (verb == 'c') {
                cutBelow(top);
            } else if (size > 0) {
                top = top.next; // open: null
                size--;
            }
        }
    }
}
