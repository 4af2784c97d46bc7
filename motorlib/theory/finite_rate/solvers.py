"""Linear equations in minus a killed generator on a lattice."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from ...model.checks import ConvergenceError
from ...model.laws import Array
from .lattice import Lattice

_MAX_ITERATIONS = 500
_BLOCK = 5  # sites; narrower blocks save a few iterations, and take longer than that to factorise
_RARE = 0.01  # jumps with a smaller chance slow the sweeps by more than they help
_AS_ORDERED = {"permc_spec": "NATURAL", "relax": 1, "panel_size": 1}  # blocks of columns only slow a narrow band
Solver = Callable[..., Array]


def solver(generator: Any, lattice: Lattice, residual: float = 1e-8) -> Solver:
    """Return a function `solve(source)` that solves -generator @ x = source. `solve(source, "T")` solves its transpose.

    It uses sparse LU factors. In three dimensions those would be nearly dense, so it iterates down to `residual`.
    The generator may have several unknowns in a row for each state of the lattice.
    """
    if lattice.dimensions <= 2:
        return _factorised(-generator, banded=lattice.dimensions < 2)
    per_state = generator.shape[0] // len(lattice)
    blocks = (per_state * lattice.blocks(_BLOCK)[:, None] + np.arange(per_state)).ravel()
    return _Iterative(sparse.csr_array(-generator), blocks, residual)


def loosened(solve: Solver, residual: float) -> Solver:
    """Return a solver like `solve` that stops at this `residual`, if it is one that iterates."""
    return partial(solve, residual=residual) if isinstance(solve, _Iterative) else solve


def _factorised(matrix: Any, banded: bool = False) -> Solver:
    order = _AS_ORDERED if banded else {"permc_spec": "MMD_AT_PLUS_A"}
    try:
        # Hops can have negative rates, so a small diagonal entry is passed over for a better pivot.
        return splu(sparse.csc_array(matrix), diag_pivot_thresh=0.01, options={"SymmetricMode": True}, **order).solve
    except RuntimeError:  # how scipy reports a singular matrix
        raise ConvergenceError("some runs of this team never end; use simulate with a max_time") from None


class _Iterative:
    """BiCGSTAB on the chain of jumps, in which each state's rates are divided by their sum.

    The preconditioner has two levels. A coarse solve, for one value in each of the `blocks`, spreads a diffusion across
    the lattice. A Gauss-Seidel sweep each way then carries a drift. Negative rates would make those sweeps blow up, so
    they run on a chain with just enough diffusion added to have none.
    """

    def __init__(self, matrix: sparse.csr_array, blocks: np.ndarray, residual: float):
        self._residual = residual
        off_diagonal = sparse.csr_array((matrix - sparse.diags_array(matrix.diagonal())).real)
        added_diffusion = off_diagonal.maximum(0).minimum(abs(off_diagonal.T))
        added_diffusion = added_diffusion + added_diffusion.T
        self._stay = 1 / (matrix.diagonal() + added_diffusion.sum(axis=1))  # the mean time in each state
        self._jumps = sparse.diags_array(self._stay) @ matrix
        positive = sparse.diags_array(self._stay) @ (matrix - added_diffusion)
        # A product is limited by memory, and scipy keeps the 64-bit indices that it was given.
        self._jumps.indices, self._jumps.indptr = np.int32(self._jumps.indices), np.int32(self._jumps.indptr)
        positive.setdiag(1)
        positive.data[abs(positive.data) < _RARE] = 0
        positive.eliminate_zeros()
        halves = (sparse.tril(positive, format="csc"), sparse.triu(positive, format="csc"))
        self._lower, self._upper = (splu(half, diag_pivot_thresh=0, **_AS_ORDERED).solve for half in halves)
        self._members = sparse.csr_array((np.ones(len(blocks)), (np.arange(len(blocks)), blocks)))
        self._block_jumps = self._jumps @ self._members
        # scipy builds a new matrix at each transposition, which on small lattices costs more than the product.
        self._block_sums, self._block_jumps_transposed = self._members.T, self._block_jumps.T
        self._coarse = _factorised(self._block_sums @ self._block_jumps)

    def __call__(self, source: Array, trans: str = "N", /, residual: float | None = None) -> Array:
        residual = residual or self._residual
        if trans == "T":
            return self._stay * self._solve(self._jumps.T, source, self._precondition_transposed, residual)
        return self._solve(self._jumps, self._stay * source, self._precondition, residual)

    def _precondition(self, source: Array) -> Array:
        """Return a rough solution for this `source`: the coarse one, corrected by a sweep each way."""
        coarse = self._coarse(self._block_sums @ source)
        return self._members @ coarse + self._upper(self._lower(source - self._block_jumps @ coarse))

    def _precondition_transposed(self, source: Array) -> Array:
        swept = self._lower(self._upper(source, "T"), "T")
        coarse = self._coarse(self._block_sums @ source - self._block_jumps_transposed @ swept, "T")
        return swept + self._members @ coarse

    def _solve(self, matrix: Any, source: Array, precondition: Callable[[Array], Array], residual: float) -> Array:
        size = np.linalg.norm(source) or 1.0
        source = source.astype(matrix.dtype) / size
        inverse = LinearOperator(matrix.shape, precondition, dtype=matrix.dtype)
        # A guess that is spread over the states keeps the method from breaking down on a source at one of them.
        guess = np.full_like(source, 1e-3 / np.sqrt(len(source)))
        x, failed = bicgstab(matrix, source, guess, rtol=residual, maxiter=_MAX_ITERATIONS, M=inverse)
        if failed:
            raise ConvergenceError("the finite-rate theory's equations did not converge for this team; use simulate")
        return size * x
