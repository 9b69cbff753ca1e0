"""Split Pyomo expressions into additive terms, and group the nonlinear ones by shape.

A shape is a term with its numbers and variables left as slots. It is written as a tape: one token
for each node, parents first and then their operands from right to left.

    "number", "variable"    the next slot of that kind
    "*", "exp", ...         an operation
    ~n (negative)           a sum of n operands
    i (zero or more)        the node at position i again

This is the hot path for large models, so the loops are flat and bind what they use to locals.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import repeat
from typing import Any

from pyomo.core import expr as nodes
from pyomo.core import is_fixed, value

from maintopt.errors import InputError

Tape = tuple[str | int, ...]

NUMBER, VARIABLE = "number", "variable"
FUNCTIONS = frozenset(
    {"abs", "exp", "log", "log10", "sqrt"}
    | {"sin", "cos", "tan", "asin", "acos", "atan"}
    | {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
)


class _Kind(Enum):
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
_CONSTANT, _VARIABLE, _NAMED, _SUM, _PRODUCT, _DIVISION, _POWER, _NEGATION, _FUNCTION, _OTHER = (
    _Kind
)

_OPERATIONS = (
    (nodes.SumExpression, _SUM),
    (nodes.ProductExpression, _PRODUCT),
    (nodes.DivisionExpression, _DIVISION),
    (nodes.PowExpression, _POWER),
    (nodes.NegationExpression, _NEGATION),
    (nodes.UnaryFunctionExpression, _FUNCTION),
)
_KIND_OF_CLASS: dict[type, _Kind] = {}


@dataclass
class Group:
    """The terms that share a shape. `columns` and `numbers` fill its slots, term after term."""

    terms: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)


@dataclass
class Entries:
    """A sparse matrix under construction. Entries at the same place add up."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def add(self, row: int, column: int, entry: float) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(entry)


