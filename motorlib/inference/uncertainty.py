"""How well the data determine each parameter.

In the search's coordinates, the estimates have the sandwich covariance

    C = H⁻¹ N H⁻¹,

where H is Fisher's information and N is the covariance of the cost's gradient. N equals H where the likelihood is the
true law of the data. N is a sum of independent parts N_k, of which part k was estimated with ν_k degrees of freedom.
A variance v = Σ v_k then has ν degrees of freedom, by Satterthwaite's rule:

    1 / ν = Σ (v_k / v)² / ν_k.

The profile of parameter j is the cost minimised over all the others. Its height is √(2 (profile − least cost)). An
interval holds the values at which the height is under t √(C_jj / H⁻¹_jj), where t is Student's quantile for ν.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from ..display import significant, with_error
from ..model.checks import ConvergenceError
from ..model.laws import Array
from .likelihood import Assessment, Joint, Trial
from .search import descend

VAGUE = 0.5  # a standard error of the coordinate, which is about a relative error, beyond which a value means little
_TOO_VAGUE_TO_DRAW = 1.5  # the same, beyond which a normal law says nothing of the values that the data allow


class ProfileEnd(NamedTuple):
    """One end of a parameter's interval.

    coordinates: of all the parameters there. At an end that is not `set_by_data`, they are the farthest ones tried.
    """

    value: float
    coordinates: Array
    set_by_data: bool


class Uncertainty:
    """The errors, correlations and intervals of the parameters at the optimum `best`.

    unidentifiable: for each parameter, whether it can move without changing the likelihood, alone or with others.
    covariance: C, over the directions in which the likelihood does change.
    variance: of each coordinate. It is infinite for an unidentifiable parameter.
    """

    def __init__(self, joint: Joint, best: Trial, assessments: Sequence[Assessment]):
        self.joint = joint
        self.best = best
        self.parameters = joint.parameters
        self._profiles: dict[tuple[int, float], list[ProfileEnd]] = {}

        self.inverse, null_projection = joint.inverse_information(best)
        noise = [part for assessment in assessments for part in assessment.noise]
        self._covariance_parts = np.array([self.inverse @ part.covariance @ self.inverse for part in noise])
        self._degrees_of_parts = np.array([part.degrees_of_freedom for part in noise])
        self.covariance = self._covariance_parts.sum(axis=0)
        self.unidentifiable = np.diag(null_projection) > 1e-4
        self.variance = np.where(self.unidentifiable, np.inf, np.maximum(np.diag(self.covariance), 1e-24))

        at_best = list(zip(self.parameters, best.coordinates, strict=True))
        slopes = np.array([parameter.slope(coordinate) for parameter, coordinate in at_best])
        self.values = {parameter.name: parameter.value(coordinate) for parameter, coordinate in at_best}
        self.errors = self._by_name(abs(slopes) * np.sqrt(self.variance))
        rows = self._correlations(null_projection, np.sign(slopes))
        self.correlations = {name: self._by_name(row) for name, row in zip(self.values, rows, strict=True)}

    def _by_name(self, entries: Array) -> dict[str, float]:
        """Return one entry for each parameter, under the parameter's name."""
        return dict(zip(self.values, entries.tolist(), strict=True))

    def _correlations(self, null_projection: Array, signs: Array) -> Array:
        """Return the matrix of correlations between the values. `signs` says which rise with their coordinates."""
        # Unidentifiable parameters vary without limit, and so independently of all the others.
        both_identifiable = np.outer(~self.unidentifiable, ~self.unidentifiable)
        neither = np.outer(self.unidentifiable, self.unidentifiable)
        covariance = np.where(both_identifiable, self.covariance, null_projection * neither)
        deviation = signs * np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        return np.clip(covariance / deviation / deviation[:, None], -1, 1)

    def degrees_of_freedom(self, gradient: Array) -> float:
        """Return ν, by Satterthwaite's rule, for a quantity that has this gradient along the coordinates."""
        variances = self._covariance_parts @ gradient @ gradient
        shares = variances / max(variances.sum(), 1e-300)
        return float(1 / max((shares**2 / self._degrees_of_parts).sum(), 1e-9))

    def interval(self, name: str, level: float) -> tuple[float, float]:
        """Return the ends of a parameter's profile-likelihood interval, the low one first."""
        low, high = sorted(end.value for end in self.profile_ends(list(self.values).index(name), level))
        return low, high

    def profile_ends(self, j: int, level: float) -> list[ProfileEnd]:
        """Return both ends of parameter j's interval, each with the coordinates of all the parameters there."""
        if (j, level) in self._profiles:
            return self._profiles[j, level]
        if self.unidentifiable[j]:
            height = stdtrit(1e9, (1 + level) / 2)
        else:
            degrees = self.degrees_of_freedom(np.eye(len(self.parameters))[j])
            height = stdtrit(degrees, (1 + level) / 2) * np.sqrt(self.variance[j] / self.inverse[j, j])
        with self.joint.showing(f"interval of {self.parameters[j].name}"):
            self._profiles[j, level] = [self._profile_end(j, side, height) for side in (-1, 1)]
        return self._profiles[j, level]

    def _profile_end(self, j: int, side: int, target: float) -> ProfileEnd:
        """Return the point at which parameter j's profile has the height `target`, on this `side` (±1) of the optimum.

        The height is nearly linear in the coordinate, so few trials are needed.
        """
        parameter = self.parameters[j]
        centre = self.best.coordinates[j]
        room = abs((self.joint.high if side > 0 else self.joint.low)[j] - centre)
        # Row j of H⁻¹ predicts how the other coordinates follow this one. If that fails, it moves alone.
        row = np.where(self.unidentifiable | self.unidentifiable[j], 0, self.inverse[j])
        alone = np.eye(len(row))[j]
        directions = [row / row[j], alone] if 0 < row[j] < 1 else [alone]
        # The profile's height and coordinates, at each distance from the optimum that has been tried.
        heights = {0.0: 0.0}
        points = {0.0: self.best.coordinates}
        inside = self.best.coordinates  # the latest point below the target

        def excess(distance: float) -> float:
            """Return by what share the height at this distance exceeds the target, or 0 if it is within 2%."""
            nonlocal inside
            if distance not in heights:
                guesses = [inside + (centre + side * distance - inside[j]) * direction for direction in directions]
                heights[distance], points[distance] = self._height(guesses, j, target)
                if heights[distance] < target:
                    inside = points[distance]
            miss = min(heights[distance] / target, 3) - 1
            return miss if abs(miss) > 0.02 else 0.0

        near = 0.0
        far = min(target * np.sqrt(row[j]) or 1.0, 1.0, room)
        while excess(far) < 0:
            if far >= room:
                return ProfileEnd(parameter.farthest(side), inside, set_by_data=False)
            stretch = 2 if near else target / max(heights[far], target / 2.5)
            near, far = far, min(far * stretch, room)
        end = brentq(excess, near, far, rtol=1e-2)
        if excess(end) == 0:
            inside = points[end]
            end = min(end * target / heights[end], room)
        elif heights[min(distance for distance in heights if heights[distance] > target)] == np.inf:
            # The theory ends before the data have ruled anything out.
            return ProfileEnd(parameter.farthest(side), inside, set_by_data=False)
        return ProfileEnd(parameter.value(centre + side * end), inside, set_by_data=True)

    def _height(self, guesses: list[Array], j: int, target: float) -> tuple[float, Array]:
        """Return the height of parameter j's profile at its value in `guesses`, and the coordinates on the profile.

        The descent starts from each guess in turn. If none succeeds, the height is infinite.
        """
        for guess in guesses:
            with suppress(ConvergenceError):
                point = descend(self.joint, guess, j, settled=1e-3 * target**2)
                break
        else:
            return np.inf, self.best.coordinates
        if point.cost < self.best.cost - max(target**2 / 8, 0.1):
            raise ConvergenceError(
                f"the fit is only a local optimum: a better one has {self.parameters[j].name} near "
                f"{self.parameters[j].value(point.coordinates[j]):.3g}. Start from there"
            )
        return np.sqrt(2 * max(point.cost - self.best.cost, 0)), point.coordinates

    def draws(self, count: int, seed: int | None) -> Array:
        """Return `count` rows of coordinates, from the normal law with covariance C, kept within their limits."""
        too_vague = self.variance > _TOO_VAGUE_TO_DRAW**2
        vague = [each.name for j, each in enumerate(self.parameters) if each.motors and too_vague[j]]
        if vague:
            raise ValueError(
                f"the data leave {' and '.join(vague)} undetermined, so there is no distribution to draw from. "
                "Fit again with fewer free parameters or more data"
            )
        normal = np.random.default_rng(seed).standard_normal((count, len(self.parameters)))
        return np.clip(self.best.coordinates + normal @ square_root(self.covariance), self.joint.low, self.joint.high)

    def is_undetermined(self, j: int) -> bool:
        """Return whether parameter j is known too poorly for its standard error to describe what the data allow."""
        return bool(self.variance[j] > VAGUE**2) or self._ran_to_the_search_limit(j)

    def _is_at(self, j: int, limit: float) -> bool:
        """Return whether coordinate j is at `limit`, to within a twentieth of its standard error."""
        return bool(abs(self.best.coordinates[j] - limit) < 0.05 * min(np.sqrt(self.variance[j]), 1))

    def _ran_to_the_search_limit(self, j: int) -> bool:
        """Return whether parameter j stopped at a limit that is only the search's, and not one of its own."""
        parameter = self.parameters[j]
        return any(self._is_at(j, limit) for limit in parameter.limits if limit not in parameter.closed_limits)

    def _bound_reached(self, j: int) -> float | None:
        """Return the bound of its allowed values at which parameter j lies, or None."""
        parameter = self.parameters[j]
        # A bound that may not be reached, such as a sigmoid's 1, is only ever approached.
        if parameter.kind == "open" and parameter.anchor != 0 and self.best.coordinates[j] < -np.log(100):
            return parameter.anchor
        return next((parameter.value(limit) for limit in parameter.closed_limits if self._is_at(j, limit)), None)

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each parameter that is at a bound, undetermined, or suspiciously far from its start."""
        for j, parameter in enumerate(self.parameters):
            name = parameter.name
            value = self.values[name]
            start = parameter.value(0)
            bound = self._bound_reached(j)
            if bound is not None:
                yield f"{name} is at its bound of {bound:g}, where its interval means more than its error."
            elif self._ran_to_the_search_limit(j):
                yield (
                    f"{name} is undetermined: it ran to {significant(value)}, the bound of the search, "
                    "about 10,000 times from its start. Check its starting value and the data's units and signs."
                )
            elif self.variance[j] > VAGUE**2 and self.errors[name] > VAGUE * abs(value):
                yield f"{name} is undetermined by these data: {self._why_undetermined(name)}."
            elif parameter.unit in ("nm/s", "1/s") and start and not 1 / 200 < value / start < 200:
                # It is nearer to a thousand times its start, either way, than any rough guess would be.
                yield (
                    f"{name} came out as {significant(value, 2)} {parameter.unit}, from a start of "
                    f"{significant(start, 2)}. If lengths are in µm or times in ms, say so: units= in "
                    "wb.read_measurements, or --unit. A fit takes nm and s."
                )

    def _why_undetermined(self, name: str) -> str:
        """Return the clause of a warning that says why the data do not determine this parameter."""
        partners = [other for other, size in self.correlations[name].items() if other != name and abs(size) > 0.9]
        if partners:
            return f"a change of {' or '.join(partners)} makes up for it. Fix one of them, or measure at other loads"
        error = self.errors[name]
        if error == np.inf:
            return "they do not depend on it, or not apart from the others"
        return f"its standard error is {significant(error, 2)}, for a value of {significant(self.values[name], 2)}"


def square_root(covariance: Array) -> Array:
    """Return the symmetric square root of a covariance matrix, which may be singular."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(np.maximum(variances, 0)) @ directions.T


def estimate_text(value: float, error: float) -> str:
    """Return a value with its standard error, as text that keeps the value's digits however large the error is."""
    if error == np.inf:
        return f"{significant(value)} (undetermined)"
    return with_error(value, error) if error < 10 * abs(value) else f"{significant(value, 2)} ± {significant(error, 2)}"
