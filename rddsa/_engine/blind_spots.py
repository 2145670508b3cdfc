"""Making a list of blind spots short enough to read."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from rddsa._report.text import counted

_MISSING = re.compile(r"class ((?:[^. ]+\.){1,3})\S+ is not on the class path")


def one_per_cause(blind_spots: Iterable[str]) -> Iterator[str]:
    """Each is a place and a cause. The first place stands for all with its cause, or that miss the same library."""
    places = defaultdict(list)
    for spot in sorted(blind_spots):
        cause = spot.partition("): ")[2] or spot
        library = _MISSING.fullmatch(cause)
        places[library[1] if library else cause].append(spot)
    for key, (first, *others) in places.items():
        classes = f", for classes in {key}*" if key.endswith(".") else ""
        yield f"{first} (and at {counted(len(others), 'more place')}{classes})" if others else first
