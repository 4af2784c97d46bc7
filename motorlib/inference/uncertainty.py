"""How well the data determine each parameter."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..display import significant
from ..model.laws import Array
from .free import Parameter
from .likelihood import invert
from .search import Search, Trial

VAGUE = 0.5  # a standard error of the coordinate, which is about a relative error, beyond which a value means little


class Uncertainty:
    """The sandwich rule, H⁻¹ N H⁻¹, for the information H and the `noise` N of the gradient.

    N equals H where the likelihood is the true law of the data. Where it is not, a profile is rescaled to match.
    """

    def __init__(self, search: Search, best: Trial, noise: list[tuple[Array, float]]):
        self.search, self.best, self.parameters = search, best, search.parameters
        _, information = search.likelihood.derivatives(best.outputs, best.slopes)
        self.inverse, blind = invert(information)
        parts = [self.inverse @ matrix @ self.inverse for matrix, _ in noise]
        covariance = np.sum(parts, axis=0)
        self.unseen = np.diag(blind) > 1e-4
        self.variance = np.where(self.unseen, np.inf, np.maximum(np.diag(covariance), 1e-24))
        # Satterthwaite's rule, for a variance that is partly estimated.
        doubt = sum((np.diag(part) / self.variance) ** 2 / left for part, (_, left) in zip(parts, noise, strict=True))
        self.degrees = 1 / np.maximum(doubt, 1e-9)

        at = list(zip(self.parameters, best.coordinates, strict=True))
        slopes = np.array([parameter.slope(coordinate) for parameter, coordinate in at])
        self.values = {parameter.name: parameter.value(coordinate) for parameter, coordinate in at}
        self.errors = self._named(abs(slopes) * np.sqrt(self.variance))
        # What the data cannot see varies without limit, and so apart from everything that they can.
        shape = np.where(np.outer(~self.unseen, ~self.unseen), covariance, blind * np.outer(self.unseen, self.unseen))
        spread = np.sign(slopes) * np.sqrt(np.maximum(np.diag(shape), 1e-300))
        self.correlations = self._named(np.clip(shape / spread / spread[:, None], -1, 1))

    def _named(self, entries: Array) -> dict[str, Any]:
        return dict(zip(self.values, map(self._named, entries) if entries.ndim > 1 else entries.tolist(), strict=True))

    def interval(self, name: str, level: float) -> tuple[float, float]:
        j = list(self.values).index(name)
        rescaling = 1.0 if self.unseen[j] else np.sqrt(self.variance[j] / self.inverse[j, j])
        depth = stdtrit(self.degrees[j], (1 + level) / 2) * rescaling
        guide = self.inverse * np.outer(~self.unseen, ~self.unseen)
        with self.search.showing(f"interval of {name}"):
            low, high = sorted(self.search.profile_end(self.best, guide, j, side, depth) for side in (-1, 1))
        return low, high

    def warnings(self) -> Iterator[str]:
        for j, parameter in enumerate(self.parameters):
            name, coordinate, (low, high) = parameter.name, self.best.coordinates[j], parameter.limits
            margin = min(0.05 * np.sqrt(self.variance[j]), 0.05)
            # A bound that may not be reached, such as a sigmoid's 1, is only ever approached.
            approached = parameter.kind == "open" and parameter.anchor != 0 and coordinate < -np.log(100)
            if approached or (parameter.kind == "closed" and coordinate - low < margin):
                yield f"{name} is at its bound of {parameter.anchor:g}, where its interval means more than its error."
            elif min(coordinate - low, high - coordinate) < margin:
                yield (
                    f"{name} is undetermined: it ran to {significant(self.values[name])}, the bound of the search, "
                    "about 10,000 times from its start. Check its starting value and the data's units and signs."
                )
            elif self.variance[j] > VAGUE**2 and self.errors[name] > VAGUE * abs(self.values[name]):
                yield f"{name} is undetermined by these data: {self._reason(name)}."
            elif parameter.unit in ("nm/s", "1/s") and self._far_off(parameter):
                yield (
                    f"{name} came out as {significant(self.values[name], 2)} {parameter.unit}, from a start of "
                    f"{significant(parameter.value(0), 2)}. If lengths are in µm or times in ms, say so: units= in "
                    "wb.read_measurements, or --unit. A fit takes nm and s."
                )

    def _far_off(self, parameter: Parameter) -> bool:
        """Whether it is nearer to a thousand times its start, either way, than any rough guess would be."""
        start, value = parameter.value(0), self.values[parameter.name]
        return bool(start) and not 1 / 200 < value / start < 200

    def _reason(self, name: str) -> str:
        partners = [other for other, size in self.correlations[name].items() if other != name and abs(size) > 0.9]
        if partners:
            return f"a change of {' or '.join(partners)} makes up for it. Fix one of them, or measure at other loads"
        value, error = self.values[name], self.errors[name]
        if error == np.inf:
            return "they do not depend on it, or not apart from the others"
        return f"its standard error is {significant(error, 2)}, for a value of {significant(value, 2)}"
