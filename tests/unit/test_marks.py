import random

from rddsa._base.marks import Marks, bits


def test_bits_are_the_members():
    assert list(bits(0b101001)) == [0b1, 0b1000, 0b100000]


def least_marking(rules):
    marking = [0] * 6
    while True:
        before = list(marking)
        for kind, source, target, first, second in rules:
            if kind == "add":
                marking[target] |= first
            elif kind == "copy":
                marking[target] |= marking[source] & first
            elif marking[source] & first:
                marking[target] |= second
        if marking == before:
            return marking


def test_the_order_of_the_rules_plays_no_part():
    chance = random.Random(1)
    for _ in range(200):
        kinds = chance.choices(("add", "copy", "trigger"), (1, 4, 3), k=12)
        rules = [(kind, *chance.choices(range(6), k=2), *chance.choices(range(32), k=2)) for kind in kinds]
        marks = Marks()
        for kind, source, target, first, second in rules:
            if kind == "add":
                marks.add(target, first)
            elif kind == "copy":
                marks.copy(source, target, first)
            else:
                marks.trigger(source, first, target, second)
        assert [marks[slot] for slot in range(6)] == least_marking(rules)
