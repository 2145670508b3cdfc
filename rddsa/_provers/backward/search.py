"""The search for a proof that one site cannot fail.

Cubes flow backward from the site. The proof is complete when each has become impossible or is covered by cubes that
were already followed from the same point: this is induction-iteration. The first cube that can hold in the snapshot
ends the search.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from rddsa._analysis.context import LOCKING, Context
from rddsa._analysis.escapes import Failure
from rddsa._analysis.interpreter import result_variable
from rddsa._analysis.locksets import Guard
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj, Refs, unknown
from rddsa._base.deadline import Deadline
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._provers.backward import products, ranges, texts
from rddsa._provers.backward.cubes import Cube, Simplifier, is_choice, leaves, reads, substitute
from rddsa._provers.backward.generalise import generalisations
from rddsa._provers.backward.scopes import Goal, Scope, Waiter, actuals, dispatched_to, into_callee
from rddsa._provers.backward.transfer import Transfer
from rddsa._provers.backward.worklist import Point, Worklist
from rddsa._provers.prover import Problem

_MAX_CALL_DEPTH, _MAX_UNFOLDINGS, _MAX_NESTING = 12, 2, 4
_MAX_ITERATIONS, _MAX_GUESSES = (24, 4, 3, 2), (12, 6, 0, 0, 0)
"""By the number of guesses that the search is inside."""
_Item = TypeVar("_Item")
_UNLOCKED = -1
"""In place of a node, in a lock's own scope: any moment at which no thread holds that lock."""
_ANY_COUNTERS = "any counters"
"""In place of a point: one guess that is made at each loop of a nest."""


class Reached(Exception):
    """The error condition can hold: at the snapshot if `cube` is given, or else where a future thread starts."""

    def __init__(self, cube: Cube | None) -> None:
        self.cube = cube


class Diverged(Exception):
    """Going round a loop kept adding to its error condition."""


class OutOfTime(Exception):
    """The deadline passed before the search ended."""


