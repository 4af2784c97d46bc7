"""What the search and the report need from any kind of data, and the sum over several experiments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..model.laws import Array
from ..model.team import Team

SIGNIFICANCE = 0.01  # a misfit is reported if chance alone would give one as large less often than this
_NEGLIGIBLE = 1e-6  # information, in coordinates where 1 is a large move, and as a share of a parameter's own


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """A likelihood's verdict on the optimum."""

    # Independent contributions to the covariance of the cost's gradient, each with its degrees of freedom.
    noise: list[tuple[Array, float]]
    log_likelihood: float
    n_scales: int  # sizes of errors that were estimated beside the free parameters
    chi_squared: float | None = None
    degrees_of_freedom: float | None = None  # a share of them, where experiments have parameters in common
    expected: dict[str, Array]
    residuals: dict[str, Array]
    notes: list[str]
    warnings: list[str]


class Likelihood(Protocol):
    """`outputs` are what the theory says of the data, and `slopes[j]` is their derivative by coordinate j.

    `inverse` is that of the information in all the experiments together.
    """

    def outputs(self, team: Team) -> Array: ...

    def cost(self, outputs: Array) -> float:
        """Minus the log-likelihood, up to a constant."""

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        """The cost's gradient, and its expected curvature, which is Fisher's information."""

    def adapt(self, team: Team, outputs: Array, slopes: Array, inverse: Array) -> bool:
        """Update what has to stay fixed during a search, and say whether another search is needed."""

    def assess(self, outputs: Array, slopes: Array, inverse: Array) -> Assessment: ...


class Part(NamedTuple):
    """The likelihood of some `rows` of one experiment."""

    experiment: int
    rows: np.ndarray
    likelihood: Likelihood


class Joint:
    """Independent parts, whose costs add. Their outputs are laid end to end."""

    def __init__(self, parts: Sequence[Part]):
        self.parts, self.shapes = parts, list[tuple[int, ...]]()

    def outputs(self, teams: Sequence[Team]) -> Array:
        found = [part.likelihood.outputs(teams[part.experiment]) for part in self.parts]
        self.shapes = [each.shape for each in found]
        return np.concatenate([each.ravel() for each in found])

    def _split(self, laid: Array) -> Iterator[Array]:
        pieces = np.split(laid, np.cumsum([np.prod(shape) for shape in self.shapes[:-1]], dtype=int), axis=-1)
        return (piece.reshape(laid.shape[:-1] + shape) for piece, shape in zip(pieces, self.shapes, strict=True))

    def _each(self, outputs: Array, slopes: Array) -> Iterator[tuple[Part, Array, Array]]:
        return zip(self.parts, self._split(outputs), self._split(slopes), strict=True)

    def cost(self, outputs: Array) -> float:
        return sum(part.likelihood.cost(own) for part, own in zip(self.parts, self._split(outputs), strict=True))

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        found = [part.likelihood.derivatives(*own) for part, *own in self._each(outputs, slopes)]
        return np.sum([each[0] for each in found], axis=0), np.sum([each[1] for each in found], axis=0)

    def adapt(self, teams: Sequence[Team], outputs: Array, slopes: Array) -> bool:
        inverse, _ = invert(self.derivatives(outputs, slopes)[1])
        each = self._each(outputs, slopes)
        again = [part.likelihood.adapt(teams[part.experiment], own, moves, inverse) for part, own, moves in each]
        return any(again)

    def assess(self, outputs: Array, slopes: Array) -> list[Assessment]:
        inverse, _ = invert(self.derivatives(outputs, slopes)[1])
        return [part.likelihood.assess(own, moves, inverse) for part, own, moves in self._each(outputs, slopes)]


def invert(information: Array) -> tuple[Array, Array]:
    """The inverse over the directions that the data can see, and the projection on those that they cannot."""
    own = np.diag(information)
    scale = np.where(own > _NEGLIGIBLE, 1 / np.sqrt(np.maximum(own, _NEGLIGIBLE)), 0)
    strengths, directions = np.linalg.eigh(information * np.outer(scale, scale))
    seen = strengths > _NEGLIGIBLE
    inverse = (directions[:, seen] / strengths[seen]) @ directions[:, seen].T
    return inverse * np.outer(scale, scale), directions[:, ~seen] @ directions[:, ~seen].T
