"""A prediction from fitted motors, with the errors that the fit leaves in it.

By the delta method, a statistic y with the gradient g along the fit's coordinates has the variance

    σ² = gᵀ C g,

where C is the covariance of the coordinates. With Student's quantile t, the interval is y exp(± t σ / y) for a
statistic that must be positive, and y ± t σ for one that may change sign. The run length is the product V T of the
velocity and the run time, so its interval is the range of V T over the ellipse of radius t in (V, log T).

A gradient says little about a parameter that the data leave undetermined. So the prediction is made again at both ends
of each such parameter's 95% interval, and every interval is widened to hold those results.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..display import Table, significant
from ..model.checks import choice, number
from ..model.laws import Array
from ..model.names import distinct_names
from ..model.statistics import TRAP_UNITS, Statistics, units_of
from ..model.team import Motor, Team
from ..theory.prediction import Prediction, predict
from .free import Parameter, teams_at
from .incomplete import Mixture
from .uncertainty import Uncertainty, estimate_text, square_root

_STEP = 0.01  # of a coordinate, for a central difference; about 1% of a value
_SIGNED = ("velocity", "long_run_velocity", "run_length", "run_covariance", "end_force")
_THEORY_ERROR = 0.002  # a relative change of a statistic that may be no more than the lattice's error
_LEVEL = 0.95  # of the intervals of undetermined parameters, and of those that are shown
_Z = ndtri((1 + _LEVEL) / 2)


class _Spread(NamedTuple):
    """What one statistic's interval needs: the delta method's g, σ and degrees of freedom, and values it must hold."""

    gradient: Array
    error: float
    degrees_of_freedom: float
    least: float
    most: float


@dataclass(frozen=True, kw_only=True, repr=False)
class FitPrediction(Prediction):
    """A prediction for a team of fitted motors, with the uncertainty that the fit leaves in it.

    team: the team that was predicted, with the fitted values.
    errors: the standard error of each statistic, as in `errors.run_length`. It is infinite if the statistic depends
        on a parameter that the data cannot determine at all.
    """

    team: Team
    errors: Statistics
    _spreads: dict[str, _Spread] = field(compare=False)
    _covariance: Array = field(compare=False)  # C
    _parameters: list[Parameter]  # the free ones, pointing to the motors of this team
    _not_fitted: tuple[str, ...]  # the names of the team's motors that were not in the fit
    _options: dict[str, Any]  # of `predict`

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """Return the interval of one statistic, such as "run_length", with the low end first.

        It allows for the errors of the fitted parameters, and not for those of the fixed ones: see `notes`.
        """
        spread = self._spreads[choice("statistic", name, self._spreads)]
        t = stdtrit(spread.degrees_of_freedom, (1 + number("level", level, least=0.5, most=0.9999)) / 2)
        value = getattr(self, name)
        if name == "run_length":
            assert self.run_time  # it exists wherever the run length does
            of_log_time = self._spreads["run_time"].gradient / self.run_time
            gradients = np.array([self._spreads["velocity"].gradient, of_log_time])
            angles = np.linspace(0, 2 * np.pi, 720)
            circle = t * np.array([np.cos(angles), np.sin(angles)])
            velocity_change, log_time_change = square_root(gradients @ self._covariance @ gradients.T) @ circle
            reached = (value + velocity_change * self.run_time) * np.exp(log_time_change)
        elif name in _SIGNED or value <= 0:
            reached = value + np.array([-t, t]) * spread.error
        else:
            reached = value * np.exp(np.array([-t, t]) * spread.error / value)
        return float(min(reached.min(), spread.least)), float(max(reached.max(), spread.most))

    @cached_property
    def fixed_effects(self) -> dict[str, float]:
        """For each fixed number of the motors, the relative change of the run length if that number is 10% higher.

        The largest effect comes first. The fitted values are held as they are. For a team whose run length is
        consistent with zero, it is the change of the run time.
        """
        numbers = distinct_names(self.team) if self._spreads else {}
        free = {(motor, parameter.path) for parameter in self._parameters for motor in parameter.motors}
        effects = {}
        for name, (first, *_) in numbers.items():
            if first.motor is None or not first.value or first.address in free:
                continue
            try:
                changed = self.team.with_values({name: 1.1 * first.value})
                result = predict(changed, **self._options, check=False)
                effects[name] = getattr(result, self._headline) / getattr(self, self._headline) - 1
            except (ValueError, TypeError):  # the changed motor is not valid, or the theory has no numbers for it
                continue
        return dict(sorted(effects.items(), key=lambda item: -abs(item[1])))

    @property
    def _headline(self) -> str:
        """The statistic by which the fixed numbers are ranked."""
        length_error = self._spreads["run_length"].error if self._spreads else 0.0
        return "run_length" if abs(self.run_length or 0.0) > max(_Z * length_error, 1e-3) else "run_time"

    @property
    def notes(self) -> tuple[str, ...]:
        """What the intervals leave out: any motor that was not fitted, and the fixed numbers that matter most."""
        notes = [f"No motor in the fit is named {name!r}, so it keeps its own values." for name in self._not_fitted]
        largest = [f"{name} {effect:+.0%}" for name, effect in self.fixed_effects.items() if abs(effect) >= 0.005]
        if largest:
            notes.append(
                "The intervals leave out any error in the numbers that were held fixed. If one of those is 10% higher, "
                f"the {self._headline.replace('_', ' ')} changes by: {', '.join(largest[:6])}."
            )
        return tuple(notes)

    def __repr__(self) -> str:
        return str(self)

    def _table(self) -> Table:
        rows = []
        for name in self._spreads:
            estimate = estimate_text(getattr(self, name), getattr(self.errors, name))
            rows.append([name, TRAP_UNITS[name], estimate, *map(significant, self.interval(name))])
        trap = f" in a trap of {self.team.trap_stiffness:g} pN/nm" if self.team.trap_stiffness else ""
        about = f"For {self.team.name} at {self.team.trap_force:g} pN{trap}, by {self.method}, observe={self.observe}."
        header = ["statistic", "unit", "value ± standard error", "95% from", "to"]
        return Table(header, rows, [about, *self.notes, *self.warnings])


def predict_with_errors(uncertainty: Uncertainty, team: Team, check: bool, **options: Any) -> FitPrediction:
    """Return the prediction for `team` with the fitted values, and its errors. `options` are those of `predict`."""
    parameters = _parameters_of(team, uncertainty)
    best = uncertainty.best.coordinates
    (fitted,) = teams_at([team], parameters, best)
    prediction = predict(fitted, **options, check=check)
    names = [name for name in units_of(prediction) if getattr(prediction, name) is not None]
    values = np.array([getattr(prediction, name) for name in names])

    def statistics_at(coordinates: Array) -> Array:
        """Return the statistics for these coordinates of the fit, with NaN for any that does not exist."""
        (moved,) = teams_at([team], parameters, coordinates)
        result = predict(moved, **options, check=False)
        return np.array([getattr(result, name) for name in names], dtype=float)

    gradients = np.zeros((len(names), len(parameters)))
    for j, parameter in enumerate(parameters):
        if parameter.motors and names:
            ends = np.clip(best[j] + np.array([-_STEP, _STEP]), *parameter.limits)
            below, above = (statistics_at(np.where(np.arange(len(best)) == j, end, best)) for end in ends)
            gradients[:, j] = (above - below) / np.ptp(ends)
    errors = np.sqrt(np.maximum(np.diag(gradients @ uncertainty.covariance @ gradients.T), 0))
    errors[errors < 1e-9 * abs(values)] = 0  # only rounding, as in the single cycle of a lone motor

    warnings = list(prediction.warnings)
    least, most = values, values
    for j in filter(uncertainty.is_undetermined, range(len(parameters))):
        low, high = _range_over_interval(statistics_at, values, errors, uncertainty, j)
        least, most = np.minimum(least, low), np.maximum(most, high)
        if (high - low > _Z * errors + _THEORY_ERROR * abs(values)).any():
            warnings.append(f"This prediction depends on {parameters[j].name}, which the data leave undetermined.")
    least = np.where(np.isin(names, _SIGNED), least, np.maximum(least, 0))

    spreads = {
        name: _Spread(gradients[i], errors[i], uncertainty.degrees_of_freedom(gradients[i]), least[i], most[i])
        for i, name in enumerate(names)
    }
    widened = dict(zip(names, np.maximum(errors, (most - least) / (2 * _Z)).tolist(), strict=True))
    every_error: dict[str, Any] = dict.fromkeys(TRAP_UNITS) | widened
    fitted_names = {motor.name for motor in _motors(uncertainty.joint.starts)}
    return FitPrediction(
        **vars(replace(prediction, warnings=tuple(warnings))),
        team=fitted,
        errors=Statistics(**every_error),
        _spreads=spreads,
        _covariance=uncertainty.covariance,
        _parameters=parameters,
        _not_fitted=tuple(sorted({motor.name for motor in team.motors} - fitted_names)),
        _options=options,
    )


def _range_over_interval(
    statistics_at: Callable[[Array], Array], values: Array, errors: Array, uncertainty: Uncertainty, j: int
) -> tuple[Array, Array]:
    """Return the least and the greatest of each statistic, over the optimum and the ends of parameter j's interval.

    A statistic has no limits if the theory fails at an end, or if it changes along a line on which the likelihood is
    flat.
    """
    found = [values]
    unlimited = np.zeros(len(values), bool)
    try:
        for end in uncertainty.profile_ends(j, _LEVEL):
            found.append(statistics_at(end.coordinates))
            if uncertainty.unidentifiable[j] and not end.set_by_data:
                unlimited |= abs(found[-1] - values) > 1.5 * _Z * errors + _THEORY_ERROR * abs(values)
    except ValueError:
        unlimited[:] = True
    unlimited |= np.isnan(found).any(axis=0)
    return np.where(unlimited, -np.inf, np.min(found, axis=0)), np.where(unlimited, np.inf, np.max(found, axis=0))


def _parameters_of(team: Team, uncertainty: Uncertainty) -> list[Parameter]:
    """Return the fit's free parameters, each pointing to the motors of `team` that take its value."""
    if not isinstance(team, Team):
        raise TypeError(f"team must be a Team, such as Team([motor] * 3, trap_force=8), not a {type(team).__name__}")
    matches = [_fitted_motor(team, place, uncertainty) for place in range(len(team.motors))]
    if all(match is None for match in matches):
        names = dict.fromkeys(repr(motor.name) for motor in _motors(uncertainty.joint.starts))
        raise ValueError(f"motors take the fitted values by name, and none in this team is named {' or '.join(names)}")
    available = {each.address for numbers in distinct_names(team).values() for each in numbers}
    parameters = []
    for parameter in uncertainty.parameters:
        places = tuple(place for place, match in enumerate(matches) if match in parameter.motors)
        if any((place, parameter.path) not in available for place in places):
            raise ValueError(f"the team's motors must have the laws that were fitted, and one has no {parameter.name}")
        parameters.append(replace(parameter, motors=places))
    return parameters