class Terms:
    """Rows of the form `constants + linear @ variables + weights @ nonlinear terms`."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.constants: list[float] = []
        self.linear = Entries()
        self.weights = Entries()
        self.groups: dict[Tape, Group] = {}
        # Holding the terms keeps their ids from being reused.
        self.nonlinear: list[Any] = []
        self._term_of: dict[int, int] = {}
        self._column_of: dict[int, int] = {}

    def add_row(self, expression: Any) -> None:
        """Split an expression through its sums, negations, constant factors and names."""
        row, constant = len(self.constants), 0.0
        known_kind = _KIND_OF_CLASS.get
        pending = [(expression, 1.0)]
        # A name that is met again waits, so that a recurrence is not expanded along every path.
        met: set[int] = set()
        waiting: dict[int, tuple[Any, float]] = {}
        while pending or waiting:
            if not pending:
                pending, waiting = [*waiting.values()], {}
            node, weight = pending.pop()
            kind = known_kind(type(node)) or _kind(node)
            if kind is _SUM:
                pending += zip(reversed(node.args), repeat(weight))
            elif kind is _PRODUCT and type(node.args[0]) is float:
                factor, operand = node.args
                pending.append((operand, weight * factor))
            elif kind is _PRODUCT and _is_number(node.args[0]):
                pending.append((node.args[1], weight * _number(node.args[0])))
            elif kind is _PRODUCT and _is_number(node.args[1]):
                pending.append((node.args[0], weight * _number(node.args[1])))
            elif kind is _DIVISION and _is_number(node.args[1]):
                divisor = _number(node.args[1])
                if divisor == 0:
                    raise InputError(f"it divides by {node.args[1]}, which is zero.")
                pending.append((node.args[0], weight / divisor))
            elif kind is _NEGATION:
                pending.append((node.args[0], -weight))
            elif kind is _NAMED:
                if (identity := id(node)) in met:
                    definition, earlier = waiting.get(identity) or (node.expr, 0.0)
                    waiting[identity] = definition, earlier + weight
                else:
                    met.add(identity)
                    pending.append((_definition(node), weight))
            elif kind is _CONSTANT or (kind is _VARIABLE and node.fixed):
                constant += weight * _number(node)
            elif kind is _VARIABLE:
                self.linear.add(row, self._column(node), weight)
            else:
                self.weights.add(row, self._term(node), weight)
        self.constants.append(constant)

    def _column(self, variable: Any) -> int:
        column = self._column_of.get(id(variable))
        if column is None:
            column = self._column_of[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return column

    def _term(self, node: Any) -> int:
        term = self._term_of.get(id(node))
        if term is None:
            term = self._term_of[id(node)] = len(self.nonlinear)
            self.nonlinear.append(node)
            tape, columns, numbers = self._walk(node)
            group = self.groups.get(tape) or self.groups.setdefault(tape, Group())
            group.terms.append(term)
            group.columns += columns
            group.numbers += numbers
        return term

    def _walk(self, term: Any) -> tuple[Tape, list[int], list[float]]:
        """Reduce a term to its shape and the contents of its slots, without recursion."""
        tape: list[str | int] = []
        columns: list[int] = []
        numbers: list[float] = []
        position_of: dict[int, int] = {}
        known_kind = _KIND_OF_CLASS.get
        pending = [term]
        while pending:
            node = pending.pop()
            node_class = type(node)
            if node_class is float or node_class is int:
                tape.append(NUMBER)
                numbers.append(node)
                continue
            identity = id(node)
            if identity in position_of:
                tape.append(position_of[identity])
                continue
            kind = known_kind(node_class) or _kind(node)
            if kind is _CONSTANT:
                tape.append(NUMBER)
                numbers.append(_number(node))
                continue
            position_of[identity] = len(tape)
            if kind is _PRODUCT:
                tape.append("*")
                pending += node.args
            elif kind is _SUM:
                operands = node.args
                tape.append(~len(operands))
                pending += operands
            elif kind is _VARIABLE and not node.fixed:
                tape.append(VARIABLE)
                columns.append(self._column(node))
            elif kind is _FUNCTION and (name := node.getname()) in FUNCTIONS:
                tape.append(name)
                pending += node.args
            elif kind is _DIVISION:
                tape.append("/")
                pending += node.args
            elif kind is _POWER:
                tape.append("**")
                pending += node.args
            elif kind is _NEGATION:
                tape.append("-")
                pending += node.args
            elif kind is _NAMED:
                pending.append(_definition(node))
            elif isinstance(node, nodes.Expr_ifExpression) and is_fixed(node.args[0]):
                pending.append(node.args[1 if _number(node.args[0]) else 2])
            elif node.is_fixed():
                tape.append(NUMBER)
                numbers.append(_number(node))
            else:
                what = (
                    "an external function"
                    if isinstance(node, nodes.ExternalFunctionExpression)
                    else node.getname()
                )
                raise InputError(
                    f"{what} of a free variable is not supported, because IPOPT needs "
                    "derivatives. Use arithmetic, powers, abs and Pyomo's smooth functions."
                )
        return tuple(tape), columns, numbers


def _kind(node: Any) -> _Kind:
    return _KIND_OF_CLASS.get(type(node)) or _KIND_OF_CLASS.setdefault(type(node), _classify(node))


def _classify(node: Any) -> _Kind:
    if not hasattr(node, "is_potentially_variable"):
        return _CONSTANT
    if node.is_named_expression_type():
        return _NAMED
    if not node.is_potentially_variable():
        return _CONSTANT
    if node.is_variable_type():
        return _VARIABLE
    return next((kind for base, kind in _OPERATIONS if isinstance(node, base)), _OTHER)


def _is_number(node: Any) -> bool:
    kind = _KIND_OF_CLASS.get(type(node)) or _kind(node)
    return kind is _CONSTANT or (kind is _VARIABLE and node.fixed)


def _number(node: Any) -> float:
    if type(node) is float:
        return node
    try:
        return float(value(node, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(
            f"{node} has no real value. Check the parameters and fixed variables in it."
        ) from None


def _definition(named: Any) -> Any:
    if named.expr is None:
        raise InputError(f'the expression "{named.name}" is empty. Give it a value.')
    return named.expr
