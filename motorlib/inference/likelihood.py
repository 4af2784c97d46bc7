"""The likelihood of all the data of a fit, and what it needs from each kind of data.

The cost is minus the log-likelihood. Experiments are independent, so their costs add, and so do their gradients and
their matrices of Fisher's information.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import pinvh

from ..model.checks import ConvergenceError
from ..model.laws import Array
from ..progress import progress
from .free import INCOMPLETE, Parameter, teams_at
from .incomplete import Mixture, checked_mixture

# The theory's grids adapt, so its results have rare jumps of about 1e-6. A short step seldom straddles one.
STEP = 1e-4
SIGNIFICANCE = 0.01  # a misfit is reported if chance alone would give one as large less often than this
_LEAST_INFORMATION = 1e-6  # a parameter with less is undetermined, since a change of 1 in a coordinate is a large one
_LEAST_EIGENVALUE = 1e-6  # of the information scaled to a unit diagonal; a direction with less counts as flat


class Noise(NamedTuple):
    """One part of the covariance of the cost's gradient, with the degrees of freedom from which it was estimated."""

    covariance: Array
    degrees_of_freedom: float = np.inf


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What one likelihood says of the optimum. `expected` and `residuals` have a column for each fitted quantity."""

    noise: list[Noise]
    log_likelihood: float
    n_scales: int  # sizes of errors that were estimated beside the free parameters
    chi_squared: float | None = None
    degrees_of_freedom: float | None = None  # a share of them, where experiments have parameters in common
    expected: dict[str, Array]
    residuals: dict[str, Array]
    notes: list[str]
    warnings: list[str]


class Likelihood(Protocol):
    """The likelihood of one kind of data.

    outputs: what the theory says of the data, for one trial team.
    slopes: `slopes[j]` is the derivative of the outputs along the search's coordinate j.
    inverse: the inverse of Fisher's information in all the experiments together.
    """

    def outputs(self, mixture: Mixture) -> Array:
        """Return what the theory says of the data, for this team and its share of incomplete runs."""

    def cost(self, outputs: Array) -> float:
        """Return minus the log-likelihood, up to a constant."""

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        """Return the cost's gradient and its expected curvature, which is Fisher's information."""

    def adapt(self, mixture: Mixture, outputs: Array, slopes: Array, inverse: Array) -> bool:
        """Update what has to stay fixed during a search, and return whether another search is needed."""

    def assess(self, mixture: Mixture, outputs: Array, slopes: Array, inverse: Array) -> Assessment:
        """Return the residuals, the noise of the gradient, and the notes and warnings, at the optimum."""


class Part(NamedTuple):
    """The likelihood of some `rows` of one experiment."""

    experiment: int
    rows: np.ndarray
    likelihood: Likelihood


@dataclass(frozen=True)
class Trial:
    """Coordinates, with the theory's outputs there and their slopes along the coordinates that were free to move."""

    coordinates: Array
    outputs: Array
    slopes: Array
    cost: float


