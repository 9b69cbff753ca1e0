"""The shape of a nonlinear term.

A shape is a term with its numbers and variables left as slots. It is written as a tape: one token
for each node, parents first and then their operands from right to left.

    "number", "variable"    the next slot of that kind
    "*", "exp", ...         an operation
    ~n (negative)           a sum of n operands
    i (zero or more)        the node at position i again

This is the hot path for large models, so the loops are flat and bind what they use to locals.
"""

from collections.abc import Callable
from typing import Any

from pyomo.core import expr as nodes
from pyomo.core import is_fixed

from maintopt.errors import InputError
from maintopt.ipopt.kinds import (
    CONSTANT,
    DIVISION,
    FUNCTION,
    KIND_OF_CLASS,
    NAMED,
    NEGATION,
    POWER,
    PRODUCT,
    SUM,
    VARIABLE,
    definition_of,
    kind_of,
    number_of,
)

Tape = tuple[str | int, ...]

NUMBER_SLOT, VARIABLE_SLOT = "number", "variable"
FUNCTIONS = frozenset(
    {"abs", "exp", "log", "log10", "sqrt"}
    | {"sin", "cos", "tan", "asin", "acos", "atan"}
    | {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
)


def record(term: Any, column_of: Callable[[Any], int]) -> tuple[Tape, list[int], list[float]]:
    """Reduce a term to its shape and the contents of its slots, without recursion."""
    tape: list[str | int] = []
    columns: list[int] = []
    numbers: list[float] = []
    position_of: dict[int, int] = {}
    known_kind = KIND_OF_CLASS.get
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
        kind = known_kind(node_class) or kind_of(node)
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
            pending.append(definition_of(node))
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
            raise InputError(
                f"{what} of a free variable is not supported, because IPOPT needs "
                "derivatives. Use arithmetic, powers, abs and Pyomo's smooth functions."
            )
    return tuple(tape), columns, numbers
