"""A counterexample as plain data: the heap before and after, and the statements in between."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from rddsa._classfile.model import Method
from rddsa._classfile.names import FieldRef, java_name, parse_signature, simple_name
from rddsa._ir import statements as ir
from rddsa._ir.slots import slot_of
from rddsa._solver.circuit import TRUE
from rddsa._specs.heap import EXISTS, NULL, STATICS, Atom, Heap, Value
from rddsa._specs.problem import Problem
from rddsa._specs.replay import Event, Run
from rddsa._specs.vocabulary import short_name
from rddsa._specs.world import ELEMENTS, LENGTH


def describe(problem: Problem, run: Run) -> dict[str, Any]:
    return _Description(problem, run).whole()


def spell(value: object) -> str:
    """A value of the description, as Java would write it."""
    if isinstance(value, list):
        return f"[{', '.join(map(spell, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


class _Description:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._world, self._run = problem, problem.world, run
        self._names: dict[Atom, str] = {}
        self._counts = Counter[str]()

    def whole(self) -> dict[str, Any]:
        run, method = self._run, self._world.method
        given = zip(self._problem.property.parameters, run.start.arguments, method.parameters, strict=True)
        arguments = {name: self._value(value, descriptor) for name, value, descriptor in given}
        before = self._heap(run.start.heap)
        (end,) = run.exits.returned + run.exits.thrown
        steps = list(self._steps())
        ending = {}
        if run.exits.thrown:
            ending = {"thrown": java_name(next(iter(end.value)).name)}
        elif end.value is not None:
            ending = {"result": self._value(end.value, parse_signature(method.ref.descriptor).result)}
        after = self._heap(end.heap)
        return {
            "violated": run.violated,
            "arguments": arguments,
            "before": before,
            "steps": steps,
            "after": after,
            **ending,
        }

    def _name(self, atom: Atom) -> str:
        if atom.text is not None:
            return json.dumps(atom.text)
        if atom not in self._names:
            name = short_name(atom.name)
            self._counts[name] += 1
            self._names[atom] = f"{name}#{self._counts[name]}"
        return self._names[atom]

    def _value(self, value: Value, descriptor: str = "") -> Any:
        if isinstance(value, dict):
            (atom,) = value
            return None if atom is NULL else self._name(atom)
        number = self._run.circuit.value(value)
        return bool(number) if descriptor == "Z" else number

    def _heap(self, heap: Heap) -> dict[str, Any]:
        """Objects come in the order in which they are first mentioned."""
        statics = {
            f"{java_name(ref.owner)}.{ref.name}": self._value(heap[ref][STATICS], ref.descriptor)
            for ref in self._world.statics
        }
        waiting = dict.fromkeys(atom for atom, bit in heap[EXISTS].items() if bit == TRUE and atom.text is None)
        objects = {}
        while waiting:
            atom = next((named for named in self._names if named in waiting), next(iter(waiting)))
            del waiting[atom]
            name = self._name(atom)
            objects[name] = {"class": java_name(atom.name), **self._content(heap, atom)}
        return {"statics": statics, "objects": objects}

    def _content(self, heap: Heap, atom: Atom) -> dict[str, Any]:
        if atom.name[0] == "[":
            cells = heap[ELEMENTS][atom][: self._run.circuit.value(heap[LENGTH][atom])]
            return {"elements": [self._value(cell, atom.name[1:]) for cell in cells]}
        refs = self._world.fields_of(atom.name)

        def label(ref: FieldRef) -> str:
            is_hidden = sum(other.name == ref.name for other in refs) > 1
            return f"{simple_name(ref.owner)}@{ref.name}" if is_hidden else ref.name

        return {"fields": {label(ref): self._value(heap[ref][atom], ref.descriptor) for ref in refs}}

    def _steps(self) -> Iterator[dict[str, Any]]:
        """One step for each stretch of the run that stays on a line."""
        step: dict[str, Any] = {}
        last = None
        for event in self._run.events:
            body, method = event.call.body, event.call.body.method
            if (
                method is None
                or method.ref.owner == "java/lang/Object"
                or isinstance(body.statements[event.node], ir.Skip)
            ):
                continue
            line = method.line_at(body.offsets[event.node])
            if last is None or last[0] is not event.call or last[1] != line:
                yield from [step] if step else []
                place = {"method": str(method.ref), "file": method.owner.source_file, "line": line}
                step, last = {**place, "depth": len(event.call.above), "effects": []}, (event.call, line)
            step["effects"] += filter(None, [self._effect(event)])
        yield from [step] if step else []

    def _effect(self, event: Event) -> str | None:
        body, values = event.call.body, event.values
        assert body.method and body.method.code

        def show(value: Value, descriptor: str = "") -> str:
            return spell(self._value(value, descriptor))

        match body.statements[event.node]:
            case ir.Assign(target) if (slot := slot_of(target)) is not None:
                following = next(i.offset for i in body.method.code.instructions if i.offset > body.offsets[event.node])
                local = body.method.code.variable_at(slot, following)
                return (
                    f"{local.name if local else f'local{slot}'} = {show(values[0], local.descriptor if local else '')}"
                )
            case ir.Store(place) if place.op == "element":
                return f"{show(values[0])}[{show(values[1])}] = {show(values[2])}"
            case ir.Store(place):
                owner = show(values[0]) if place.args else simple_name(place.payload.owner)
                return f"{owner}.{place.payload.name} = {show(values[-1], place.payload.descriptor)}"
            case ir.Call(_, Method() as callee) if callee.ref[:2] != ("java/lang/Object", "<init>"):
                shown = list(map(show, values, callee.parameters))
                receiver = simple_name(callee.ref.owner) if callee.is_static else shown.pop(0)
                return f"call {receiver}.{callee.ref.name}({', '.join(shown)})"
            case ir.Return():
                return " ".join(
                    ["return", *(show(v, parse_signature(body.method.ref.descriptor).result) for v in values)]
                )
            case ir.Throw():
                return f"throw {show(values[0])}"
            case ir.Check(_, exception) if values[0] != TRUE:
                return f"raise {simple_name(exception)}"
            case ir.Catch():
                return "catch"
        return None
