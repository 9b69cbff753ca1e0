"""The values, sparse Jacobian and sparse Hessian of the rows, by automatic differentiation.

CasADi differentiates each tape once. The result is evaluated over arrays for all the terms that
share the tape, and sparse matrices then add the terms up into rows.
"""

import operator
from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from maintopt.ipopt.folding import Floats, Form, Indices, fold
from maintopt.ipopt.tapes import FUNCTIONS, NUMBER_SLOT, VARIABLE_SLOT, Tape, parse
from maintopt.ipopt.terms import TermGroup, Terms, Triplets

# A Hessian counts as dense above this many entries in an average row.
_DENSE_ROW = 30

_UNARY: dict[str, Callable[..., Any]] = {
    "-": operator.neg,
    **{name: getattr(casadi, "fabs" if name == "abs" else name) for name in FUNCTIONS},
}
_BINARY: dict[str, Callable[..., Any]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}


class Derivatives:
    """Evaluates the rows. Outside a function's domain the entries are NaN or infinite.

    Jacobian and Hessian entries come in the order of `jacobian_rows`, `jacobian_columns` and of
    `hessian_rows`, `hessian_columns` (the lower triangle). No place is listed twice.

    `pinned` has the value of each variable that cannot move, and NaN for the others. The slopes
    with respect to those variables are incomplete if `hides_slopes` is true.
    """

    def __init__(self, terms: Terms, pinned: Floats | None = None) -> None:
        height, width, count = len(terms.constants), len(terms.variables), len(terms.nonlinear)
        pinned = np.full(width, np.nan) if pinned is None else pinned
        forms = [_form(tape, group) for tape, group in terms.groups.items()]
        folded = [fold(form, pinned) for form in forms]
        self.hides_slopes = any(
            parts[0] is not form and np.isfinite(pinned[form.columns]).any()
            for form, parts in zip(forms, folded, strict=True)
        )
        self._batches = batches = [Batch(part) for parts in folded for part in parts]
        self._constants = np.array(terms.constants)
        self._linear = _matrix(terms.linear, (height, width))
        self._weights = _matrix(terms.weights, (height, count))
        self._weights_by_term = self._weights.T

        # Each gradient entry of a term goes to every row that uses the term.
        owners = _concatenate(np.repeat(batch.terms, batch.columns.shape[1]) for batch in batches)
        columns = _concatenate(batch.columns for batch in batches)
        ownership = csr_array(
            (np.ones(owners.size), (owners, np.arange(owners.size))), shape=(count, owners.size)
        )
        uses, linear = (self._weights @ ownership).tocoo(), self._linear.tocoo()
        self.jacobian_rows, self.jacobian_columns, places = _distinct_positions(
            _concatenate([uses.row, linear.row]),
            _concatenate([columns[uses.col], linear.col]),
            width,
        )
        size = self.jacobian_rows.size
        self._to_jacobian = csr_array(
            (uses.data, (places[: uses.nnz], uses.col)), shape=(size, owners.size)
        )
        self._linear_jacobian = np.bincount(places[uses.nnz :], linear.data, size)

        self._hessian_owners = _concatenate(
            np.repeat(batch.terms, batch.hessian_rows.shape[1]) for batch in batches
        )
        self.hessian_rows, self.hessian_columns, self._hessian_places = _distinct_positions(
            _concatenate(batch.hessian_rows for batch in batches),
            _concatenate(batch.hessian_columns for batch in batches),
            width,
        )

    def values_and_jacobian(self, x: Floats) -> tuple[Floats, Floats]:
        values = np.empty(self._weights.shape[1])
        gradients = []
        for batch in self._batches:
            values[batch.terms], gradient = batch.values_and_gradients(x)
            gradients.append(gradient)
        return (
            self._constants + self._linear @ x + self._weights @ values,
            self._linear_jacobian + self._to_jacobian @ _concatenate(gradients, float),
        )

    def hessian(self, x: Floats, multipliers: Floats) -> Floats:
        """The Hessian of the sum of the rows, each times its multiplier."""
        weights = (self._weights_by_term @ multipliers)[self._hessian_owners]
        entries = _concatenate((batch.hessians(x) for batch in self._batches), float)
        entries[weights == 0] = 0  # a term that does not count may be undefined here
        summed = np.bincount(self._hessian_places, weights * entries, self.hessian_rows.size)
        return summed.astype(float, copy=False)


def _form(tape: Tape, group: TermGroup) -> Form:
    count = len(group.terms)
    return Form(
        tape,
        np.array(group.terms, dtype=np.intp),
        np.array(group.columns, dtype=np.intp).reshape(count, -1),
        np.array(group.numbers, dtype=float).reshape(count, -1),
    )


def _matrix(entries: Triplets, shape: tuple[int, int]) -> csr_array:
    matrix = csr_array((entries.values, (entries.rows, entries.columns)), shape=shape, dtype=float)
    matrix.eliminate_zeros()
    return matrix


def _concatenate(arrays: Iterable[NDArray[Any]], dtype: type = np.intp) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype), *(array.ravel() for array in arrays)])


