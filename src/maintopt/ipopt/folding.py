"""Constant folding: replace the parts of a term that cannot vary by their values.

With y fixed at 0, sqrt(y * x) is 0 for every x, but the chain rule gives it the slope ∞ × 0. Such
parts depend on the numbers in a term, so the terms of one tape may fold in different ways.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintopt.ipopt.tapes import FUNCTIONS, NUMBER_SLOT, VARIABLE_SLOT, Node, Tape, parse

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_OPERATIONS: dict[str, Callable[..., Floats]] = {
    "-": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,  # which already gives 1 for 1**NaN and NaN**0
    **{name: getattr(np, name) for name in FUNCTIONS},
}


class Form(NamedTuple):
    """Terms that share a tape. `columns` and `numbers` fill its slots, with a row for each term."""

    tape: Tape
    terms: Indices
    columns: Indices
    numbers: Floats


def fold(form: Form, pinned: Floats) -> list[Form]:
    """The same terms, without the parts that a zero makes constant.

    `pinned` has the value of each variable whose bounds are equal, and NaN for the others.
    """
    nodes = parse(form.tape)
    with np.errstate(all="ignore"):
        values, absorbs = _known_values(nodes, pinned[form.columns], form.numbers)
    candidates = _worth_folding(nodes, absorbs)
    if not candidates:
        return [form]
    members = defaultdict(list)
    for term, known in enumerate(np.isfinite([values[index] for index in candidates]).T):
        members[known.tobytes()].append(term)
    # Terms that differ only inside a folded part still share a tape.
    forms = defaultdict(list)
    for terms in members.values():
        constant = {index for index in candidates if np.isfinite(values[index][terms[0]])}
        folded = _rewritten(form, np.array(terms), values, constant)
        forms[folded.tape].append(folded[1:])
    return [
        Form(tape, *map(np.concatenate, zip(*parts, strict=True))) for tape, parts in forms.items()
    ]


def _known_values(
    nodes: Sequence[Node], variables: Floats, numbers: Floats
) -> tuple[list[Floats], set[int]]:
    """Each node's value in each term, NaN if it varies; and the nodes that hide a variation."""
    unknown = np.full(len(numbers), np.nan)
    values: list[Floats] = []
    absorbs = set()
    for index, (token, operands, slot, varies) in enumerate(nodes):
        given = [values[operand] for operand in operands]
        if token == NUMBER_SLOT:
            value = numbers[:, slot]
        elif token == VARIABLE_SLOT:
            value = variables[:, slot]
        elif not varies or token not in ("*", "/", "**"):
            if any(operand is unknown for operand in given):
                value = unknown
            elif isinstance(token, int):
                value = sum(given, np.zeros(len(numbers)))
            else:
                value = _OPERATIONS[str(token)](*given)
        elif given[0] is unknown and given[1] is unknown:
            value = unknown
        else:
            left, right = given
            value = _OPERATIONS[str(token)](left, right)
            value[(left == 0) & np.isnan(right)] = 0
            if token == "*":
                value[(right == 0) & np.isnan(left)] = 0
            if (np.isfinite(value) & np.isnan(left + right)).any():
                absorbs.add(index)
        # One shared array for "varies in every term" lets the nodes above skip their arithmetic.
        values.append(
            unknown if varies and value is not unknown and np.isnan(value).all() else value
        )
    return values, absorbs


def _worth_folding(nodes: Sequence[Node], absorbs: set[int]) -> list[int]:
    """The nodes over a hidden variation that may have a bad slope, or that are the whole term.

    A zero coefficient in a sum does no harm, and folding it would give each pattern of zeros in a
    model's data a tape of its own.
    """
    if not absorbs:
        return []
    hides: list[bool] = []
    is_curved: list[bool] = []
    for index, (token, operands, _, varies) in enumerate(nodes):
        hides.append(index in absorbs or any(hides[operand] for operand in operands))
        curves = varies and isinstance(token, str) and token not in ("*", "-", VARIABLE_SLOT)
        is_curved.append(curves or any(is_curved[operand] for operand in operands))
    is_curved[-1] = True
    return [index for index in range(len(nodes)) if hides[index] and is_curved[index]]


def _rewritten(form: Form, terms: Indices, values: list[Floats], constant: set[int]) -> Form:
    """Some of a form's terms, with a number in place of each `constant` node."""
    nodes = parse(form.tape)
    tape: list[str | int] = []
    slots, numbers = [], []
    for index, position in _in_tape_order(nodes, constant):
        token = NUMBER_SLOT if index in constant else nodes[index].token
        if position < len(tape):
            token = position
        elif token == NUMBER_SLOT:
            numbers.append(values[index][terms])
        elif token == VARIABLE_SLOT:
            slots.append(nodes[index].slot)
        tape.append(token)
    by_term = np.array(numbers, dtype=float).reshape(-1, terms.size).T
    return Form(tuple(tape), form.terms[terms], form.columns[terms][:, slots], by_term)


def _in_tape_order(nodes: Sequence[Node], leaves: set[int]) -> Iterator[tuple[int, int]]:
    """Each use of a node, with the position of its first use."""
    first_use: dict[int, int] = {}
    pending, position = [len(nodes) - 1], 0
    while pending:
        index = pending.pop()
        if first_use.setdefault(index, position) == position and index not in leaves:
            pending += nodes[index].operands
        yield index, first_use[index]
        position += 1