class Search:
    """One attempt to refute the failures of a site."""

    def __init__(
        self, problem: Problem, simplifier: Simplifier, holds_in_snapshot: Callable[[Cube], bool], deadline: Deadline
    ) -> None:
        self.has_used_ranges = self.has_skipped_calls = False
        self._forward, self._effects, self._lemmas = problem.forward, problem.effects, problem.lemmas
        self._simplifier, self._holds_in_snapshot, self._deadline = simplifier, holds_in_snapshot, deadline
        self._evaluator = problem.forward.analysis.evaluator
        self._transfer = Transfer(problem)
        self._work = Worklist()
        self._guessing_at: list[Hashable] = []
        self._own_scopes: dict[Context, Scope] = {}
        self._lock_scopes: dict[Obj, Scope] = {}
        self._questions: dict[Hashable, list[Scope]] = {}
        self._followed: dict[Point, list[Cube]] = {}
        self._bad_guesses: set[tuple[Point, Cube]] = set()
        self._undo: list[Callable[[], object]] = []

    def refute(self, failures: Iterable[Failure]) -> None:
        """Returns if none of the failures can happen, and raises otherwise."""
        for failure in failures:
            self._raise_at(self._own_scope(failure.context), failure.node, failure.exceptions, Goal(frozenset()))
        self._drain()

    def refutes_at(self, context: Context, head: int, cube: Cube) -> bool:
        """Whether the cube never holds at this loop head. It is a guess already, so few more are made."""
        self._guessing_at = [(self._own_scope(context), head)] * 2
        return self._refute_guess((self._own_scope(context), head), cube)

    def _own_scope(self, context: Context) -> Scope:
        return self._own_scopes.setdefault(context, Scope(context))

    def _append(self, items: list[_Item], item: _Item) -> None:
        """All that the search learns is appended to lists, so that a failed guess can be taken back."""
        items.append(item)
        self._undo.append(items.pop)

    def _offer(self, scope: Scope, node: int, goal: Goal) -> None:
        """The goal holds before the node."""
        state = self._forward.state(scope.context, node)
        cube = None if state is None else self._simplifier.simplify(goal.cube, state)
        if cube is not None:
            self._work.add((scope, node), Goal(cube, goal.heads))

    def _drain(self) -> None:
        while self._work:
            point, goals = self._work.pop()
            for goal in goals:
                if not self._deadline.has_time():
                    raise OutOfTime
                followed = self._followed.setdefault(point, [])
                if any(cube <= goal.cube for cube in followed):
                    continue
                if not self._closes_cycle(*point):
                    self._follow(point, goal)
                elif self._is_new_at_head(point, goal):
                    self._follow(point, Goal(goal.cube, (*goal.heads, point)))

    # ---- loops and recursion

    def _closes_cycle(self, scope: Scope, node: int) -> bool:
        body = scope.context.body
        is_recursion = node == body.entry and self._effects.is_recursive(scope.context)
        return is_recursion or node == _UNLOCKED or node in body.loop_heads

    def _is_covered(self, point: Point, cube: Cube, others: Iterable[Cube]) -> bool:
        # Any other choice in a covering cube is taken to be the same choice as here, which is only stricter.
        instances = [instance for other in others for instance in ranges.instances(other, cube)]
        covering = [build.not_(build.all_of(instance)) for instance in instances if reads(instance) <= reads(cube)]
        scope, node = point
        lemmas = self._lemmas.get((scope.context, node), ())
        return self._simplifier.is_impossible(cube, self._state(scope, node), *covering, *lemmas)

    def _is_new_at_head(self, point: Point, goal: Goal) -> bool:
        earlier = self._followed[point]
        if self._is_covered(point, goal.cube, earlier):
            return False
        iterations = goal.heads.count(point)
        level = len(self._guessing_at)
        if iterations < _MAX_NESTING and self._is_refuted_for_any_counters(point, goal):
            return False
        if iterations and point not in self._guessing_at:
            if self._is_guessed_about_digits(point, goal.cube):
                return False
            room = _MAX_GUESSES[level + 1 if iterations > 2 else level]
            for guess in self._untried(point, ranges.guesses(goal.cube))[:room]:
                if self._is_covered(point, goal.cube, [guess]) and self._refute_guess(point, guess):
                    self.has_used_ranges = True
                    return False
            guesses = self._untried(point, generalisations(goal.cube, earlier))
            if any(self._refute_guess(point, guess) for guess in guesses[:room]):
                return False
        if iterations >= _MAX_ITERATIONS[level]:
            raise Diverged
        return True

    def _is_refuted_for_any_counters(self, point: Point, goal: Goal) -> bool:
        scope, node = point
        guess = products.for_any_counters(goal.cube, scope.context, node, self._state(scope, node))
        if guess is None or (point, guess) in self._bad_guesses:
            return False
        if _ANY_COUNTERS in self._guessing_at:  # The loops around the first belong to the same guess.
            if not any(other <= guess for other in self._followed[point]):
                self._follow(point, Goal(guess, (*goal.heads, point)))
            return True
        is_first = not self._guessing_at and point not in goal.heads
        return is_first and self._refute_guess(point, guess, _ANY_COUNTERS)

    def _is_guessed_about_digits(self, point: Point, cube: Cube) -> bool:
        for cases in texts.splits(cube) if len(self._guessing_at) < 2 else ():
            is_worth_trying = self._untried(point, cases) == cases and self._is_covered(point, cube, cases)
            if is_worth_trying and all(self._refute_guess(point, case) for case in cases):
                return True
        return False

    def _untried(self, point: Point, guesses: list[Cube]) -> list[Cube]:
        return [guess for guess in guesses if (point, guess) not in self._bad_guesses]

    def _refute_guess(self, point: Point, guess: Cube, level: Hashable = None) -> bool:
        """May lean on the cubes followed so far: they and the guess are then refuted together or not at all."""
        work, mark = self._work, len(self._undo)
        self._work = Worklist()
        self._guessing_at.append(level or point)
        try:
            self._followed.setdefault(point, [])
            self._follow(point, Goal(guess, (point,)))
            self._drain()
        except (Reached, Diverged):
            while len(self._undo) > mark:
                self._undo.pop()()
            self._bad_guesses.add((point, guess))
            return False
        finally:
            self._work = work
            self._guessing_at.pop()
        return True

    # ---- locks

    def _breaks_invariant(self, use: ir.Monitor, goal: Goal, state: State, context: Context) -> bool:
        """Tries to show that what the goal says of guarded places never holds while the lock is free."""
        if use.action != "enter" or not self._transfer.shared_reads(context, goal.cube, state):
            return False
        analysis = self._forward.analysis
        lock = Refs(self._evaluator.value(use.lock, state).objects).single
        # Code that is analysed as another thread's may really run on the thread that holds the lock.
        may_reenter_unseen = analysis.opaque or analysis.heap.hostile or analysis.initial.is_initialising_application
        if lock is None or lock in analysis.irregular_locks or may_reenter_unseen:
            return False
        holding = State(held=frozenset({Guard(use.kind, lock)}))
        cube = frozenset(
            literal
            for literal in goal.cube
            if all(map(is_choice, literal.leaves)) and all(self._effects.is_guarded(r, holding) for r in literal.reads)
        )
        scope = self._lock_scopes.setdefault(lock, Scope(context))
        point, attempt = (scope, _UNLOCKED), (scope, _UNLOCKED - 1)
        if not reads(cube):
            return False
        if attempt in self._guessing_at:
            self._work.add(point, Goal(cube, goal.heads))
            return True
        is_worth_trying = len(self._guessing_at) < 2 and (point, cube) not in self._bad_guesses
        is_known = any(other <= cube for other in self._followed.get(point, ()))
        return is_known or (is_worth_trying and self._refute_guess(point, cube, attempt))

    def _while_unlocked(self, scope: Scope, goal: Goal) -> None:
        """Then it held in the snapshot, or when some thread last gave the lock up."""
        if self._holds_in_snapshot(goal.cube):
            raise Reached(None)
        lock = next(lock for lock, own in self._lock_scopes.items() if own is scope)
        for (context, node), released in self._forward.analysis.releases.items():
            may_be_held = any(hold.subject == lock for hold in self._state(self._own_scope(context), node).entered)
            if may_be_held and self._forward.analysis.types.may_alias(Refs.to(lock), released):
                self._offer(self._own_scope(context), node, goal)

    # ---- one step back

    def _state(self, scope: Scope, node: int) -> State:
        state = State() if node == _UNLOCKED else self._forward.state(scope.context, node)
        assert state is not None
        return state

    def _follow(self, point: Point, goal: Goal) -> None:
        self._append(self._followed[point], goal.cube)
        scope, node = point
        if node == _UNLOCKED:
            self._while_unlocked(scope, goal)
            return
        context = scope.context
        statement = context.body.statements[node]
        if node == context.body.entry:
            self._leave(scope, goal)
        elif isinstance(statement, ir.Catch):
            self._before_handler(scope, node, statement, goal)
        for before in context.body.predecessors[node]:
            state = self._forward.state(context, before)
            statement = context.body.statements[before]
            if state is None:
                continue
            if isinstance(statement, ir.Call) and not statement.spawn:
                self._return_from(scope, before, statement, goal)
            elif not (isinstance(statement, ir.Monitor) and self._breaks_invariant(statement, goal, state, context)):
                keeps_facts = not isinstance(statement, ir.Monitor | ir.Initialise)
                for cube in self._transfer.before(context, before, goal.cube, state):
                    if cube is goal.cube and keeps_facts and len(context.body.predecessors[node]) == 1:
                        self._work.add((scope, before), goal)  # Nothing more is known there than here.
                    else:
                        self._offer(scope, before, Goal(cube, goal.heads))

    def _before_handler(self, scope: Scope, node: int, catch: ir.Catch, goal: Goal) -> None:
        state, cube, where = self._state(scope, node), goal.cube, (scope.context.number, node)
        if catch.target in leaves(cube):
            cube = self._transfer.choose(cube, catch.target, state.values[catch.target], state, where)
        sources = scope.context.caught[node]
        for source in sorted({source for source, _ in sources}):
            self._raise_at(scope, source, frozenset(obj for at, obj in sources if at == source), Goal(cube, goal.heads))

    def _raise_at(self, scope: Scope, node: int, exceptions: frozenset[Obj], goal: Goal) -> None:
        """The goal holds after the statement has raised one of the exceptions."""
        context = scope.context
        match statement := context.body.statements[node]:
            case ir.Check(condition):
                self._offer(scope, node, Goal(goal.cube | {build.not_(condition)}, goal.heads))
            case ir.Throw(value):
                kinds = build.any_of(build.instanceof(value, obj.cls) for obj in exceptions)
                self._offer(scope, node, Goal(goal.cube | {kinds}, goal.heads))
            case ir.Call():
                if node in context.unfollowed:
                    self._offer(scope, node, goal)
                for callee in context.callees[node]:
                    if any(obj in exceptions for _, obj in callee.escaped):
                        self._enter(scope, node, statement, callee, goal, exceptions)
            case _:
                self._offer_over_callees(scope, node, goal)

    # ---- calls

    def _offer_over_callees(self, scope: Scope, node: int, goal: Goal) -> None:
        """The goal holds at some moment after the node's callees have begun."""
        state = self._forward.state(scope.context, node) or State()
        self._offer(scope, node, Goal(self._transfer.forget_written(scope.context, node, goal.cube, state), goal.heads))

    def _return_from(self, scope: Scope, node: int, call: ir.Call, goal: Goal) -> None:
        if node in scope.context.unfollowed:
            for cube in self._transfer.before(scope.context, node, goal.cube, self._state(scope, node)):
                self._offer(scope, node, Goal(cube, goal.heads))
        variables, locations = leaves(goal.cube), {read.payload for read in reads(goal.cube)}
        state = self._state(scope, node)
        if self._transfer.exposed_reads(scope.context, goal.cube, state):
            locations.add(LOCKING)
        for callee in scope.context.callees[node]:
            if self._forward.analysis.exit_state(callee) is None:
                continue
            affects = call.target in variables or not locations.isdisjoint(self._effects.written_by(callee))
            could_test = not variables.isdisjoint(leaves(call.arguments)) or (locations and callee.body.is_application)
            if affects or (callee.escaped and could_test) or callee.body.entry:
                self._enter(scope, node, call, callee, goal, None)
            else:
                self._offer(scope, node, goal)

    def _enter(
        self, scope: Scope, node: int, call: ir.Call, callee: Context, goal: Goal, exceptions: frozenset[Obj] | None
    ) -> None:
        state = self._state(scope, node)
        cube, renaming = into_callee(goal.cube, call, callee, state, self._evaluator, exceptions is None)
        asked = self._questions.setdefault((callee, cube, exceptions), [])
        if not asked:
            is_too_deep = scope.depth >= _MAX_CALL_DEPTH and not callee.body.entry
            if is_too_deep or scope.times_in(callee) >= _MAX_UNFOLDINGS:
                self.has_skipped_calls = True
                self._skip(scope, node, call, callee, goal, exceptions is None)
                return
            self._append(asked, Scope(callee, scope))
            self._start_at_exits(asked[0], Goal(cube, goal.heads), exceptions)
        waiter = Waiter(scope, node, renaming, goal.heads)
        self._append(asked[0].waiters, waiter)
        for answer in asked[0].answers:
            self._deliver(waiter, callee, answer)

    def _skip(self, scope: Scope, node: int, call: ir.Call, callee: Context, goal: Goal, returns: bool) -> None:
        cube, where = goal.cube, (scope.context.number, node)
        if returns and call.target and call.target in leaves(cube):
            summary = self._forward.analysis.exit_state(callee)
            assert summary
            bound = summary.values.get(result_variable(call.target.sort)) or unknown(call.target.sort)
            cube = self._transfer.choose(cube, call.target, bound, self._state(scope, node), where)
        self._offer_over_callees(scope, node, Goal(cube, goal.heads))

    def _start_at_exits(self, scope: Scope, goal: Goal, exceptions: frozenset[Obj] | None) -> None:
        context = scope.context
        if exceptions is not None:
            for node in sorted({node for node, obj in context.escaped if obj in exceptions}):
                self._raise_at(scope, node, frozenset(o for at, o in context.escaped if at == node) & exceptions, goal)
            return
        for node, statement in enumerate(context.body.statements):
            if isinstance(statement, ir.Return):
                result = {result_variable(statement.value.sort): statement.value} if statement.value else {}
                self._offer(scope, node, Goal(substitute(goal.cube, result), goal.heads))

    def _deliver(self, waiter: Waiter, callee: Context, answer: Goal) -> None:
        cube = substitute(answer.cube, waiter.renaming)
        cube |= dispatched_to(self._forward, waiter.scope.context, waiter.node, callee)
        self._offer(waiter.scope, waiter.node, Goal(cube, max(waiter.heads, answer.heads, key=len)))

    def _leave(self, scope: Scope, goal: Goal) -> None:
        context = scope.context
        if goal.cube and self._simplifier.is_impossible(goal.cube, self._state(scope, context.body.entry)):
            return
        if scope.parent:
            self._append(scope.answers, goal)
            for waiter in scope.waiters:
                self._deliver(waiter, context, goal)
            return
        if context.is_spawned or any(self._forward.state(*caller) is None for caller in context.callers):
            raise Reached(None)
        if context in self._forward.threads and self._holds_in_snapshot(goal.cube):
            raise Reached(goal.cube)
        for caller, node in context.callers:
            call = caller.body.statements[node]
            if isinstance(call, ir.Call):
                cube = substitute(goal.cube, actuals(call, context))
                cube |= dispatched_to(self._forward, caller, node, context)
                self._offer(self._own_scope(caller), node, Goal(cube, goal.heads))
            else:
                self._offer_over_callees(self._own_scope(caller), node, goal)
