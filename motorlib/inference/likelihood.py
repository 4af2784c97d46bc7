"""What the search and the report need from any kind of data, and the sum over several experiments.

The cost is minus the log-likelihood. Experiments are independent, so their costs add, and so do their gradients and
their matrices of Fisher's information.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..model.laws import Array
from .incomplete import Mixture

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


class Joint:
    """The likelihood of independent parts. Its outputs are those of the parts, flattened and laid end to end.

    Where a method takes `mixtures`, there is one for each experiment.
    """

    def __init__(self, parts: Sequence[Part]):
        self.parts = parts
        self.shapes: list[tuple[int, ...]] = []  # of each part's outputs

    def outputs(self, mixtures: Sequence[Mixture]) -> Array:
        """Return the outputs of all the parts, as one vector."""
        found = [part.likelihood.outputs(mixtures[part.experiment]) for part in self.parts]
        self.shapes = [each.shape for each in found]
        return np.concatenate([each.ravel() for each in found])

    def _split(self, joined: Array) -> Iterator[Array]:
        """Yield each part's share of the joint outputs, or of their slopes, in that part's own shape."""
        ends = np.cumsum([np.prod(shape) for shape in self.shapes[:-1]], dtype=int)
        for piece, shape in zip(np.split(joined, ends, axis=-1), self.shapes, strict=True):
            yield piece.reshape(joined.shape[:-1] + shape)

    def _by_part(self, outputs: Array, slopes: Array) -> Iterator[tuple[Part, Array, Array]]:
        """Return each part with its own outputs and slopes."""
        return zip(self.parts, self._split(outputs), self._split(slopes), strict=True)

    def cost(self, outputs: Array) -> float:
        """Return the sum of the parts' costs."""
        return sum(part.likelihood.cost(own) for part, own in zip(self.parts, self._split(outputs), strict=True))

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        """Return the sum of the parts' gradients, and the sum of their matrices of information."""
        found = [part.likelihood.derivatives(*own) for part, *own in self._by_part(outputs, slopes)]
        gradients, informations = zip(*found, strict=True)
        return np.sum(gradients, axis=0), np.sum(informations, axis=0)

    def inverse_information(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        """Return a pseudo-inverse of Fisher's information, and the projection on the information's null space.

        The null space holds the directions in which the likelihood is flat. The pseudo-inverse gives them no variance,
        so a caller must check the projection. The pseudo-inverse is in the search's coordinates. The projection is in
        coordinates that are scaled to have an information of 1 each.
        """
        _, information = self.derivatives(outputs, slopes)
        diagonal = np.diag(information)
        # A scale of 0 puts a coordinate without information in the null space.
        informed = diagonal > _LEAST_INFORMATION
        scale = np.zeros(len(diagonal))
        scale[informed] = 1 / np.sqrt(diagonal[informed])
        eigenvalues, directions = np.linalg.eigh(information * np.outer(scale, scale))
        curved = eigenvalues > _LEAST_EIGENVALUE
        scaled_inverse = (directions[:, curved] / eigenvalues[curved]) @ directions[:, curved].T
        null_projection = directions[:, ~curved] @ directions[:, ~curved].T
        return scaled_inverse * np.outer(scale, scale), null_projection

    def adapt(self, mixtures: Sequence[Mixture], outputs: Array, slopes: Array) -> bool:
        """Let every part update what stays fixed during a search, and return whether any needs another search."""
        inverse, _ = self.inverse_information(outputs, slopes)
        again = [
            part.likelihood.adapt(mixtures[part.experiment], own_outputs, own_slopes, inverse)
            for part, own_outputs, own_slopes in self._by_part(outputs, slopes)
        ]
        return any(again)

    def assess(self, mixtures: Sequence[Mixture], outputs: Array, slopes: Array) -> list[Assessment]:
        """Return each part's assessment of the optimum."""
        inverse, _ = self.inverse_information(outputs, slopes)
        return [
            part.likelihood.assess(mixtures[part.experiment], own_outputs, own_slopes, inverse)
            for part, own_outputs, own_slopes in self._by_part(outputs, slopes)
        ]
