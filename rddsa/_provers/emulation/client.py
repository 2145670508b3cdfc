"""The one client of a run: the bytes that it sends, and where it sends them."""

from dataclasses import dataclass, field

STDIN = -1
"""As a destination. Any other is the position of a listener among those that the run has met."""


@dataclass(eq=False)
class Wire:
    """A connection or standard input, as the program sees it. Without data its peer stays silent for good."""

    data: bytes | None = None
    position: int = 0
    is_closed: bool = False
    is_output_shut: bool = False
    is_blocking: bool = True
    reads_at_end: int = 0
    polled_at: set[int] = field(default_factory=set)
    """The positions at which the program has looked for bytes without waiting."""

    @property
    def left(self) -> int:
        return len(self.data or b"") - self.position


@dataclass(eq=False)
class Listener:
    """A server socket or its channel."""

    port: int | None = None
    is_bound: bool = True
    is_closed: bool = False
    is_blocking: bool = True
    pending: Wire | None = None


class Client:
    """Sends all its bytes in one write, ends its output, and reads whatever comes back."""

    def __init__(self, destination: int, data: bytes) -> None:
        self.destination = destination
        self.wire = Wire(data)
        self.stdin = self.wire if destination == STDIN else Wire()
        self.listeners: list[Listener] = []
        self.has_connected = False
        self.is_stdin_read = False

    def connect(self) -> bool:
        """Answers whether there is a new connection."""
        if self.has_connected or not 0 <= self.destination < len(self.listeners):
            return False
        listener = self.listeners[self.destination]
        if listener.is_bound and not listener.is_closed:
            listener.pending, self.has_connected = self.wire, True
        return self.has_connected
