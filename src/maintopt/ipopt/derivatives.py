"""Gather the terms into the values, sparse Jacobian and sparse Hessian of the rows."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from maintopt.ipopt.shapes import Batch, Floats, Indices
from maintopt.ipopt.terms import Entries, Terms


class Derivatives:
    """Evaluates the rows. Outside a function's domain the entries are NaN or infinite.

    Jacobian and Hessian entries come in the order of `jacobian_rows`, `jacobian_columns` and of
    `hessian_rows`, `hessian_columns` (the lower triangle). No place is listed twice.
    """

    def __init__(self, terms: Terms) -> None:
        height, width, count = len(terms.constants), len(terms.variables), len(terms.nonlinear)
        self._batches = batches = [Batch(tape, group) for tape, group in terms.groups.items()]
        self._constants = np.array(terms.constants)
        self._linear = _matrix(terms.linear, (height, width))
        self._weights = _matrix(terms.weights, (height, count))
        self._weights_by_term = self._weights.T

        # Each gradient entry of a term goes to every row that uses the term.
        owners = _joined(np.repeat(batch.terms, batch.columns.shape[1]) for batch in batches)
        columns = _joined(batch.columns for batch in batches)
        ownership = csr_array(
            (np.ones(owners.size), (owners, np.arange(owners.size))), shape=(count, owners.size)
        )
        uses, linear = (self._weights @ ownership).tocoo(), self._linear.tocoo()
        self.jacobian_rows, self.jacobian_columns, places = _merge(
            _joined([uses.row, linear.row]), _joined([columns[uses.col], linear.col]), width
        )
        size = self.jacobian_rows.size
        self._to_jacobian = csr_array(
            (uses.data, (places[: uses.nnz], uses.col)), shape=(size, owners.size)
        )
        self._linear_jacobian = np.bincount(places[uses.nnz :], linear.data, size)

        self._hessian_owners = _joined(
            np.repeat(batch.terms, batch.hessian_rows.shape[1]) for batch in batches
        )
        self.hessian_rows, self.hessian_columns, self._hessian_places = _merge(
            _joined(batch.hessian_rows for batch in batches),
            _joined(batch.hessian_columns for batch in batches),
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
            self._linear_jacobian + self._to_jacobian @ _joined(gradients, float),
        )

    def hessian(self, x: Floats, multipliers: Floats) -> Floats:
        """The Hessian of the sum of the rows, each times its multiplier."""
        weights = (self._weights_by_term @ multipliers)[self._hessian_owners]
        entries = _joined((batch.hessians(x) for batch in self._batches), float)
        entries[weights == 0] = 0  # a term that does not count may be undefined here
        summed = np.bincount(self._hessian_places, weights * entries, self.hessian_rows.size)
        return summed.astype(float, copy=False)


def _matrix(entries: Entries, shape: tuple[int, int]) -> csr_array:
    matrix = csr_array((entries.values, (entries.rows, entries.columns)), shape=shape, dtype=float)
    matrix.eliminate_zeros()
    return matrix


def _joined(arrays: Iterable[NDArray[Any]], dtype: type = np.intp) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype), *(array.ravel() for array in arrays)])


def _merge(rows: Indices, columns: Indices, width: int) -> tuple[Indices, Indices, Indices]:
    """The distinct rows and columns, and where among them each given pair belongs."""
    distinct, places = np.unique(rows * width + columns, return_inverse=True)
    return distinct // width, distinct % width, places
