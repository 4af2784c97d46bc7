"""Linear equations in minus a killed generator on a lattice."""

from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from ...model.checks import ConvergenceError
from ...model.laws import Array

_MAX_ITERATIONS = 500
_AS_ORDERED = {"permc_spec": "NATURAL", "relax": 1, "panel_size": 1}  # blocks of columns only slow a narrow band


class Solver(Protocol):
    def __call__(self, source: Array, trans: str = "N", /) -> Array:
        """x with -generator @ x = source, or with the generator's transpose if `trans` is "T"."""


def solver(generator: Any, dimensions: int, residual: float = 1e-7) -> Solver:
    """By sparse LU factors, or in three dimensions, where those would fill, by iterating down to this `residual`."""
    if dimensions > 2:
        return _Iterative(sparse.csr_array(-generator), residual)
    order = _AS_ORDERED if dimensions < 2 else {"permc_spec": "MMD_AT_PLUS_A"}
    # Hops can have negative rates, so a small diagonal entry is passed over for a better pivot.
    return splu(sparse.csc_array(-generator), diag_pivot_thresh=0.01, options={"SymmetricMode": True}, **order).solve


class _Iterative:
    """BiCGSTAB on the chain of jumps, in which each state's rates are divided by their sum.

    A Gauss-Seidel sweep each way carries a drift across the lattice. Negative rates would make those sweeps blow up,
    so they run on a chain with just enough diffusion added to have none.
    """

    def __init__(self, matrix: sparse.csr_array, residual: float):
        between = sparse.csr_array((matrix - sparse.diags_array(matrix.diagonal())).real)
        added = between.maximum(0).minimum(abs(between.T))
        added = added + added.T
        self._residual, self._stay = residual, 1 / (matrix.diagonal() + added.sum(axis=1))
        self._jumps, positive = (sparse.diags_array(self._stay) @ each for each in (matrix, matrix - added))
        positive.setdiag(1)
        halves = (sparse.tril(positive, format="csc"), sparse.triu(positive, format="csc"))
        self._sweeps = [splu(half, diag_pivot_thresh=0, **_AS_ORDERED).solve for half in halves]

    def __call__(self, source: Array, trans: str = "N", /) -> Array:
        if trans == "T":
            return self._stay * self._solve(self._jumps.T, source, self._sweeps[::-1], trans)
        return self._solve(self._jumps, self._stay * source, self._sweeps, trans)

    def _solve(self, matrix: Any, source: Array, sweeps: list[Solver], trans: str) -> Array:
        size = np.linalg.norm(source) or 1.0
        source = source.astype(matrix.dtype) / size
        swept = LinearOperator(matrix.shape, lambda x: sweeps[1](sweeps[0](x, trans), trans), dtype=matrix.dtype)
        # A guess that is spread over the states keeps the method from breaking down on a source at one of them.
        guess = np.full_like(source, 1e-3 / np.sqrt(len(source)))
        x, failed = bicgstab(matrix, source, guess, rtol=self._residual, maxiter=_MAX_ITERATIONS, M=swept)
        if failed:
            raise ConvergenceError("the finite-rate theory's equations did not converge for this team; use simulate")
        return size * x
