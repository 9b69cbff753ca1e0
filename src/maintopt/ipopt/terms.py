"""Split Pyomo expressions into additive terms, and group the nonlinear ones by shape."""

from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

from maintopt.errors import InputError
from maintopt.ipopt.kinds import (
    CONSTANT,
    DIVISION,
    KIND_OF_CLASS,
    NAMED,
    NEGATION,
    PRODUCT,
    SUM,
    VARIABLE,
    definition_of,
    is_number,
    kind_of,
    number_of,
)
from maintopt.ipopt.tape import Tape, record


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
        known_kind = KIND_OF_CLASS.get
        pending = [(expression, 1.0)]
        # A name that is met again waits, so that a recurrence is not expanded along every path.
        met: set[int] = set()
        waiting: dict[int, tuple[Any, float]] = {}
        while pending or waiting:
            if not pending:
                pending, waiting = [*waiting.values()], {}
            node, weight = pending.pop()
            kind = known_kind(type(node)) or kind_of(node)
            if kind is SUM:
                pending += zip(reversed(node.args), repeat(weight))
            elif kind is PRODUCT and type(node.args[0]) is float:
                factor, operand = node.args
                pending.append((operand, weight * factor))
            elif kind is PRODUCT and is_number(node.args[0]):
                pending.append((node.args[1], weight * number_of(node.args[0])))
            elif kind is PRODUCT and is_number(node.args[1]):
                pending.append((node.args[0], weight * number_of(node.args[1])))
            elif kind is DIVISION and is_number(node.args[1]):
                divisor = number_of(node.args[1])
                if divisor == 0:
                    raise InputError(f"it divides by {node.args[1]}, which is zero.")
                pending.append((node.args[0], weight / divisor))
            elif kind is NEGATION:
                pending.append((node.args[0], -weight))
            elif kind is NAMED:
                if (identity := id(node)) in met:
                    definition, earlier = waiting.get(identity) or (node.expr, 0.0)
                    waiting[identity] = definition, earlier + weight
                else:
                    met.add(identity)
                    pending.append((definition_of(node), weight))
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
            tape, columns, numbers = record(node, self._column)
            group = self.groups.get(tape) or self.groups.setdefault(tape, Group())
            group.terms.append(term)
            group.columns += columns
            group.numbers += numbers
        return term
