"""`fit`: from a team and measurements to fitted motors, their errors, and reasons for doubt."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.checks import ConvergenceError
from ..model.laws import Array
from ..model.setup import Start
from ..model.team import Team
from ..theory.prediction import predict
from ..theory.validity import ACCURATE
from .columns import column
from .free import teams_at
from .likelihood import Assessment, Part, invert
from .problem import Problem, about, checked_problem
from .result import Experiment, Fit
from .search import Search, Trial
from .uncertainty import Uncertainty

MAX_ROUNDS = 30


def fit(
    team: Team | Sequence[Team],
    data: Any,
    free: str | Iterable[str],
    observe: str | Sequence[str] = "tracking",
    *,
    start: Start | Sequence[Start] = "all",
) -> Fit:
    """Fit the finite-rate theory to measurements in nm, s and pN.

    team: gives the starting values, and every value that is not free.
    data: a DataFrame or a mapping of columns, in which a single number stands for a whole column. Rows are at their
        `trap_force` and `trap_stiffness`, or the team's. A row is either one run, with any of `time`, `length` and
        `end_force`; or the means at one load, with any of `run_length`, `run_time`, `velocity`, `end_force` and their
        `_se`. For runs, say what the instrument did: `min_time`, `min_length` and `min_force` are the least that could
        be seen, `time_limit` the longest that was kept, `frame_time` a camera's interval, and `cut_off` is true of a
        run that was still going.
    free: names such as "speed", "detachment.rate" or "detachment.values[2]", each shared by all the motors, or
        "kinesin-2.speed" for the motors of one name, or "motor2.speed" for the second. "detachment" or
        "detachment.values" frees all of those numbers.
    observe, start: as for `predict`.

    A list of tables makes one joint fit, in which motors of the same name share their free parameters. Each of `team`,
    `observe` and `start` is then one value, or a list with one for each table.
    """
    problem = checked_problem(team, data, free, observe, start)
    search, count = problem.search, len(problem.setups)
    with search.showing("fitting"):
        best = _optimum(search)
    verdicts = search.likelihood.assess(best.outputs, best.slopes)
    uncertainty = Uncertainty(search, best, verdicts)
    experiments = tuple(_experiments(problem, best, verdicts))

    notes, warnings = list(problem.notes), list(uncertainty.warnings())
    for part, verdict in zip(search.likelihood.parts, verdicts, strict=True):
        notes += [about(part.experiment, count, note) for note in verdict.notes]
        warnings += [about(part.experiment, count, warning) for warning in verdict.warnings]
    known_to = [uncertainty.errors[name] / abs(value) for name, value in uncertainty.values.items() if value]
    for k, experiment in enumerate(experiments):
        warnings += [about(k, count, doubt) for doubt in _validity(experiment, min(known_to, default=np.inf))]

    log_likelihood = float(sum(verdict.log_likelihood for verdict in verdicts))
    tested = [verdict for verdict in verdicts if verdict.chi_squared is not None]
    degrees = [verdict.degrees_of_freedom for verdict in tested or verdicts if verdict.degrees_of_freedom is not None]
    return Fit(
        experiments=experiments,
        values=uncertainty.values,
        errors=uncertainty.errors,
        units={parameter.name: parameter.unit for parameter in search.parameters},
        correlations=uncertainty.correlations,
        chi_squared=sum(verdict.chi_squared or 0.0 for verdict in tested) if tested else None,
        degrees_of_freedom=round(sum(degrees)) if degrees else None,
        log_likelihood=log_likelihood,
        aic=float(2 * (len(search.parameters) + sum(verdict.n_scales for verdict in verdicts) - log_likelihood)),
        notes=tuple(notes),
        warnings=tuple(warnings),
        _uncertainty=uncertainty,
    )


def _experiments(problem: Problem, best: Trial, verdicts: list[Assessment]) -> Iterator[Experiment]:
    search = problem.search
    teams = teams_at(search.teams, search.parameters, best.coordinates)
    for k, (team, setup, table) in enumerate(zip(teams, problem.setups, problem.tables, strict=True)):
        parts, expected, residuals = list[Part](), dict[str, Array](), dict[str, Array]()
        for part, verdict in zip(search.likelihood.parts, verdicts, strict=True):
            if part.experiment == k:
                parts.append(part)
                for whole, own in ((expected, verdict.expected), (residuals, verdict.residuals)):
                    for name, values in own.items():
                        whole.setdefault(name, np.nan * table["trap_force"])[part.rows] = values
        yield Experiment(team, setup.observe, setup.start, table, expected, residuals, parts)


def _optimum(search: Search) -> Trial:
    best = _best_descent(search)
    for _ in range(MAX_ROUNDS):
        teams = teams_at(search.teams, search.parameters, best.coordinates)
        if not search.likelihood.adapt(teams, best.outputs, best.slopes):
            # The last update of the weights was too small to move the optimum, but it does change the cost.
            return replace(best, cost=search.likelihood.cost(best.outputs))
        search.latest = best
        best = search.descend(best.coordinates)
    raise ConvergenceError(
        "the fit did not converge: the errors estimated from its residuals keep changing. "
        "Give any means their standard errors, or free fewer parameters"
    )


def _best_descent(search: Search) -> Trial:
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


def _validity(experiment: Experiment, precision: float) -> Iterator[str]:
    """Doubts about the theory at the highest, lowest and smallest load and the stiffest trap: the first that has any.

    An error too small for `predict` to warn of still matters beside a fit's relative `precision`.
    """
    loads, stiffnesses = experiment.data["trap_force"], column(experiment.data, "trap_stiffness")
    rows = [loads.argmax(), loads.argmin(), abs(loads).argmin(), stiffnesses.argmax()]
    for load, stiffness in dict.fromkeys(zip(loads[rows], stiffnesses[rows], strict=True)):
        team = replace(experiment.team, trap_force=load, trap_stiffness=stiffness)
        try:
            result = predict(team, observe=experiment.observe, start=experiment.start)
            warnings, error = result.warnings, max((each.error or 0.0 for each in result.diagnostics), default=0.0)
        except ValueError as refusal:
            warnings, error = (str(refusal),), 0.0
        if not warnings and error > max(ACCURATE, precision):
            warnings = (f"It may be off by {error:.0%}, which the fit's errors and intervals do not include.",)
        if warnings:
            where = f"{load:g} pN" + (f" and {stiffness:g} pN/nm" if stiffness else "")
            yield f"The finite-rate theory, on which the fit rests, does not hold at {where}. {' '.join(warnings)}"
            return
