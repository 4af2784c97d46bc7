"""Linear equations in minus a killed generator on a lattice."""

from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab, splu

from ...model.checks import ConvergenceError
from ...model.laws import Array

_MAX_ITERATIONS = 3000


class Solver(Protocol):
    def __call__(self, source: Array, trans: str = "N", /) -> Array:
        """x with -generator @ x = source, or with the generator's transpose if `trans` is "T"."""


def solver(generator: Any, dimensions: int, residual: float = 1e-8) -> Solver:
    """By sparse LU factors, or in three dimensions, where those would fill, by iterating down to this `residual`."""
    if dimensions > 2:
        return _Iterative(sparse.csr_array(-generator), residual)
    # Hops can have negative rates, so a diagonal entry is passed over if it is small. It seldom is, and the order
    # of elimination then stays that of the band, or that chosen for the pattern.
    order = (
        {"permc_spec": "NATURAL", "relax": 1, "panel_size": 1} if dimensions < 2 else {"permc_spec": "MMD_AT_PLUS_A"}
    )
    return splu(sparse.csc_array(-generator), diag_pivot_thresh=0.01, options={"SymmetricMode": True}, **order).solve


class _Iterative:
    """BiCGSTAB on the chain of jumps: each state's rates are divided by their sum."""

    def __init__(self, matrix: sparse.csr_array, residual: float):
        self._residual = residual
        self._stay = 1 / matrix.diagonal()
        self._jumps = sparse.diags_array(self._stay) @ matrix

    def __call__(self, source: Array, trans: str = "N", /) -> Array:
        if trans == "T":
            return self._stay * self._solve(self._jumps.T, source)
        return self._solve(self._jumps, self._stay * source)

    def _solve(self, matrix: Any, source: Array) -> Array:
        source = source.astype(matrix.dtype)
        size = np.linalg.norm(source) or 1.0
        # A guess that is spread over the states keeps the method from breaking down on a source at one of them.
        guess = np.full_like(source, 1e-3 / np.sqrt(len(source)))
        x, failed = bicgstab(matrix, source / size, guess, rtol=self._residual, maxiter=_MAX_ITERATIONS)
        if failed:
            raise ConvergenceError("the finite-rate theory's equations did not converge for this team; use simulate")
        return size * x