def _distinct_positions(
    rows: Indices, columns: Indices, width: int
) -> tuple[Indices, Indices, Indices]:
    """The distinct rows and columns, and where among them each given pair belongs."""
    distinct, places = np.unique(rows * width + columns, return_inverse=True)
    return distinct // width, distinct % width, places


class Batch:
    """The terms that share one tape, with their derivatives.

    Each array has one row for each term. `columns` names the variable of each gradient entry;
    `hessian_rows` and `hessian_columns` place each second derivative in the lower triangle.
    """

    def __init__(self, form: Form) -> None:
        compiled = _differentiate(form.tape)
        self.terms, self.columns = form.terms, form.columns
        first, second = (self.columns[:, slots] for slots in compiled.hessian_slots)
        self.hessian_rows = np.maximum(first, second)
        self.hessian_columns = np.minimum(first, second)
        count, numbers = form.terms.size, form.numbers.ravel()
        self._first_order = _MappedFunction(compiled.first_order, count, numbers)
        self._second_order = _MappedFunction(compiled.second_order, count, numbers)

    def values_and_gradients(self, x: Floats) -> tuple[Floats, Floats]:
        both = self._first_order(x[self.columns])
        return both[:, 0], both[:, 1:]

    def hessians(self, x: Floats) -> Floats:
        return self._second_order(x[self.columns])


class _MappedFunction:
    """A function of (variables, numbers) applied to many terms, straight on numpy's memory."""

    def __init__(self, function: casadi.Function, count: int, numbers: Floats) -> None:
        self._variables = np.empty((count, function.nnz_in(0)))
        self._numbers = numbers
        self._output = np.empty((count, function.nnz_out(0)))
        self._function = function.map(count)
        self._buffer, self._evaluate = self._function.buffer()
        self._buffer.set_arg(0, self._variables.reshape(-1).data)
        self._buffer.set_arg(1, self._numbers.data)
        self._buffer.set_res(0, self._output.reshape(-1).data)

    def __call__(self, variables: Floats) -> Floats:
        """The next call overwrites the result."""
        self._variables[:] = variables
        self._evaluate()
        return self._output


class _CompiledTape(NamedTuple):
    first_order: casadi.Function
    second_order: casadi.Function
    hessian_slots: tuple[Indices, Indices]


@lru_cache(maxsize=256)
def _differentiate(tape: Tape) -> _CompiledTape:
    variables = casadi.SX.sym("x", tape.count(VARIABLE_SLOT))
    numbers = casadi.SX.sym("p", tape.count(NUMBER_SLOT))
    term = _symbolic(tape, variables, numbers)
    if VARIABLE_SLOT in tape:
        hessian, gradient = _hessian_and_gradient(term, variables)
    else:
        hessian, gradient = casadi.SX(0, 0), casadi.SX(0, 1)
    lower = casadi.tril(hessian)
    rows, columns = (np.array(slots, dtype=np.intp) for slots in lower.sparsity().get_triplet())

    def function(name: str, output: casadi.SX) -> casadi.Function:
        return casadi.Function(name, [variables, numbers], [casadi.densify(output)], {"cse": True})

    return _CompiledTape(
        function("first_order", casadi.vertcat(term, gradient)),
        function("second_order", lower.nz[:]),
        (rows, columns),
    )


def _hessian_and_gradient(term: casadi.SX, variables: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
    """CasADi's use of symmetry saves work on a sparse Hessian, but takes n⁴ time on a dense one."""
    if variables.numel() > _DENSE_ROW:
        gradient = casadi.gradient(term, variables)
        if casadi.jacobian_sparsity(gradient, variables).nnz() > _DENSE_ROW * variables.numel():
            return casadi.jacobian(gradient, variables), gradient
    return casadi.hessian(term, variables)


def _symbolic(tape: Tape, variables: casadi.SX, numbers: casadi.SX) -> casadi.SX:
    """Build the symbolic expression that a tape describes."""
    slots = {VARIABLE_SLOT: variables.elements(), NUMBER_SLOT: numbers.elements()}
    nodes = parse(tape)
    built: list[casadi.SX] = []
    for token, children, slot, _ in nodes:
        operands = [built[child] for child in children]
        if isinstance(token, int):
            built.append(reduce(operator.add, operands) if operands else casadi.SX(0))
        elif token in slots:
            built.append(slots[token][slot])
        elif token == "**" and not nodes[children[1]].varies:
            built.append(_constant_power(*operands))
        else:
            built.append((_BINARY.get(token) or _UNARY[token])(*operands))
    return built[-1]


def _constant_power(base: casadi.SX, exponent: casadi.SX) -> casadi.SX:
    """Treat the exponents 0 and 1 separately, since the power rule gives 0 × ∞ at a base of 0."""
    is_zero, is_one = casadi.eq(exponent, 0), casadi.eq(exponent, 1)
    is_other = 1 - is_zero - is_one
    return is_zero + is_one * base + is_other * base ** casadi.if_else(is_other, exponent, 2)
