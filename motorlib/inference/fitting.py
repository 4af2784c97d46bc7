"""`fit`: from a team and measurements to fitted motors, their errors, and reasons for doubt."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.checks import ConvergenceError
from ..model.laws import Array
from ..model.setup import Setup, Start
from ..model.team import Team
from ..theory.prediction import predict
from ..theory.validity import ACCURATE
from .columns import checked_columns
from .free import free_parameters, team_at
from .likelihood import invert
from .means import MeansLikelihood
from .result import Fit
from .runs import RunsLikelihood
from .search import Point, Search
from .uncertainty import Uncertainty

MAX_ROUNDS = 30


def fit(team: Team, data: Any, free: str | Iterable[str], observe: str = "tracking", *, start: Start = "all") -> Fit:
    """Fit the finite-rate theory of one or two motors to measurements in nm, s and pN.

    team: gives the starting values, and every value that is not free.
    data: a DataFrame or a mapping of columns. It has either a row for each load, with `trap_force` and any of
        `run_length`, `run_time`, `velocity` and their `_se`; or a row for each run, with `trap_force`, `time`, and
        optionally `length`, `cut_off` and `min_time`, the shortest run that could have been seen. A single number
        stands for a whole column. Without `trap_force`, all rows are at the team's.
    free: names such as "speed", "detachment.rate" or "detachment.values[2]", each shared by all the motors, or
        "motor2.attachment_rate" for one. "detachment" or "detachment.values" frees all of those numbers.
    observe, start: as for `predict`.
    """
    setup = Setup(team, start, observe)
    search, columns, notes = checked_request(team, data, free, observe, start)
    likelihood, parameters = search.likelihood, search.parameters
    with search.showing("fitting"):
        best = _optimum(search)
    fitted, verdict = team_at(team, parameters, best.coordinates), likelihood.assess(best.outputs, best.slopes)
    uncertainty = Uncertainty(search, best, verdict.noise)
    known_to = [uncertainty.errors[name] / abs(value) for name, value in uncertainty.values.items() if value]
    doubts = _validity(replace(setup, team=fitted), columns["trap_force"], min(known_to, default=np.inf))

    return Fit(
        team=fitted,
        values=uncertainty.values,
        errors=uncertainty.errors,
        units={parameter.name: parameter.unit for parameter in parameters},
        correlations=uncertainty.correlations,
        chi_squared=verdict.chi_squared,
        degrees_of_freedom=verdict.degrees_of_freedom,
        log_likelihood=float(verdict.log_likelihood),
        aic=float(2 * (len(parameters) + verdict.n_scales - verdict.log_likelihood)),
        data=columns,
        expected=verdict.expected,
        residuals=verdict.residuals,
        observe=observe,
        start=start,
        notes=(*notes, *verdict.notes),
        warnings=(*uncertainty.warnings(), *verdict.warnings, *doubts),
        _profile=uncertainty.interval,
    )


def checked_request(
    team: Team, data: Any, free: str | Iterable[str], observe: str, start: Start
) -> tuple[Search, dict[str, Array], list[str]]:
    """Whatever a fit refuses is refused here, before any work."""
    setup = Setup(team, start, observe)
    setup.require_constant_load("a fit")
    if len(team.motors) > 2:
        raise ValueError(f"a fit rests on the theory, which covers one or two motors, not {len(team.motors)}")
    parameters = free_parameters(team, free)
    columns, notes = checked_columns(data, team.trap_force, observe)
    noise_is_free = any(parameter.path[0] in ("diffusivity", "step_size") for parameter in parameters)
    likelihood = RunsLikelihood(setup, columns, noise_is_free) if "time" in columns else MeansLikelihood(setup, columns)
    return Search(team, parameters, likelihood), columns, notes


def _optimum(search: Search) -> Point:
    best = _best_descent(search)
    for _ in range(MAX_ROUNDS):
        team = team_at(search.team, search.parameters, best.coordinates)
        if not search.likelihood.adapt(team, best.outputs, best.slopes):
            # The last update of the weights was too small to move the optimum, but it does change the cost.
            return replace(best, cost=search.likelihood.cost(best.outputs))
        best = search.descend(best.coordinates)
    raise ConvergenceError("the fit did not converge: the errors estimated from its residuals keep changing. Give them")


def _best_descent(search: Search) -> Point:
    """A first long stride can strand a parameter where it no longer matters. Those get another try from the start."""
    best = search.descend(np.zeros(len(search.parameters)))
    for _ in range(2):
        information = search.likelihood.derivatives(best.outputs, best.slopes)[1]
        inverse, blind = invert(information)
        vague = (np.diag(inverse) > 1) | (np.diag(blind) > 1e-4)
        stranded = vague & (abs(best.coordinates) > 1.5)
        if not stranded.any():
            break
        before = best
        with suppress(ConvergenceError):
            best = min(best, search.descend(np.where(stranded, 0, best.coordinates)), key=lambda point: point.cost)
        if best.cost > before.cost - 0.1:
            break
    return best


def _validity(setup: Setup, loads: Array, precision: float) -> Iterator[str]:
    """Doubts about the theory at the highest, the lowest and the smallest load, for the first that has any.

    An error too small for `predict` to warn of still matters beside a fit's relative `precision`.
    """
    for load in dict.fromkeys([loads.max(), loads.min(), loads[np.argmin(abs(loads))]]):
        try:
            result = predict(replace(setup.team, trap_force=load), observe=setup.observe, start=setup.start)
            warnings, error = result.warnings, max((each.error or 0.0 for each in result.diagnostics), default=0.0)
        except ValueError as refusal:
            warnings, error = (str(refusal),), 0.0
        if not warnings and error > max(ACCURATE, precision):
            warnings = (f"It may be off by {error:.0%}, which the fit's errors and intervals do not include.",)
        if warnings:
            yield f"The finite-rate theory, on which the fit rests, does not hold at {load:g} pN. {' '.join(warnings)}"
            return
