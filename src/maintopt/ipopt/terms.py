"""Split Pyomo expressions into additive terms, and group the nonlinear terms by their form.

This is the hot path for large models, so the loops are flat and bind what they use to locals.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import repeat
from typing import Any

from pyomo.core import expr as nodes
from pyomo.core import is_fixed

from maintopt.errors import InputError
from maintopt.ipopt.constants import Constants
from maintopt.ipopt.tapes import FUNCTIONS, NUMBER_SLOT, VARIABLE_SLOT, Tape


class Kind(Enum):
    """What a node of a Pyomo expression is. It is worked out once for each class of node."""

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


# Looking a member up on its Enum would double the time spent on each node.
CONSTANT, VARIABLE, NAMED, SUM, PRODUCT, DIVISION, POWER, NEGATION, FUNCTION, OTHER = Kind

_OPERATIONS = (
    (nodes.SumExpression, SUM),
    (nodes.ProductExpression, PRODUCT),
    (nodes.DivisionExpression, DIVISION),
    (nodes.PowExpression, POWER),
    (nodes.NegationExpression, NEGATION),
    (nodes.UnaryFunctionExpression, FUNCTION),
)
_KIND_OF_CLASS: dict[type, Kind] = {}


def _kind_of(node: Any) -> Kind:
    return _KIND_OF_CLASS.get(type(node)) or _KIND_OF_CLASS.setdefault(type(node), _classify(node))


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


def _is_number(node: Any) -> bool:
    kind = _KIND_OF_CLASS.get(type(node)) or _kind_of(node)
    while kind is NAMED:
        kind = _kind_of(node := _definition_of(node))
    return kind is CONSTANT or (kind is VARIABLE and node.fixed)


def _definition_of(named: Any) -> Any:
    if named.expr is None:
        raise InputError.at("", f'the expression "{named.name}" is empty.', "Give it a value.")
    return named.expr


@dataclass
class TermGroup:
    """The terms that share a tape. `columns` and `numbers` fill its slots, term after term."""

    terms: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)


@dataclass
class Triplets:
    """A sparse matrix in coordinate form. Triplets at the same place add up."""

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
        self.linear = Triplets()
        self.weights = Triplets()
        self.groups: dict[Tape, TermGroup] = {}
        # Holding the terms keeps their ids from being reused.
        self.nonlinear: list[Any] = []
        self._term_of: dict[int, int] = {}
        self._column_of: dict[int, int] = {}
        self._number_of = Constants().number_of

    def add_row(self, expression: Any) -> None:
        """Add a row, expanding its sums, negations, constant factors and named expressions."""
        row, constant = len(self.constants), 0.0
        known_kind, number_of = _KIND_OF_CLASS.get, self._number_of
        pending = [(expression, 1.0)]
        # A sum that is met again waits and collects its weights, so that a recurrence is not
        # expanded along every path.
        met: set[int] = set()
        waiting: dict[int, tuple[Any, float]] = {}
        while pending or waiting:
            if not pending:
                pending, waiting = [*waiting.values()], {}
                met.difference_update(id(node) for node, _ in pending)
            node, weight = pending.pop()
            kind = known_kind(type(node)) or _kind_of(node)
            if kind is SUM:
                if (identity := id(node)) in met:
                    waiting[identity] = node, waiting.get(identity, (node, 0.0))[1] + weight
                else:
                    met.add(identity)
                    pending += zip(reversed(node.args), repeat(weight))
            elif kind is PRODUCT and type(node.args[0]) is float:
                factor, operand = node.args
                pending.append((operand, weight * factor))
            elif kind is PRODUCT and _is_number(node.args[0]):
                pending.append((node.args[1], weight * number_of(node.args[0])))
            elif kind is PRODUCT and _is_number(node.args[1]):
                pending.append((node.args[0], weight * number_of(node.args[1])))
            elif kind is DIVISION and _is_number(node.args[1]):
                divisor = number_of(node.args[1])
                if divisor == 0 and weight != 0:
                    raise InputError.at(
                        "",
                        f"it divides by {node.args[1]}, which is zero.",
                        "Check the parameters and fixed variables in it.",
                    )
                pending.append((node.args[0], weight and weight / divisor))
            elif kind is NEGATION:
                pending.append((node.args[0], -weight))
            elif kind is NAMED:
                pending.append((_definition_of(node), weight))
            elif kind is CONSTANT or (kind is VARIABLE and node.fixed):
                constant += weight * number_of(node)
            elif kind is VARIABLE:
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
            tape, columns, numbers = _record_tape(node, self._column, self._number_of)
            group = self.groups.get(tape) or self.groups.setdefault(tape, TermGroup())
            group.terms.append(term)
            group.columns += columns
            group.numbers += numbers
        return term


def _record_tape(
    term: Any, column_of: Callable[[Any], int], number_of: Callable[[Any], float]
) -> tuple[Tape, list[int], list[float]]:
    """A term's tape, and the variables and numbers that fill its slots. It needs no recursion."""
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
            tape.append(NUMBER_SLOT)
            numbers.append(node)
            continue
        identity = id(node)
        if identity in position_of:
            tape.append(position_of[identity])
            continue
        kind = known_kind(node_class) or _kind_of(node)
        if kind is CONSTANT:
            tape.append(NUMBER_SLOT)
            numbers.append(number_of(node))
            continue
        position_of[identity] = len(tape)
        if kind is PRODUCT:
            tape.append("*")
            pending += node.args
        elif kind is SUM:
            operands = node.args
            tape.append(~len(operands))
            pending += operands
        elif kind is VARIABLE and not node.fixed:
            tape.append(VARIABLE_SLOT)
            columns.append(column_of(node))
        elif kind is FUNCTION and (name := node.getname()) in FUNCTIONS:
            tape.append(name)
            pending += node.args
        elif kind is DIVISION:
            tape.append("/")
            pending += node.args
        elif kind is POWER:
            tape.append("**")
            pending += node.args
        elif kind is NEGATION:
            tape.append("-")
            pending += node.args
        elif kind is NAMED:
            pending.append(_definition_of(node))
        elif isinstance(node, nodes.Expr_ifExpression) and is_fixed(node.args[0]):
            pending.append(node.args[1 if number_of(node.args[0]) else 2])
        elif node.is_fixed():
            tape.append(NUMBER_SLOT)
            numbers.append(number_of(node))
        else:
            what = (
                "an external function"
                if isinstance(node, nodes.ExternalFunctionExpression)
                else node.getname()
            )
            raise InputError.at(
                "",
                f"{what} of a free variable is not supported, because IPOPT needs derivatives.",
                "Use arithmetic, powers, abs and Pyomo's smooth functions.",
            )
    return tuple(tape), columns, numbers
