"""Which program a seed stands for, and how it is run and judged."""

import random
from dataclasses import dataclass

from tests.soundness.containers import Containers
from tests.soundness.corners import Corners
from tests.soundness.generator import Generator
from tests.soundness.links import Links

FAMILIES = (Generator, Containers, Links, *[Corners] * 37)
"""Seeds take turns. A program of the first three costs several times as much as one of the last."""
_MOST_READS = 5


@dataclass(frozen=True)
class Subject:
    """A program under test. It is the class `P<seed>`, with all others nested in it."""

    seed: int
    family: type
    source: str
    arguments: tuple[str, ...]
    script: bytes | None
    """The input along which snapshots are taken, a bit for each read. None if races may decide what the program does
    after its first read, so that only the snapshot there can be held against other runs."""
    count_caught: bool

    @property
    def name(self):
        return f"P{self.seed}"

    def lines_with(self, *texts):
        return {n for n, line in enumerate(self.source.splitlines(), 1) if any(text in line for text in texts)}


def subject_for(seed, family=None):
    family = family or FAMILIES[seed % len(FAMILIES)]
    generator, dice = family(seed), random.Random(f"subject {seed}")
    source, arguments = generator.generate(), tuple(generator.arguments())
    if family is not Corners:
        return Subject(seed, family, source, arguments, None, dice.random() < 0.75)
    script = bytes(dice.getrandbits(1) for _ in range(_MOST_READS))
    return Subject(
        seed, family, source, arguments, script, dice.random() < (0.4 if generator.has("exceptions") else 0.9)
    )
