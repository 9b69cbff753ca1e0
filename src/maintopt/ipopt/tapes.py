"""The form of a term: its expression with the numbers and variables left as slots.

It is recorded as a *tape*, as in automatic differentiation: one token for each node, in prefix
order with the operands from right to left.

    "number", "variable"    the next slot of that kind
    "*", "exp", ...         an operation
    ~n (negative)           a sum of n operands
    i (zero or more)        the node at position i again
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

Tape = tuple[str | int, ...]

NUMBER_SLOT, VARIABLE_SLOT = "number", "variable"
FUNCTIONS = frozenset(
    {"abs", "exp", "log", "log10", "sqrt"}
    | {"sin", "cos", "tan", "asin", "acos", "atan"}
    | {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
)
_ARITY = {NUMBER_SLOT: 0, VARIABLE_SLOT: 0, "*": 2, "/": 2, "**": 2}


class Node(NamedTuple):
    """An operation or a slot. Its operands are earlier nodes, from left to right."""

    token: str | int
    operands: tuple[int, ...]
    slot: int
    """For a slot, its place among those of its kind."""
    varies: bool
    """Whether there is a variable under it."""


@lru_cache(maxsize=256)
def parse(tape: Tape) -> Sequence[Node]:
    """The distinct nodes of a tape, each after its operands. The last is the whole term."""
    nodes: list[Node] = []
    node_at: dict[int, int] = {}
    filled: dict[str | int, int] = {NUMBER_SLOT: 0, VARIABLE_SLOT: 0}
    unfinished: list[tuple[int, list[int]]] = []
    for start in range(len(tape)):
        unfinished.append((start, []))
        while unfinished and len(unfinished[-1][1]) == _arity(tape[unfinished[-1][0]]):
            position, operands = unfinished.pop()
            token = tape[position]
            if isinstance(token, int) and token >= 0:
                node_at[position] = node_at[token]
            else:
                node_at[position] = len(nodes)
                varies = token == VARIABLE_SLOT or any(nodes[index].varies for index in operands)
                nodes.append(Node(token, tuple(reversed(operands)), filled.get(token, -1), varies))
                if token in filled:
                    filled[token] += 1
            if unfinished:
                unfinished[-1][1].append(node_at[position])
    return nodes


def _arity(token: str | int) -> int:
    return max(~token, 0) if isinstance(token, int) else _ARITY.get(token, 1)
