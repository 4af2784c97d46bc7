"""Linear algebra for operators that are sums of Kronecker products, with a block for each pair of attachment states."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ...model.checks import ConvergenceError
from ...model.laws import Array

Terms = list[tuple[Array, Array]]  # each is a matrix along the first tether, and one along the second


@dataclass(frozen=True, eq=False)
class Operator:
    """`blocks[row, column]` holds the terms that join two states. A vector is an array of `shape`, flattened."""

    blocks: dict[tuple[int, int], Terms]
    shape: tuple[int, int, int]

    def __matmul__(self, vector: Array) -> Array:
        given, result = vector.reshape(self.shape), np.zeros(self.shape)
        for (row, column), terms in self.blocks.items():
            result[row] += apply(terms, given[column])
        return result.ravel()

    def __add__(self, other: "Operator") -> "Operator":
        keys = sorted({*self.blocks, *other.blocks})
        return Operator({key: self.blocks.get(key, []) + other.blocks.get(key, []) for key in keys}, self.shape)

    def __rmul__(self, factor: float) -> "Operator":
        return Operator({key: [(factor * a, b) for a, b in terms] for key, terms in self.blocks.items()}, self.shape)

    def transposed(self) -> "Operator":
        blocks = {(column, row): [(a.T, b.T) for a, b in terms] for (row, column), terms in self.blocks.items()}
        return Operator(blocks, self.shape)


def apply(terms: Terms, coefficients: Array) -> Array:
    """Return the sum of the Kronecker products in `terms`, applied to a matrix of `coefficients`."""
    return sum((a @ coefficients @ b.T for a, b in terms), np.zeros_like(coefficients))


class Banded:
    """LU factors of minus a sum of Kronecker products of banded matrices, which is itself banded."""

    def __init__(self, terms: Terms):
        # Entry (i, j) of a first factor and (k, m) of a second make entry (inner i + k, inner j + m) of their product.
        first, second = (np.array(matrices) for matrices in zip(*terms, strict=True))
        (i, j), (k, m) = np.nonzero(first.any(axis=0)), np.nonzero(second.any(axis=0))
        inner = second.shape[1]
        self._width = width = int(abs(i - j).max() * inner + abs(k - m).max())
        # LAPACK keeps entry (row, column) at [2 width + row - column, column], by columns.
        band = np.zeros((first.shape[1] * inner, 3 * width + 1))
        places = (inner * (i + 3 * width * j))[:, None] + (2 * width + k + 3 * width * m)
        band.ravel()[places] = -first[:, i, j].T @ second[:, k, m]
        self._factors, self._pivots, failed = lapack.dgbtrf(band.T, width, width, overwrite_ab=True)
        if failed:
            raise ConvergenceError("its equations are singular")

    def solve(self, right_side: Array, transposed: bool) -> Array:
        """Return the x, shaped as `right_side`, that the factorised matrix or its transpose turns into that."""
        x, _ = lapack.dgbtrs(self._factors, self._width, self._width, right_side.ravel(), self._pivots, transposed)
        return x.reshape(right_side.shape)


class Triangular:
    """Solves with minus an operator in which only state 0 leads to other states."""

    def __init__(self, operator: Operator):
        self._shape = operator.shape
        self._states = [Banded(operator.blocks[state, state]) for state in range(operator.shape[0])]
        self._leads = {state: operator.blocks[0, state] for state in range(1, operator.shape[0])}

    def solve(self, right_side: Array, transposed: bool = False) -> Array:
        """Return the x for which -operator @ x = right_side, or the same for its transpose, by block substitution."""
        x = right_side.reshape(self._shape).copy()
        if transposed:
            x[0] = self._states[0].solve(x[0], True)
            for state, terms in self._leads.items():
                inflow = apply([(a.T, b.T) for a, b in terms], x[0])
                x[state] = self._states[state].solve(x[state] + inflow, True)
        else:
            for state, terms in self._leads.items():
                x[state] = self._states[state].solve(x[state], False)
                x[0] += apply(terms, x[state])
            x[0] = self._states[0].solve(x[0], False)
        return x.ravel()
