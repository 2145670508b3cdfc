"""Error conditions with a product, such as `row * width + column`, in which a loop's counters take part.

Such a condition never settles by going round the loop. But the loop's own tests often bound the counters well enough,
so it is worth asking whether any values of them at all can meet it.
"""

from rddsa._analysis.context import Context
from rddsa._analysis.state import State
from rddsa._domains.fixpoint import closure
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, by_age
from rddsa._provers.backward.cubes import Cube, fresh_choice, leaves, substitute
from rddsa._smt.product_axioms import products_in


def _assigned_in_loop(body: Body, head: int) -> set[Term | None]:
    inside = closure([head], lambda node: (p for p in body.predecessors[node] if body.rank[p] > body.rank[head]))
    return {ir.defined_by(body.statements[node]) for node in inside}


def for_any_counters(cube: Cube, context: Context, head: int, state: State) -> Cube | None:
    """A cube that covers this one and has none of the integers that the loop assigns. None if that is of no use."""
    if head not in context.body.loop_heads or not products_in(cube):
        return None
    counters = [leaf for leaf in leaves(cube) & _assigned_in_loop(context.body, head) if build.is_integer(leaf)]
    in_products = leaves(literal for literal in cube if products_in([literal]))
    cube = frozenset(literal for literal in cube if literal.leaves.intersection(counters) <= in_products)
    for counter in sorted(in_products.intersection(counters), key=by_age):
        choice = fresh_choice(cube, (context.number, head, counter), counter.sort, state.values.get(counter))
        cube = substitute(cube, {counter: choice})
    return cube if counters else None
