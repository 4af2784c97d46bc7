"""Equations in the kernel that leads from one reattachment to the next."""

from collections.abc import Callable

import numpy as np

from ..model.checks import ConvergenceError
from ..model.laws import Array

_MAX_BASIS = 150


class Krylov:
    """Equations in a `kernel` of low numerical rank, solved in one subspace that grows as they need it to.

    A motor that reattaches has forgotten most of its past, so the kernel of one cycle has only a few eigenvalues that
    matter. Once the first equation has found their vectors, each later one costs a product or two. scipy's
    gmres and eigs would each begin anew, and a product here is a whole linear solve.
    """

    def __init__(self, kernel: Callable[[Array], Array], size: int, residual: float = 1e-7):
        self._kernel = kernel
        self._residual = residual
        # Orthonormal rows that span the subspace, and the kernel applied to each.
        self._basis = self._images = np.zeros((0, size))

    def solve(self, right_side: Array, factor: float = 1.0, null: Array | None = None) -> Array:
        """Return the x for which x - factor × kernel(x) = right_side.

        If that equation is singular, give its `null` vector, of length 1.
        """
        x, residual = np.zeros_like(right_side), right_side
        while np.linalg.norm(residual) > self._residual * np.linalg.norm(right_side):
            self._grow(residual)
            images = self._basis - factor * self._images
            if null is not None:
                images += np.outer(self._basis @ null, null)
            weights = np.linalg.solve(self._basis @ images.T, self._basis @ right_side)
            x, residual = weights @ self._basis, right_side - weights @ images
        return x

    def leading(self, guess: Array) -> tuple[float, Array]:
        """Return the kernel's largest eigenvalue and its vector. `guess` starts the subspace if that is empty."""
        if not len(self._basis):
            self._grow(guess)
        while True:
            values, vectors = np.linalg.eig(self._basis @ self._images.T)
            best = np.argmax(values.real)
            value, weights = float(values[best].real), vectors[:, best].real
            residual = weights @ self._images - value * weights @ self._basis
            if np.linalg.norm(residual) <= self._residual * abs(value):
                return value, weights @ self._basis
            self._grow(residual)

    def _grow(self, vector: Array) -> None:
        """Add to the subspace the part of `vector` that lies outside it."""
        for _ in range(2):  # Gram-Schmidt, repeated against rounding
            vector = vector - (self._basis @ vector) @ self._basis
        length = np.linalg.norm(vector)
        if len(self._basis) == _MAX_BASIS or not 0 < length < np.inf:
            raise ConvergenceError("its sum over cycles did not settle")
        self._basis = np.vstack([self._basis, vector / length])
        self._images = np.vstack([self._images, self._kernel(vector / length)])
