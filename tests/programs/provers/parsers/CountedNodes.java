import java.io.IOException;

public class CountedNodes {
    static final class Node {
        int value;
        Node next;
    }

    static final class Stack {
        Node top;
        int size;

        void push(int value) {
            Node node = new Node();
            node.value = value;
            node.next = top;
            top = node;
            size++;
        }

        int pop() {
            if (size <= 0) {
                return -1;
            }
            int value = top.value;
            top = top.next;
            size--;
            return value;
        }

        int second() {
            return size >= 2 ? top.next.value : -1;
        }

        int third() {
            return size >= 2 ? top.next.next.value : -1; // open: null
        }
    }

    static void unlink(Node node) {
        node.next = null;
    }

    static int throughAnAlias(boolean cuts) {
        Node last = new Node();
        Node first = new Node();
        first.next = last;
        Node same = first;
        if (cuts) {
            unlink(first);
        }
        return same.next.value; // open: null
    }

    public static void main(String[] args) throws IOException {
        while (System.in.read() >= 0) {
            Stack stack = new Stack();
            for (int verb; (verb = System.in.read()) > 0; ) {
                switch (verb) {
                    case 'p' -> stack.pop();
                    case '2' -> stack.second();
                    case '3' -> stack.third();
                    case 'a' -> throughAnAlias(System.in.read() > 0);
                    default -> stack.push(verb);
                }
            }
        }
    }
}
