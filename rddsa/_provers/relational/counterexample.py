"""A counterexample as plain data: the heap before and after, and the statements in between."""

import json
from collections import Counter
from typing import Any, assert_never

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import OBJECT, FieldRef, java_name, parse_signature, simple_name
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.slots import slot_of
from rddsa._provers.relational.heap import EXISTS, NULL, STATICS, Atom, Heap, Value
from rddsa._provers.relational.replay import Event, Run
from rddsa._provers.relational.symbols import short_name
from rddsa._provers.relational.task import Task
from rddsa._provers.relational.universe import ELEMENTS, LENGTH
from rddsa._smt.circuit import TRUE


def describe(task: Task, run: Run) -> dict[str, Any]:
    return _Description(task, run).whole()


class _Description:
    def __init__(self, task: Task, run: Run) -> None:
        self._task, self._universe, self._run = task, task.universe, run
        self._names: dict[Atom, str] = {}
        self._counts = Counter[str]()

    def whole(self) -> dict[str, Any]:
        run, method = self._run, self._universe.method
        given = zip(self._task.property.parameters, run.start.arguments, method.parameters, strict=True)
        arguments = {name: self._value(value, descriptor) for name, value, descriptor in given}
        before = self._heap(run.start.heap)
        (end,) = run.exits.returned + run.exits.thrown
        steps = self._steps()
        ending = {}
        if run.exits.thrown:
            ending = {"thrown": java_name(next(iter(end.value)).name)}
        elif end.value is not None:
            ending = {"result": self._value(end.value, parse_signature(method.ref.descriptor).result)}
        after = self._heap(end.heap)
        story = {"violated": run.violated, "arguments": arguments, "before": before, "steps": steps}
        return {**story, "after": after, **ending}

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
            for ref in self._universe.statics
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
        refs = self._universe.fields_of(atom.name)

        def label(ref: FieldRef) -> str:
            is_hidden = sum(other.name == ref.name for other in refs) > 1
            return f"{simple_name(ref.owner)}@{ref.name}" if is_hidden else ref.name

        return {"fields": {label(ref): self._value(heap[ref][atom], ref.descriptor) for ref in refs}}

    def _steps(self) -> list[dict[str, Any]]:
        """One step for each stretch of the run that stays on a line."""
        steps: list[dict[str, Any]] = []
        last_call = None
        for event in self._run.events:
            body, method = event.call.body, event.call.body.method
            if method is None or method.ref.owner == OBJECT or isinstance(body.statements[event.node], ir.Skip):
                continue
            line = method.line_at(body.offsets[event.node])
            if last_call is not event.call or steps[-1]["line"] != line:
                place = {"method": str(method.ref), "file": method.owner.source_file, "line": line}
                steps.append({**place, "depth": len(event.call.above), "effects": []})
                last_call = event.call
            if effect := self._effect(event):
                steps[-1]["effects"].append(effect)
        return steps

    def _effect(self, event: Event) -> str | None:
        body, values = event.call.body, event.values
        assert body.method and body.method.code

        def show(value: Value, descriptor: str = "") -> str:
            plain = self._value(value, descriptor)
            return plain if isinstance(plain, str) else json.dumps(plain)

        match statement := body.statements[event.node]:
            case ir.Assign(target):
                if (slot := slot_of(target)) is None:
                    return None
                following = next(i.offset for i in body.method.code.instructions if i.offset > body.offsets[event.node])
                local = body.method.code.variable_at(slot, following)
                shown = show(values[0], local.descriptor if local else "")
                return f"{local.name if local else f'local{slot}'} = {shown}"
            case ir.Store(place):
                if place.op == "element":
                    return f"{show(values[0])}[{show(values[1])}] = {show(values[2])}"
                owner = show(values[0]) if place.args else simple_name(place.payload.owner)
                return f"{owner}.{place.payload.name} = {show(values[-1], place.payload.descriptor)}"
            case ir.Call(_, callee):
                if not isinstance(callee, Method) or (callee.ref.owner, callee.ref.name) == (OBJECT, "<init>"):
                    return None
                given = list(map(show, values, callee.parameters))
                receiver = simple_name(callee.ref.owner) if callee.is_static else given.pop(0)
                return f"call {receiver}.{callee.ref.name}({', '.join(given)})"
            case ir.Return():
                result = parse_signature(body.method.ref.descriptor).result
                return f"return {show(values[0], result)}" if values else "return"
            case ir.Throw():
                return f"throw {show(values[0])}"
            case ir.Check(_, exception):
                return None if values[0] == TRUE else f"raise {simple_name(exception)}"
            case ir.Catch():
                return "catch"
            case ir.Skip() | ir.Assume() | ir.Load() | ir.New() | ir.Havoc() | ir.Blind():
                return None
            case ir.Clone() | ir.Initialise() | ir.Monitor() | ir.Opaque():
                return None
            case _:
                assert_never(statement)
