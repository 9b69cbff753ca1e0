"""What kind of thing each node of a Pyomo expression is, looked up once for each class."""

from enum import Enum, auto
from typing import Any

from pyomo.core import expr as nodes
from pyomo.core import value

from maintopt.errors import InputError


class Kind(Enum):
    CONSTANT = auto()
    VARIABLE = auto()
    NAMED = auto()
    SUM = auto()
    PRODUCT = auto()
    DIVISION = auto()
    POWER = auto()
    NEGATION = auto()
    FUNCTION = auto()
    OTHER = auto()


# Looking a member up on its Enum costs as much as the rest of a node.
CONSTANT, VARIABLE, NAMED, SUM, PRODUCT, DIVISION, POWER, NEGATION, FUNCTION, OTHER = Kind

_OPERATIONS = (
    (nodes.SumExpression, SUM),
    (nodes.ProductExpression, PRODUCT),
    (nodes.DivisionExpression, DIVISION),
    (nodes.PowExpression, POWER),
    (nodes.NegationExpression, NEGATION),
    (nodes.UnaryFunctionExpression, FUNCTION),
)
KIND_OF_CLASS: dict[type, Kind] = {}


def kind_of(node: Any) -> Kind:
    return KIND_OF_CLASS.get(type(node)) or KIND_OF_CLASS.setdefault(type(node), _classify(node))


def _classify(node: Any) -> Kind:
    if not hasattr(node, "is_potentially_variable"):
        return CONSTANT
    if node.is_named_expression_type():
        return NAMED
    if not node.is_potentially_variable():
        return CONSTANT
    if node.is_variable_type():
        return VARIABLE
    return next((kind for base, kind in _OPERATIONS if isinstance(node, base)), OTHER)


def is_number(node: Any) -> bool:
    kind = KIND_OF_CLASS.get(type(node)) or kind_of(node)
    return kind is CONSTANT or (kind is VARIABLE and node.fixed)


def number_of(node: Any) -> float:
    if type(node) is float:
        return node
    try:
        return float(value(node, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(
            f"{node} has no real value. Check the parameters and fixed variables in it."
        ) from None


def definition_of(named: Any) -> Any:
    if named.expr is None:
        raise InputError(f'the expression "{named.name}" is empty. Give it a value.')
    return named.expr