def _fitted_motor(team: Team, place: int, uncertainty: Uncertainty) -> int | None:
    """Return the index of the fit's motor whose values the motor at this place of `team` takes, or None.

    That is the one of its name. Where motors of that name were fitted separately, it is the one that equals it, as
    started or as fitted, and failing that the one at the same place.
    """
    motor = team.motors[place]
    started = _motors(uncertainty.joint.starts)
    fitted = _motors(uncertainty.joint.mixtures(uncertainty.best.coordinates))
    named = [i for i, other in enumerate(started) if other.name == motor.name]
    if not named:
        return None
    candidates = [i for i in named if started[i].direction == motor.direction]
    equal = [i for i in candidates if motor in (started[i], fitted[i])]
    at_same_place = [place] if place in candidates and len(team.motors) == len(started) else []
    for group in (candidates, equal, at_same_place):
        sets_of_parameters = {tuple(i in parameter.motors for parameter in uncertainty.parameters) for i in group}
        if len(sets_of_parameters) == 1:
            return group[0]
    raise ValueError(
        f"motor {place + 1} is named {motor.name!r}, but it is not clear that it is one of the fitted motors, or "
        "which. Take it from fit.team.motors, or give it another name"
    )


def _motors(mixtures: list[Mixture]) -> list[Motor]:
    """Return the motors of all the experiments, in the order in which free parameters count them."""
    return [motor for mixture in mixtures for motor in mixture.team.motors]