class Joint:
    """The likelihood of independent parts, as a function of the coordinates of the free `parameters`.

    Its outputs are those of the parts, flattened and laid end to end.
    starts: each experiment's team and share of incomplete runs where all the coordinates are zero.
    low, high: the limits of the coordinates.
    """

    def __init__(self, starts: list[Mixture], parameters: list[Parameter], parts: list[Part]):
        self.starts = starts
        self.parameters = parameters
        self.parts = parts
        self.low, self.high = np.transpose([parameter.limits for parameter in parameters])
        self.shapes: list[tuple[int, ...]] = []  # of each part's outputs
        self.tick: Callable[[], object] | None = None  # tells the progress bar of one more evaluation
        self.failure = ""  # why the theory last had no answer

    @contextmanager
    def showing(self, label: str) -> Iterator[None]:
        """Show a count of the theory's evaluations within this context, once the work has lasted a few seconds."""
        with progress(label, "trials") as report:
            trials = count(1)
            self.tick = lambda: report(next(trials))
            try:
                yield
            finally:  # a fit keeps its likelihood, and a function cannot be pickled
                self.tick = None

    def mixtures(self, coordinates: Array) -> list[Mixture]:
        """Return each experiment's team and share of incomplete runs, with the free ones at these coordinates."""
        teams = teams_at([start.team for start in self.starts], self.parameters, coordinates)
        shares = [start.incomplete for start in self.starts]
        for parameter, coordinate in zip(self.parameters, coordinates, strict=True):
            if parameter.name == INCOMPLETE:
                # Rounding keeps the value at the coordinate's limit from passing 1.
                shares = [round(parameter.value(coordinate), 14)] * len(teams)
        return list(map(checked_mixture, teams, shares))

    def outputs(self, coordinates: Array) -> Array | None:
        """Return the theory's outputs at these coordinates, or None if the motors are invalid or it has no answer."""
        if self.tick:
            self.tick()
        try:
            with np.errstate(all="ignore"):
                mixtures = self.mixtures(coordinates)
                found = [part.likelihood.outputs(mixtures[part.experiment]) for part in self.parts]
        except (ValueError, ArithmeticError, RuntimeError) as error:
            self.failure = str(error)
            return None
        self.shapes = [each.shape for each in found]
        outputs = np.concatenate([each.ravel() for each in found])
        if not (abs(outputs) < 1e100).all():
            self.failure = "its rates are too extreme"
            return None
        return outputs

    def slope(self, coordinates: Array, outputs: Array, j: int) -> Array:
        """Return the derivative of the outputs along coordinate j, by a step forward, or back if that fails."""
        for step in (STEP, -STEP):
            moved = self.outputs(coordinates + step * np.eye(len(coordinates))[j])
            if moved is not None:
                return (moved - outputs) / step
        raise ConvergenceError(f"the fit did not converge, since {self.parameters[j].name} cannot move: {self.failure}")

    def _split(self, joined: Array) -> Iterator[Array]:
        """Yield each part's share of the joint outputs, or of their slopes, in that part's own shape."""
        ends = np.cumsum([np.prod(shape) for shape in self.shapes[:-1]], dtype=int)
        for piece, shape in zip(np.split(joined, ends, axis=-1), self.shapes, strict=True):
            yield piece.reshape(joined.shape[:-1] + shape)

    def _by_part(self, point: Trial) -> Iterator[tuple[Part, Array, Array]]:
        """Return each part with its own outputs and slopes at this point."""
        return zip(self.parts, self._split(point.outputs), self._split(point.slopes), strict=True)

    def cost(self, outputs: Array) -> float:
        """Return the sum of the parts' costs."""
        return sum(part.likelihood.cost(own) for part, own in zip(self.parts, self._split(outputs), strict=True))

    def derivatives(self, point: Trial) -> tuple[Array, Array]:
        """Return the sum of the parts' gradients, and the sum of their matrices of information."""
        found = [part.likelihood.derivatives(outputs, slopes) for part, outputs, slopes in self._by_part(point)]
        gradients, informations = zip(*found, strict=True)
        return np.sum(gradients, axis=0), np.sum(informations, axis=0)

    def inverse_information(self, point: Trial) -> tuple[Array, Array]:
        """Return a pseudo-inverse of Fisher's information, and the projection on the information's null space.

        The null space holds the directions in which the likelihood is flat. The pseudo-inverse gives them no variance,
        so a caller must check the projection. The pseudo-inverse is in the search's coordinates. The projection is in
        coordinates that are scaled to have an information of 1 each.
        """
        _, information = self.derivatives(point)
        diagonal = np.diag(information)
        # A scale of 0 puts a coordinate without information in the null space.
        scale = 1 / np.sqrt(np.where(diagonal > _LEAST_INFORMATION, diagonal, np.inf))
        scaled = information * np.outer(scale, scale)
        scaled_inverse = pinvh(scaled, atol=_LEAST_EIGENVALUE, rtol=0)
        return scaled_inverse * np.outer(scale, scale), np.eye(len(scale)) - scaled @ scaled_inverse

    def adapt(self, point: Trial) -> bool:
        """Let every part update what stays fixed during a search, and return whether any needs another search."""
        mixtures = self.mixtures(point.coordinates)
        inverse, _ = self.inverse_information(point)
        again = [
            part.likelihood.adapt(mixtures[part.experiment], outputs, slopes, inverse)
            for part, outputs, slopes in self._by_part(point)
        ]
        return any(again)

    def assess(self, best: Trial) -> list[Assessment]:
        """Return what each part says of the optimum `best`."""
        mixtures = self.mixtures(best.coordinates)
        inverse, _ = self.inverse_information(best)
        return [
            part.likelihood.assess(mixtures[part.experiment], outputs, slopes, inverse)
            for part, outputs, slopes in self._by_part(best)
        ]
