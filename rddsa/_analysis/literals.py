"""Abstract values as constant terms, and back."""

from rddsa._analysis.values import ONLY_NULL, Origin, Refs, Value, class_value, text_value
from rddsa._domains.floats import FloatRange
from rddsa._domains.interval import Interval
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term


def as_constant(value: Value, sort: str) -> Term | None:
    if isinstance(value, Interval):
        return None if value.constant is None else build.const(value.low, sort)
    if isinstance(value, FloatRange):
        return build.const(value.low, sort) if value.low == value.high != 0 and not value.nan else None
    if only := value.single:
        return build.class_object(str(only.key)) if only.origin == Origin.CLASS else build.one_object(only.base)
    return build.NULL if value == ONLY_NULL else None


def within(term: Term, value: Value) -> list[Term]:
    """Literals which say that the term has this abstract value, as far as literals can."""
    if isinstance(value, Refs):
        if len(value.objects) <= 16 and all(obj.is_single for obj in value.objects):
            named = [as_constant(Refs.to(obj), term.sort) for obj in value.objects]
            is_null = build.eq(term, build.NULL) if value.null else build.FALSE
            return [build.any_of([is_null, *(build.eq(term, constant) for constant in named if constant)])]
        return [] if value.null else [build.ne(term, build.NULL)]
    low, high = build.const(value.low, term.sort), build.const(value.high, term.sort)
    if isinstance(value, FloatRange):
        if value.nan:
            return [build.not_(build.lt(term, low)), build.not_(build.lt(high, term))]
        return [build.le(low, term), build.le(term, high)]
    smallest, largest = RANGES[term.sort]
    literals = []
    if value.low > smallest:
        literals.append(build.le(low, term))
    if value.high < largest:
        literals.append(build.le(term, high))
    if value.skips_zero:
        literals.append(build.ne(term, build.const(0, term.sort)))
    return literals


def reference_value(term: Term) -> Refs | None:
    """None unless the term is a constant reference."""
    match term.op:
        case "null":
            return ONLY_NULL
        case "text":
            return text_value(term.payload)
        case "class":
            return class_value(term.payload)
        case "object":
            return Refs.to(term.payload)
    return None
