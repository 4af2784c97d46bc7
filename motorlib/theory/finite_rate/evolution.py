"""A stiff linear system dx/dt = A x, watched through a few linear readouts so that no state has to be kept."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Polynomial
from scipy import sparse
from scipy.interpolate import BSpline, make_interp_spline

from ...model.checks import ConvergenceError
from ...model.laws import Array
from .lattice import Lattice
from .solvers import solver

BATCH = 8  # equal steps between two looks at the error
MAX_BATCHES = 2000
_RESIDUAL = 1e-9  # of a step that is solved by iteration; their errors add up
ROUGHNESS = 0.01  # the largest sixth difference of a readout; a step's error and the spline's are 1e-4 of it

# Radau's method of order five on a linear system: exp(z) ≈ (60 + 24z + 3z²) / (60 - 36z + 9z² - z³), in partial
# fractions. The real pole comes first, and one of the complex pair stands for both.
_NUMERATOR, _DENOMINATOR = Polynomial([60, 24, 3]), Polynomial([60, -36, 9, -1])
_REAL, _COMPLEX = sorted(_DENOMINATOR.roots().tolist(), key=np.imag)[1:]
_TERMS = [
    (pole, count * _NUMERATOR(pole) / _DENOMINATOR.deriv()(pole)) for pole, count in ((_REAL.real, 1), (_COMPLEX, 2))
]


def evolve(
    system: sparse.csc_array, lattice: Lattice, state: Array, readouts: Array, sizes: Array, step: float, end: float
) -> BSpline:
    """Return `readouts @ x` as a spline in time up to at least `end`, where dx/dt = system @ x and x(0) = `state`.

    The time `step` is the first one, and is then adapted. The error of each readout is judged against its own
    magnitude plus `sizes` times that of the first readout.
    """
    times = [np.zeros(1)]  # an array for each batch of steps
    found = [(readouts @ state)[None]]
    advance = stepper(system, lattice, step)
    for _ in range(MAX_BATCHES):
        trial = state
        rows = [found[-1][-1]]
        for _ in range(BATCH):
            trial = advance(trial)
            rows.append(readouts @ trial)
        batch = np.array(rows)
        magnitude = abs(batch).max(axis=0)
        roughness = (abs(np.diff(batch, 6, axis=0)) / (magnitude + sizes * magnitude[0])).max()
        if roughness <= ROUGHNESS:
            state = trial
            times.append(times[-1][-1] + step * np.arange(1, BATCH + 1))
            found.append(batch[1:])
            if times[-1][-1] >= end:
                return make_interp_spline(np.concatenate(times), np.concatenate(found), k=5)
        # A new step costs as much as a batch, so it changes by a large factor or not at all.
        if not roughness <= ROUGHNESS or roughness * 3**6 <= 4 * ROUGHNESS:
            step *= 3 if roughness <= ROUGHNESS else 1 / 2
            advance = stepper(system, lattice, step)
    raise ConvergenceError(f"the run-time distribution did not converge in {MAX_BATCHES * BATCH:,} time steps")


def stepper(system: sparse.csc_array, lattice: Lattice, step: float) -> Callable[[Array], Array]:
    """Return a function that advances the solution of dx/dt = system @ x by one time `step`."""
    identity = sparse.eye_array(system.shape[0], format="csc")
    terms = [(solver(system - pole / step * identity, lattice, _RESIDUAL), -residue / step) for pole, residue in _TERMS]
    return lambda state: np.add(*((weight * solve(state)).real for solve, weight in terms))
